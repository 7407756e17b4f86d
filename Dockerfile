ARG BASE=debian:trixie-slim

FROM ${BASE} AS build
ARG DEBIAN_FRONTEND=noninteractive
WORKDIR /src
COPY scripts/common.sh scripts/
RUN bash -ec '. scripts/common.sh; install_packages "${build_packages[@]}" dpkg-dev'
COPY . .
# Each compiler process needs up to 1.5 GB of memory.
ARG JOBS=2
RUN cmake --preset release -DMETERBRIDGE_TESTS=OFF \
    && cmake --build --preset release --parallel "$JOBS" --target meterbridge \
    && DESTDIR=/staged cmake --install build --prefix /usr --component program --strip
# Work out the runtime packages from the shared libraries that the program links.
RUN mkdir debian && touch debian/control \
    && dpkg-shlibdeps -Tsubstvars /staged/usr/bin/meterbridge \
    && sed -n 's/^shlibs:Depends=//p' substvars >/staged/usr/share/doc/meterbridge/depends

FROM ${BASE}
LABEL org.opencontainers.image.title=meterbridge \
      org.opencontainers.image.description="Power meters on Modbus to MQTT" \
      org.opencontainers.image.licenses=MIT
COPY --from=build /staged/usr/share/doc/meterbridge /usr/share/doc/meterbridge
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get satisfy -y -qq --no-install-recommends \
        "$(cat /usr/share/doc/meterbridge/depends)" ca-certificates tzdata >/dev/null \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /var/cache/debconf/*-old /var/lib/dpkg/*-old \
    && groupadd --gid 10001 meterbridge \
    && useradd --no-log-init --uid 10001 --gid 10001 --groups dialout --home-dir /var/lib/meterbridge \
        --shell /usr/sbin/nologin meterbridge \
    && install -d -o meterbridge -g meterbridge /var/lib/meterbridge
COPY --from=build /staged/usr/bin/meterbridge /usr/bin/

# The user is given as a number, so that Kubernetes can verify that the container does not run as root.
USER 10001
ENV STATE_DIRECTORY=/var/lib/meterbridge
VOLUME /var/lib/meterbridge
EXPOSE 8485
HEALTHCHECK --interval=30s --timeout=5s --start-period=10s CMD ["meterbridge", "health"]
ENTRYPOINT ["meterbridge"]
CMD ["run"]
