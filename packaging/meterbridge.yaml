# The configuration of meterbridge. Every setting is explained in /usr/share/doc/meterbridge/docs/configuration.md
# (under /usr/local/share/doc if you installed to /usr/local).
#
#   sudo meterbridge scan --port /dev/ttyUSB0    finds the meters, and prints their entries for this file
#   sudo meterbridge check                       checks this file
#   sudo systemctl enable --now meterbridge      starts the service
#   sudo systemctl reload meterbridge            applies later changes to this file
mqtt:
  url: mqtt://localhost:1883
  retained_commands: refuse
  # username: meterbridge
  # password: secret
buses:
  - name: panel
    port: /dev/ttyUSB0    # prefer the adapter's name under /dev/serial/by-id, which does not change on replugging
    baud: 9600
    format: 8N1
    devices:
      - name: main
        model: pm40       # `meterbridge models` lists the supported models
        address: 1
