# shellcheck shell=bash
# Shared by the scripts here: installing packages and building. Sourcing it sets $root. See docs/building.md.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Only Debian's own Python sees Debian's Python packages, and another one may come first on the PATH.
python=/usr/bin/python3
# The tests of these scripts give them another system's /etc, /proc and /sys in this folder.
system=${SYSTEM_FILES:-}

# os_release KEY...: those values of os-release(5), with a space before and after each.
os_release() (
    # shellcheck source=/dev/null
    [ ! -r "$system/etc/os-release" ] || . "$system/etc/os-release"
    for key in "$@"; do printf ' %s ' "${!key:-}"; done
)

program_packages=(
    g++ cmake ninja-build pkgconf libcctz-dev libcli11-dev libexpected-dev libfmt-dev libmicrohttpd-dev libmodbus-dev
    libpaho-mqtt-dev libpaho-mqttpp-dev libspdlog-dev libsqlite3-dev libssl-dev libutfcpp-dev libyaml-cpp-dev
    nlohmann-json3-dev zlib1g-dev libjs-chart.js tzdata
)
build_packages=("${program_packages[@]}" catch2 librapidcheck-dev)
demo_packages=(mosquitto mosquitto-clients)
test_packages=(
    "${demo_packages[@]}" libfaketime mbpoll openssl python3-jsonschema python3-paho-mqtt python3-pymodbus python3-pytest
    python3-pytest-xdist python3-serial python3-yaml
)
# Only Debian 12's pymodbus needs this for serial ports.
[[ $(os_release VERSION_CODENAME DEBIAN_CODENAME) != *" bookworm "* ]] || test_packages+=(python3-serial-asyncio)
sanitizer_packages=(clang libclang-rt-dev llvm)
export root python program_packages build_packages demo_packages test_packages sanitizer_packages

# fail WORDS...: prints them as one paragraph, and ends the script.
fail() {
    echo "$*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "This needs root, and there is no sudo. As root, run: $*"
    fi
}

is_installed() {
    # shellcheck disable=SC2016 # dpkg's own variables
    dpkg-query -W -f='${db:Status-Status} ${Package}, ${Provides},\n' | grep -E "^installed( | .*, )${1//+/\\+}[, ]" >/dev/null
}

# Derivatives such as Linux Mint have version numbers of their own, but name the release that they are based on.
is_too_old() {
    [[ $(os_release ID VERSION_ID) =~ ^\ (debian|raspbian)\ +([0-9]|1[01])\ $ ]] ||
        [[ $(os_release ID VERSION_ID) =~ ^\ ubuntu\ +(1[0-9]|2[0-3])\. ]] ||
        [[ $(os_release VERSION_CODENAME UBUNTU_CODENAME DEBIAN_CODENAME) =~ \ (buster|bullseye|bionic|focal|jammy)\  ]]
}

# Installs the named Debian packages that are missing. On other distributions it only lists them.
install_packages() {
    [ "${INSTALL_PACKAGES:-}" != no ] || return 0
    if [[ ! $(os_release ID ID_LIKE) =~ \ (debian|raspbian|ubuntu)\  ]]; then
        echo "This system is not based on Debian, so nothing is installed. You need its equivalents of:" >&2
        echo "$*" | fold -s -w 100 | sed 's/^/  /' >&2
        return 0
    fi
    if is_too_old; then
        fail "$(os_release PRETTY_NAME | xargs) is too old: meterbridge needs GCC 12, CMake 3.25 and libraries of their" \
            "age. Upgrade to Debian 12, Raspberry Pi OS 12 (bookworm), Ubuntu 24.04 or later, or use the container" \
            "(docs/deployment.md). If you have installed newer tools and libraries yourself, set INSTALL_PACKAGES=no."
    fi
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing: ${missing[*]}" >&2
    # One broken source makes the update fail, although the others may have all that is needed.
    as_root apt-get update -qq >&2 || echo "apt-get update failed; going on with the lists that apt has." >&2
    # A new Ubuntu holds dpkg's lock for its automatic updates, and its needrestart would restart the user's services.
    as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 apt-get install -y -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=600 "${missing[@]}" >/dev/null && return
    if [[ $(os_release ID ID_LIKE) == *" ubuntu "* && $(apt-cache policy) != *c=universe* ]]; then
        fail "Most of these packages are in Ubuntu's component universe, which is turned off here. Run" \
            "'sudo add-apt-repository universe', and then this again."
    fi
    fail "apt-get could not install the packages, for the reason above. Mend that and run this again, or install" \
        "them in another way and set INSTALL_PACKAGES=no."
}

# Ubuntu 26.04 lets Mosquitto read only /etc/mosquitto, and each test gives it a configuration in a temporary folder.
require_mosquitto_for_tests() {
    [ -e "$system/etc/apparmor.d/mosquitto" ] || return 0
    local config answer
    config=$(mktemp)
    echo no_such_setting >"$config"
    answer=$(PATH=$PATH:/usr/sbin mosquitto -c "$config" 2>&1) || true
    rm "$config"
    [[ $answer == *"Unable to open config file"* ]] || return 0
    fail "AppArmor does not let Mosquitto read the tests' files. To let it use its own user's temporary files, run:
  echo 'owner ${TMPDIR:-/tmp}/** rwk,' | sudo tee -a /etc/apparmor.d/local/mosquitto
  sudo apparmor_parser -r /etc/apparmor.d/mosquitto"
}

# In MiB. In a container, /proc/meminfo describes the host, so the container's limit counts too.
available_memory() {
    local file limit memory=$(($(awk '/^MemAvailable/ {print $2}' "$system/proc/meminfo") / 1024))
    for file in "$system"/sys/fs/cgroup/{memory.max,memory/memory.limit_in_bytes}; do
        limit=$(cat "$file" 2>/dev/null) || continue
        [[ ! $limit =~ ^[0-9]+$ ]] || memory=$((limit >> 20 < memory ? limit >> 20 : memory))
    done
    echo "$memory"
}

# The MiB to allow for one compiler, by the value of CMake's option METERBRIDGE_LOW_MEMORY.
declare -gA compiler_memory=([OFF]=1500 [ON]=750)

# build PRESET [TARGET]: leaves the programs in build/ for release, and otherwise in build-PRESET/.
build() {
    local folder=$root/build-$1 options=() memory low_memory=${LOW_MEMORY:-} jobs
    [ "$1" != release ] || folder=$root/build
    [[ $low_memory =~ ^(ON|OFF|)$ ]] || fail "LOW_MEMORY is '$low_memory'; set it to ON or OFF, or leave it unset."
    [[ ${JOBS:-1} =~ ^[1-9][0-9]*$ ]] || fail "JOBS is '$JOBS'; set it to a number of compilers, or leave it unset."
    [ -z "${CI:-}" ] || options+=(-DMETERBRIDGE_WERROR=ON)
    memory=$(available_memory)
    if [ "${2:-}" != meterbridge ]; then
        options+=(-DMETERBRIDGE_TESTS=ON)
    elif [ ! -e "$folder/meterbridge" ]; then
        options+=(-DMETERBRIDGE_TESTS=OFF)
    fi
    # A build that has worked keeps its choice, because another one would compile everything again.
    if [ -z "$low_memory" ] && [ -e "$folder/meterbridge" ]; then
        low_memory=OFF
        ! grep -qs '^METERBRIDGE_LOW_MEMORY:BOOL=ON' "$folder/CMakeCache.txt" || low_memory=ON
    elif [ -z "$low_memory" ] && [ "$memory" -lt "${compiler_memory[OFF]}" ]; then
        low_memory=ON
        echo "Only $memory MiB of memory are free, so the build saves memory and takes longer." >&2
        [ "$memory" -ge "${compiler_memory[ON]}" ] ||
            echo "It may need ${compiler_memory[ON]} MiB. If the compiler is killed, stop other programs or add swap." >&2
    fi
    options+=(-DMETERBRIDGE_LOW_MEMORY="${low_memory:=OFF}")
    jobs=$((memory / ${compiler_memory[$low_memory]}))
    jobs=${JOBS:-$((jobs < 1 ? 1 : jobs > $(nproc) ? $(nproc) : jobs))}
    # If memory runs out, choom makes the kernel end the compiler rather than another program.
    local first_to_end=()
    ! choom -n 1000 -- true 2>/dev/null || first_to_end=(choom -n 1000 --)
    (cd "$root" && cmake --preset "$1" --log-level=WARNING "${options[@]}" >/dev/null &&
        "${first_to_end[@]}" cmake --build --preset "$1" --parallel "$jobs" ${2:+--target "$2"}) >&2
}
