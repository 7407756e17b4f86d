# shellcheck shell=bash disable=SC2154 # $root comes from scripts/common.sh, and $work from roots.sh
# Container images, built with Buildah. That needs neither a Docker engine nor a registry.

# Gives Buildah an image store in $work, so that no other build mistakes a substitute for the real base image.
use_buildah() {
    install_packages buildah
    mkdir -p "$work"
    local driver=overlay
    [ "$(stat -f -c %T "$work")" != overlayfs ] || driver=vfs
    printf '[storage]\ndriver = "%s"\ngraphroot = "%s"\nrunroot = "%s"\n' "$driver" "$work/images" \
        "$work/images-run" >"$work/storage.conf"
    export CONTAINERS_STORAGE_CONF=$work/storage.conf
    buildah rm --all >/dev/null # left by a run that was interrupted
}

# make_base_image NAME [SUITE]: builds a substitute base image with debootstrap, under the same name and slimmed the same way.
make_base_image() {
    buildah inspect --type image "$1" >/dev/null 2>&1 && return
    new_root slim "${2:-}"
    printf 'path-exclude /usr/share/%s/*\n' doc info locale man >"$work/slim/etc/dpkg/dpkg.cfg.d/slim"
    echo 'path-include /usr/share/doc/*/copyright' >>"$work/slim/etc/dpkg/dpkg.cfg.d/slim"
    find "$work"/slim/{usr/share/{doc,info,locale,man},var/lib/apt/lists,var/cache/apt} -type f ! -name copyright -delete
    local container
    container=$(buildah from scratch)
    buildah add -q "$container" "$work/slim" / >/dev/null
    buildah commit -q --rm "$container" "$1" >/dev/null
    rm -rf --one-file-system "${work:?}/slim"
}

# build_image [BUILD OPTION...] FOLDER: builds on the substitute for the Dockerfile's base image.
build_image() {
    make_base_image "$(sed -n 's/^ARG BASE=//p' "$root/Dockerfile")"
    buildah bud --pull-never --isolation chroot --format docker --layers "$@"
}
