# Optional addition to compose.yaml that lets the bridge find its USB adapter again after it is unplugged.
#
# Docker binds a device only when the container starts. If the adapter comes back under another number (ttyUSB1
# instead of ttyUSB0), the container cannot reach it. This file mounts the host's /dev, so that the bridge can open
# the adapter by its stable name. The drawback is that the container may then open any USB serial port of the host.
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
