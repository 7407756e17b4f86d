# Runs the bridge and a Mosquitto broker, and optionally Home Assistant and Node-RED.
# Run ./setup first. See docs/deployment.md for the full steps.
x-service: &service
  restart: unless-stopped
  logging: {driver: local}  # this driver rotates the logs, so they cannot fill a small disk

services:
  meterbridge:
    <<: *service
    build: ..
    image: localhost/meterbridge
    group_add:
      - ${METER_GROUP:?run ./setup}
    environment:
      METER_PORT: /dev/meters  # compose.override.yaml puts the port there, and compose.replug.yaml changes this
    volumes:
      # Mount the folder, not the file. Many editors save by replacing the file, and a container that had mounted
      # only the file would keep seeing the old version.
      - ./meterbridge:/etc/meterbridge:ro
      - state:/var/lib/meterbridge
    secrets: [bridge_password, http_token]
    ports:
      - ${LISTEN:-127.0.0.1}:8485:8485
      # For Modbus TCP clients, if the configuration has `serve` with `listen: 0.0.0.0:5020`:
      # - ${LISTEN:-127.0.0.1}:502:5020
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Makes Compose stop the bridge before the broker, so that the bridge can still publish that it is offline.
    depends_on: [mosquitto]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2
    user: mosquitto
    entrypoint: [sh, /mosquitto/config/start.sh]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    secrets: [bridge_password, client_password]
    ports:
      - ${LISTEN:-127.0.0.1}:1883:1883
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]

  homeassistant:
    <<: *service
    profiles: [homeassistant]
    image: homeassistant/home-assistant:stable
    volumes:
      - homeassistant:/config
    ports:
      - ${LISTEN:-127.0.0.1}:8123:8123

  node-red:
    <<: *service
    profiles: [node-red]
    image: nodered/node-red:latest
    volumes:
      - node-red:/data
    ports:
      - 127.0.0.1:1880:1880  # loopback only, because Node-RED's editor has no password until you set one

secrets:
  bridge_password: {file: ./secrets/bridge_password}
  client_password: {file: ./secrets/client_password}
  http_token: {file: ./secrets/http_token}

volumes:
  state:
  mosquitto:
  homeassistant:
  node-red:
