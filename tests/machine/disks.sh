# shellcheck shell=bash disable=SC2154 # the variables come from scripts/common.sh and tests/machine/run
# Makes the guest's two disks in $work: system.img, which is Debian 13, and files.img, which has what a user would bring
# to it. Everything is compiled here, because the emulated processor is many times slower.

# The last commit of release 1.0.0.
old_release=dcbc676

guest_packages=(
    linux-image-amd64 tiny-initramfs systemd-sysv udev dbus kmod procps sudo openssh-server sqlite3
    docker.io docker-cli docker-compose iptables apparmor ca-certificates tzdata
)

# is_current NAME INPUT: whether $work/NAME was made from the same input. `mark_current` records that it was.
is_current() { [ -e "$work/$1" ] && [ "$(cat "$work/$1.input" 2>/dev/null)" = "$2" ]; }
mark_current() { echo "$2" >"$work/$1.input"; }

# sources_of COMMIT: changes whenever the package or the image may.
sources_of() { git ls-tree "$1" | grep -Ev '\s(tests|docker)$'; }

# The root in which both packages are built.
make_builder() {
    is_current builder "${program_packages[*]}" && return
    [ -d "$work/builder" ] || new_root builder
    install_in builder "${program_packages[@]}" ccache dpkg-dev file
    mkdir -p "$work/builder/ccache"
    mark_current builder "${program_packages[*]}"
}

# make_package FILE COMMIT
make_package() {
    is_current "$1" "$(sources_of "$2")" && return
    echo "Building $1"
    make_builder
    clone_into builder
    git -C "$work/builder/src" checkout -q --detach "$(git rev-parse "$2")"
    rm -rf --one-file-system "${work:?}/builder/src/build"
    # shellcheck disable=SC2016 # for the inner shell
    "$enter" "$work/builder" env -C /src CCACHE_DIR=/ccache CMAKE_CXX_COMPILER_LAUNCHER=ccache sh -ec '
        cmake --preset release -DMETERBRIDGE_TESTS=OFF
        cmake --build build --parallel "$0" --target meterbridge
        cd build && cpack' "$jobs" >"$work/$1.log" 2>&1 || { tail -n 40 "$work/$1.log" && return 1; }
    cp "$work"/builder/src/build/*.deb "$work/$1"
    mark_current "$1" "$(sources_of "$2")"
}

# save_image NAME FILE: writes an archive for `docker load`.
save_image() {
    rm -f "$work/$2"
    buildah push -q "$1" "docker-archive:$work/$2:$1"
}

# The Dockerfile's first stage gets a base image with ccache, and so reuses the package's object files.
make_image() {
    is_current meterbridge.tar "$(sources_of HEAD)" && return
    echo "Building meterbridge.tar"
    make_builder
    clone_into builder
    {
        build_image --tag with-ccache "$root/tests/machine/with-ccache"
        build_image --from with-ccache --volume "$work/builder/ccache:/ccache" --build-arg JOBS="$jobs" \
            --tag localhost/meterbridge:latest "$work/builder/src"
    } >"$work/meterbridge.tar.log" 2>&1 || { tail -n 40 "$work/meterbridge.tar.log" && return 1; }
    save_image localhost/meterbridge:latest meterbridge.tar
    mark_current meterbridge.tar "$(sources_of HEAD)"
}

make_broker_image() {
    local input
    input=$(sha256sum tests/machine/mosquitto/*)
    is_current mosquitto.tar "$input" && return
    echo "Building mosquitto.tar"
    build_image -q --tag docker.io/library/eclipse-mosquitto:2 tests/machine/mosquitto >/dev/null
    save_image docker.io/library/eclipse-mosquitto:2 mosquitto.tar
    mark_current mosquitto.tar "$input"
}

# The guest has no network, so it gets the libraries that the packages depend on beforehand.
make_system_disk() {
    local depends input system=$work/system
    depends="$(dpkg-deb --field "$work/old.deb" Depends), $(dpkg-deb --field "$work/new.deb" Depends)"
    input="${guest_packages[*]} $depends $(sha256sum tests/machine/etc/*)"
    is_current system.img "$input" && return
    echo "Building system.img"
    new_root system
    install -D -m 644 -t "$system/etc/tiny-initramfs" tests/machine/etc/tiny-initramfs.conf
    install_in system "${guest_packages[@]}"
    "$enter" "$system" apt-get satisfy -y -qq --no-install-recommends "$depends" >/dev/null
    "$enter" "$system" apt-get clean
    rm -rf "$system"/{usr/sbin/policy-rc.d,etc/dpkg/dpkg.cfg.d/quick,var/lib/apt/lists/*,etc/apt/sources.list}

    install -m 644 tests/machine/etc/fstab "$system/etc/"
    install -m 644 tests/machine/etc/control.service "$system/etc/systemd/system/"
    mkdir "$system/files"
    echo guest >"$system/etc/hostname"
    echo '127.0.0.1 localhost guest' >"$system/etc/hosts"
    : >"$system/etc/resolv.conf"
    rm -f "$work"/key{,.pub}
    ssh-keygen -q -t ed25519 -N '' -C machine-tests -f "$work/key"
    install -D -m 600 "$work/key.pub" "$system/root/.ssh/authorized_keys"
    "$enter" "$system" systemctl -q enable control.service
    # Docker slows every boot, so only its own tests enable it.
    "$enter" "$system" systemctl -q disable docker.service docker.socket containerd.service
    "$enter" "$system" systemctl -q mask ssh.service getty.target apt-daily.timer apt-daily-upgrade.timer

    cp "$system"/boot/vmlinuz-* "$work/kernel"
    cp "$system"/boot/initrd.img-* "$work/initrd"
    rm -f "$work/system.img"
    mkfs.ext4 -q -E lazy_itable_init=0 -d "$system" "$work/system.img" 4G >/dev/null
    rm -rf --one-file-system "$system"
    mark_current system.img "$input"
}

make_files_disk() {
    local files=$work/files
    rm -rf "$files" "$work/files.img"
    mkdir "$files"
    ln "$work"/{old.deb,new.deb,meterbridge.tar,mosquitto.tar} "$files"
    git archive HEAD docker | tar -x -C "$files"
    mkfs.ext4 -q -d "$files" "$work/files.img" 512M >/dev/null
    rm -rf "$files"
}

make_disks() {
    make_package old.deb "$old_release"
    make_package new.deb HEAD
    use_buildah
    make_image
    make_broker_image
    make_system_disk
    make_files_disk
}
