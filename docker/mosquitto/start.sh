#!/bin/sh
# Mosquitto wants its passwords hashed in one file, which is made from the secrets at each start.
set -eu
umask 077
printf 'meterbridge:%s\nclient:%s\n' "$(cat /run/secrets/bridge_password)" "$(cat /run/secrets/client_password)" \
    >/tmp/passwords
mosquitto_passwd -U /tmp/passwords
exec mosquitto -c /mosquitto/config/mosquitto.conf
