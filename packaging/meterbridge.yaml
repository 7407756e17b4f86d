# The configuration of meterbridge. Every setting is explained in /usr/share/doc/meterbridge/docs/configuration.md
# (under /usr/local/share/doc if you installed to /usr/local).
#
#   ls /dev/serial/by-id                         shows the adapter's name, to use in place of ADAPTER
#   sudo meterbridge scan --port /dev/serial/by-id/ADAPTER
#                                                finds the meters, and prints their entries for this file
#   sudo meterbridge check                       checks this file
#   sudo systemctl enable --now meterbridge      starts the service
#   sudo systemctl reload meterbridge            applies later changes to this file
#
# To make this file in a browser instead, see "Set-up in the browser" in deployment.md, beside configuration.md.
mqtt:
  url: mqtt://localhost:1883
  retained_commands: refuse
  # username: meterbridge
  # password: secret
buses:
  - name: panel
    port: /dev/serial/by-id/ADAPTER
    baud: 9600
    format: 8N1
    devices:
      - name: main
        model: pm40       # `meterbridge models` lists the supported models
        address: 1
