# A substitute for eclipse-mosquitto:2, so that the tests need no registry. It has Debian's Mosquitto with the user, the
# folders, the volumes and the command that docker/2.0-openssl/Dockerfile in Mosquitto's repository gives the real one.
FROM debian:trixie-slim
RUN groupadd --gid 1883 mosquitto \
    && useradd --no-log-init --uid 1883 --gid 1883 --home-dir /var/empty --shell /sbin/nologin mosquitto \
    && apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends mosquitto >/dev/null 2>&1 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt /etc/mosquitto \
    && install -d -o mosquitto -g mosquitto /mosquitto /mosquitto/config /mosquitto/data /mosquitto/log \
    && touch /mosquitto/config/mosquitto.conf \
    && printf 'listener 1883\nallow_anonymous true\n' >/mosquitto-no-auth.conf
VOLUME ["/mosquitto/data", "/mosquitto/log"]
EXPOSE 1883
CMD ["/usr/sbin/mosquitto", "-c", "/mosquitto/config/mosquitto.conf"]
