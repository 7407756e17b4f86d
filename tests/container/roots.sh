# shellcheck shell=bash disable=SC2154 # $root and the package lists come from scripts/common.sh
# Debian 13 roots, and builds inside them. They are kept in $work, so that a second run only builds what has changed.

work=${CONTAINER_TEST_DIR:-$root/build-container}
enter=$root/tests/container/enter

# new_root NAME: a minimal Debian 13 in $work/NAME, in place of what was there.
new_root() {
    if [ ! -d "$work/base" ]; then
        install_packages debootstrap
        mkdir -p "$work"
        rm -rf --one-file-system "$work/base.partial"
        debootstrap --variant=minbase trixie "$work/base.partial" >"$work/debootstrap.log"
        rm -f "$work"/base.partial/var/cache/apt/archives/*.deb
        mv "$work/base.partial" "$work/base"
    fi
    local new=${work:?}/$1
    rm -rf --one-file-system "$new"
    cp -a "$work/base" "$new"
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

# build_in NAME TARGET [CMAKE OPTION...]: unoptimised, and with warnings as errors, in /src/build-debug.
build_in() {
    "$enter" "$work/$1" env -C /src cmake --preset debug --log-level=WARNING "${@:3}" >/dev/null
    "$enter" "$work/$1" env -C /src cmake --build --preset debug --parallel "$jobs" --target "$2"
}

# native_build TARGET: the one build that the steps debian13, deb and install share.
native_build() {
    [ -d "$work/native" ] || new_root native
    install_in native "${build_packages[@]}" "${test_packages[@]}" dpkg-dev file
    clone_into native
    build_in native "$1"
}

cross_build() {
    [ -d "$work/arm64" ] || new_root arm64
    "$enter" "$work/arm64" dpkg --add-architecture arm64
    "$enter" "$work/arm64" apt-get update -qq
    local package packages=(g++-aarch64-linux-gnu pkgconf:arm64 qemu-user)
    # Libraries are the target's, unless one package serves all architectures; tools are this machine's.
    for package in "${build_packages[@]/#catch2/libcatch2-dev}"; do
        if [[ $package == lib* ]] && "$enter" "$work/arm64" apt-cache show "$package:arm64" >/dev/null 2>&1; then
            package+=:arm64
        fi
        packages+=("$package")
    done
    install_in arm64 "${packages[@]}"
    clone_into arm64
    build_in arm64 all -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
        -DPKG_CONFIG_EXECUTABLE=/usr/bin/aarch64-linux-gnu-pkg-config
}
