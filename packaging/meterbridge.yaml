# The settings are explained in docs/configuration.md, under /usr/share/doc/meterbridge or its like in /usr/local.
#
#   sudo meterbridge scan --port /dev/ttyUSB0    finds the meters, and prints their lines for this file
#   sudo meterbridge check                       checks this file
#   sudo systemctl enable --now meterbridge      starts the service
#   sudo systemctl reload meterbridge            takes over later changes
mqtt:
  url: mqtt://localhost:1883
  # username: meterbridge
  # password: secret
buses:
  - name: panel
    port: /dev/ttyUSB0    # better, its name under /dev/serial/by-id, which stays when it is plugged in again
    baud: 9600
    format: 8N1
    devices:
      - name: main
        model: pm40       # `meterbridge models` lists them
        address: 1
