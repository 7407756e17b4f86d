# Lets you edit the bridge's configuration in the browser. The bridge then logs a link with a token, which is new at
# each start. Its user, 10001, must own the file and the folder, because it saves by replacing the file.
#
#   sudo chown -R 10001:10001 meterbridge
#   docker compose -f compose.yaml -f compose.replug.yaml -f compose.edit.yaml up -d
#   docker compose logs meterbridge | grep token=
#
# With a built-in serial port, write compose.override.yaml in place of compose.replug.yaml.
services:
  meterbridge:
    command: [setup, --config, /etc/meterbridge/meterbridge.yaml, --listen, "0.0.0.0:8485"]
    volumes:
      - ./meterbridge:/etc/meterbridge:rw
