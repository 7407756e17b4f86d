# Lets the bridge start without its USB adapter, and find the adapter again after it has been unplugged.
#
# Docker binds a device only when the container starts, and does not start the container while the device is absent.
# If the adapter comes back under another number (ttyUSB1 instead of ttyUSB0), the container gets whichever adapter has
# the old one. This file takes the place of compose.override.yaml and mounts the host's /dev, so that the bridge can open
# the adapter by its stable name. The drawback is that the container may then open any USB serial port of the host.
#
# ./setup chooses this file for a USB adapter, with COMPOSE_FILE in .env.
services:
  meterbridge:
    environment:
      METER_PORT: /host${METER_PORT:?run ./setup}
    volumes:
      - /dev:/host/dev:ro
    device_cgroup_rules:
      - c 188:* rw  # ttyUSB
      - c 166:* rw  # ttyACM
