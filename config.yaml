# The Home Assistant add-on; see docs/add-on.md. This is not the bridge's configuration, which is meterbridge.yaml.
# The Supervisor builds an add-on from the folder that holds this file, so it has to be at the top, with the sources.
name: meterbridge
version: "1.1.0"  # the project's, as in CMakeLists.txt; the store offers an update only when this changes
slug: meterbridge
description: Reads power meters over Modbus. Installing compiles the program, which takes a while.
arch: [aarch64, amd64]

# Starts before Home Assistant and stops after it, so that polling and relays' timers do not wait for it.
startup: services
# `want`, not `need`, because the user may have a broker elsewhere.
services: [mqtt:want]
# Grants every USB serial port, also one that is plugged in later.
uart: true
map:
  - {type: app_config, read_only: false}  # /config
# A copy of a live SQLite database may be damaged, so the bridge is stopped for a backup.
backup: cold

ingress: true
ingress_port: 8099
panel_icon: mdi:meter-electric
panel_admin: true  # whoever opens the page may edit the configuration and switch relays
watchdog: http://[HOST]:[PORT:8099]/healthz
ports:
  8099/tcp: null
  502/tcp: null
ports_description:
  8099/tcp: The API and the metrics for other programs, which need http.token. The page in Home Assistant works without this port.
  502/tcp: Modbus TCP for an inverter or another program, if the settings share a meter on 0.0.0.0:502.
