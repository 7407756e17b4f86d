# shellcheck shell=bash
# Shared by the scripts here: installing packages and building. Sourcing it sets $root.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Only Debian's own Python sees Debian's Python packages, and another one may come first on the PATH.
python=/usr/bin/python3

program_packages=(
    g++ cmake ninja-build pkg-config libcctz-dev libcli11-dev libexpected-dev libfmt-dev libmicrohttpd-dev libmodbus-dev
    libpaho-mqtt-dev libpaho-mqttpp-dev libspdlog-dev libsqlite3-dev libssl-dev libutfcpp-dev libyaml-cpp-dev
    nlohmann-json3-dev libjs-chart.js tzdata
)
build_packages=("${program_packages[@]}" catch2 librapidcheck-dev)
demo_packages=(mosquitto mosquitto-clients)
test_packages=(
    "${demo_packages[@]}" libfaketime mbpoll openssl python3-jsonschema python3-paho-mqtt python3-pymodbus python3-pytest
    python3-pytest-xdist python3-serial python3-serial-asyncio python3-yaml
)
sanitizer_packages=(clang libclang-rt-dev llvm)
export root python program_packages build_packages demo_packages test_packages sanitizer_packages

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "This needs root, and there is no sudo. As root, run: $*" >&2
        return 1
    fi
}

is_installed() {
    # shellcheck disable=SC2016 # dpkg's own variables
    dpkg-query -W -f='${db:Status-Status} ${Package}, ${Provides},\n' | grep -E "^installed( | .*, )${1//+/\\+}[, ]" >/dev/null
}

# Installs the named Debian packages that are missing. On other distributions it only lists them.
install_packages() {
    if ! grep -qsx 'ID=\(debian\|raspbian\)' /etc/os-release; then
        echo "This is not Debian, so nothing is installed. You need your distribution's equivalents of:" >&2
        echo "$*" | fold -s -w 100 | sed 's/^/  /' >&2
        return 0
    fi
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing: ${missing[*]}" >&2
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# jobs_that_fit KB: how many compilers can run at once if each takes that much memory. A small board does not have the
# memory to use all its cores.
jobs_that_fit() {
    local jobs=$(($(awk '/^MemAvailable/ {print $2}' /proc/meminfo) / $1))
    echo $((jobs < 1 ? 1 : jobs > $(nproc) ? $(nproc) : jobs))
}

# build PRESET [TARGET]: leaves the programs in build/ for release, and otherwise in build-PRESET/.
build() {
    local options=()
    [ -z "${CI:-}" ] || options+=(-DMETERBRIDGE_WERROR=ON)
    (cd "$root" && cmake --preset "$1" --log-level=WARNING "${options[@]}" >/dev/null &&
        cmake --build --preset "$1" --parallel "$(jobs_that_fit 1500000)" ${2:+--target "$2"}) >&2
}
