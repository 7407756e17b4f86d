# yaml-language-server: $schema=../../docs/schemas/configuration.schema.json
# The bridge's configuration for the trial in compose.yaml. `meters` is the container with the simulated meters.
mqtt:
  url: mqtt://mosquitto:1883
  retained_commands: refuse
http:
  listen: 0.0.0.0:8485
  public: true
buses:
  - name: panel
    port: rtu+tcp://meters:8899
    devices:
      - {name: main, model: pm40, address: 1, poll: {live: 1s}}
      - {name: workshop, model: din-rail, address: 2}
