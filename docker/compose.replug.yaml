# Docker binds a device when the container starts, so an adapter that returns under another number stays lost.
# With this file added, the bridge follows its stable name by itself, and may open any USB serial port of the host:
#
#   docker compose -f compose.yaml -f compose.replug.yaml up -d
services:
  meterbridge:
    environment:
      METER_PORT: /host${METER_PORT:?run ./setup}
    volumes:
      - /dev:/host/dev:ro
    device_cgroup_rules:
      - c 188:* rw  # ttyUSB
      - c 166:* rw  # ttyACM
