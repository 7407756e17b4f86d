# yaml-language-server: $schema=../../docs/schemas/configuration.schema.json
# The bridge's configuration for ../compose.yaml. List your meters under `devices`.
# To reload it after a change: docker compose exec meterbridge sh -c 'kill -HUP 1'
mqtt:
  url: mqtt://mosquitto:1883
  retained_commands: refuse
  username: meterbridge
  password_file: /run/secrets/bridge_password
http:
  listen: 0.0.0.0:8485
  token_file: /run/secrets/http_token
# A container's clock is in UTC. Name your zone, so that meters' clocks and today's energy follow local time.
# timezone: Europe/Berlin
buses:
  - name: panel
    port: ${METER_PORT}
    baud: 9600
    format: 8N1
    devices:
      - name: main
        model: pm40
        address: 1
