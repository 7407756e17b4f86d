# The configuration that `meterbridge demo` runs. This file is compiled into the program. The demo replaces the broker
# URL and the serial ports below with its own broker and simulated ports.
mqtt:
  url: mqtt://localhost:1883
  retained_commands: refuse
  username: ${METERBRIDGE_MQTT_USERNAME:-}
  password: ${METERBRIDGE_MQTT_PASSWORD:-}
  prefix: meterbridge-demo
log: warning
buses:
  - name: panel
    port: /dev/serial/by-id/PANEL-ADAPTER
    devices:
      - {name: main, title: Main supply, model: pm40, address: 1, poll: {live: 1s, energy: 5s}}
      - {name: workshop, title: Workshop, model: ohr-c500, address: 2, poll: {live: 2s, energy: 10s, harmonics: 30s}}
      - {name: office, title: Office, model: din-rail, address: 3, poll: {live: 2s, energy: 10s}}
      - {name: solar, title: Solar, model: sdm120, address: 4, poll: {live: 1s, energy: 5s}}
  - name: plant
    port: /dev/serial/by-id/PLANT-ADAPTER
    baud: 19200
    format: 8E1
    devices:
      - {name: chiller, title: Chiller, model: s6-300, address: 1, poll: {live: 2s, energy: 10s}}
      - {name: feeder, title: Feeder, model: e8300, address: 2, poll: {live: 2s, harmonics: 30s}}
computed:
  - name: house
    title: House
    sum: [main, solar]
    points:
      solar_share: {formula: "100 * solar.active_power / house.active_power", unit: "%"}
