# yaml-language-server: $schema=../docs/schemas/configuration.schema.json
mqtt:
  url: mqtt://localhost:1883
  retained_commands: refuse
buses:
  - name: panel
    port: /dev/ttyUSB0
    devices:
      - name: main
        model: pm40     # `meterbridge models` lists them
        address: 1
