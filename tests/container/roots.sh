# shellcheck shell=bash disable=SC2154 # $root and the package lists come from scripts/common.sh
# Debian roots, and builds inside them. They are kept in $work, so that a second run only builds what has changed.

work=${CONTAINER_TEST_DIR:-$root/build-container}
enter=$root/tests/container/enter

# new_root NAME [SUITE]: a minimal Debian 13, or the release named, in $work/NAME, in place of what was there.
new_root() {
    local base=$work/base${2:+-$2}
    if [ ! -d "$base" ]; then
        install_packages debootstrap
        mkdir -p "$work"
        rm -rf --one-file-system "$base.partial"
        debootstrap --variant=minbase "${2:-trixie}" "$base.partial" >"$work/debootstrap.log"
        rm -f "$base.partial"/var/cache/apt/archives/*.deb
        mv "$base.partial" "$base"
    fi
    local new=${work:?}/$1
    rm -rf --one-file-system "$new"
    cp -a "$base" "$new"
    # No package may start its daemon.
    printf '#!/bin/sh\nexit 101\n' >"$new/usr/sbin/policy-rc.d"
    chmod +x "$new/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$new/etc/dpkg/dpkg.cfg.d/quick"
    echo '127.0.0.1 localhost' >"$new/etc/hosts"
}

# install_in NAME PACKAGE...
install_in() {
    "$enter" "$work/$1" apt-get update -qq
    "$enter" "$work/$1" apt-get install -y -qq --no-install-recommends "${@:2}" >/dev/null
}

# clone_into NAME: checks out the last commit in that root's /src. Unchanged files keep their times.
clone_into() {
    local clone=$work/$1/src
    [ -d "$clone" ] || git -c advice.detachedHead=false clone -q "file://$root" "$clone"
    git -C "$clone" fetch -q "file://$root" HEAD
    git -C "$clone" checkout -q --force --detach FETCH_HEAD
}

# The steps git, debian13, deb and install share one optimised build, in the root `native`. Ubuntu's compilers have
# _FORTIFY_SOURCE built in, which adds checks at run time, and warnings about unused results.
export NATIVE_CXXFLAGS=-D_FORTIFY_SOURCE=3

# in_native_checkout COMMAND...
in_native_checkout() {
    [ -d "$work/native" ] || new_root native
    clone_into native
    "$enter" "$work/native" env -C /src CXXFLAGS="$NATIVE_CXXFLAGS" JOBS="$jobs" "$@"
}

# cross_build NAME ARCHITECTURE TRIPLET [SUITE]: with warnings as errors, in /src/build-debug. Unoptimised tests would
# take half an hour under qemu-user.
cross_build() {
    local name=$1 architecture=$2 triplet=$3
    local inside=("$enter" "$work/$name" env -C /src)
    [ -d "$work/$name" ] || new_root "$name" "${4:-}"
    clone_into "$name"
    "${inside[@]}" dpkg --add-architecture "$architecture"
    "${inside[@]}" apt-get update -qq
    local package packages=("g++-$triplet" "pkgconf:$architecture" qemu-user) wanted=("${build_packages[@]}")
    # Debian 12's Catch2 is only headers. In Debian 13, the package catch2 brings this machine's library.
    [ "${4:-}" = bookworm ] || wanted=("${wanted[@]/#catch2/libcatch2-dev}")
    # Libraries are the target's, unless one package serves all architectures; tools are this machine's.
    for package in "${wanted[@]}"; do
        if [[ $package == *-dev ]] && "${inside[@]}" apt-cache show "$package:$architecture" >/dev/null 2>&1; then
            package+=:$architecture
        fi
        packages+=("$package")
    done
    install_in "$name" "${packages[@]}"
    "${inside[@]}" cmake --preset debug --log-level=WARNING -DCMAKE_SYSTEM_NAME=Linux \
        -DCMAKE_CXX_FLAGS_DEBUG="-O1 -Wno-error=maybe-uninitialized" \
        -DCMAKE_SYSTEM_PROCESSOR="${triplet%%-*}" -DCMAKE_C_COMPILER="$triplet-gcc" \
        -DCMAKE_CXX_COMPILER="$triplet-g++" -DPKG_CONFIG_EXECUTABLE="/usr/bin/$triplet-pkg-config" >/dev/null
    "${inside[@]}" cmake --build --preset debug --parallel "$jobs" -- -k 0
}
