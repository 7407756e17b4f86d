# yaml-language-server: $schema=../docs/schemas/configuration.schema.json
mqtt:
  url: mqtt://localhost:1883
  retained_commands: refuse
buses:
  - name: panel
    port: /dev/serial/by-id/ADAPTER    # `ls /dev/serial/by-id` shows your adapter's name
    devices:
      - name: main
        model: pm40     # `meterbridge models` lists them
        address: 1
