#!/bin/sh
# Starts Mosquitto in its container. Mosquitto needs all passwords hashed in one file, so this script first builds
# that file from the Docker secrets.
set -eu
umask 077
printf 'meterbridge:%s\nclient:%s\n' "$(cat /run/secrets/bridge_password)" "$(cat /run/secrets/client_password)" \
    >/tmp/passwords
mosquitto_passwd -U /tmp/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
