# The base image for the first stage of the project's Dockerfile. /ccache is mounted during the build.
FROM debian:trixie-slim
RUN apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ccache >/dev/null
# ccache tells locales apart, so this is the one in which the package is built.
ENV CCACHE_DIR=/ccache CMAKE_CXX_COMPILER_LAUNCHER=ccache LANG=C.UTF-8
