# Gives the bridge a built-in serial port. Compose reads this file by itself, unless -f or COMPOSE_FILE names the files.
#
# Docker does not start a container while one of its `devices` is absent, and not every version of Compose lets a later
# file remove a device. So the device is here and not in compose.yaml, and compose.replug.yaml can take this file's place.
services:
  meterbridge:
    devices:
      - ${METER_PORT:?run ./setup}:/dev/meters
