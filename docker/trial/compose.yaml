# Try the bridge without hardware: this runs it with simulated meters and a broker, reachable only from this machine.
# Run `docker compose up`, then open http://localhost:8485
x-meterbridge: &meterbridge
  build: ../..
  read_only: true
  cap_drop: [ALL]

services:
  meters:
    <<: *meterbridge
    command: [simulate, "pm40:1", "din-rail:2", --listen, "rtu+tcp://0.0.0.0:8899"]
    healthcheck: {disable: true}

  meterbridge:
    <<: *meterbridge
    volumes:
      - ./meterbridge.yaml:/etc/meterbridge/meterbridge.yaml:ro
    ports:
      - 127.0.0.1:8485:8485
    depends_on: [meters, mosquitto]

  mosquitto:
    image: eclipse-mosquitto:2
    command: [mosquitto, -c, /mosquitto-no-auth.conf]
    ports:
      - 127.0.0.1:1883:1883
