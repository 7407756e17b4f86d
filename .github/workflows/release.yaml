# Builds and publishes a release when its tag is pushed. The logic is in scripts/release; see docs/building.md.
name: Release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: read

# Buildah runs as root and in a chroot, as in the test of scripts/release. Ubuntu 24.04 restricts its rootless mode.
env:
  BUILDAH_ISOLATION: chroot

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - run: scripts/release check "$GITHUB_REF_NAME"

  build:
    needs: check
    strategy:
      matrix:
        include:
          - {architecture: amd64, runner: ubuntu-24.04}
          - {architecture: arm64, runner: ubuntu-24.04-arm}
          # This runner's processor runs 32-bit programs too, so nothing is emulated.
          - {architecture: armhf, runner: ubuntu-24.04-arm}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    env:
      ARCHITECTURE: ${{ matrix.architecture }}
    steps:
      - uses: actions/checkout@v6
        with: {persist-credentials: false}
      - run: bash -ec '. scripts/common.sh; install_packages buildah'
      - run: sudo -E scripts/release pull "$ARCHITECTURE"
      - run: sudo -E scripts/release packages "$GITHUB_REF_NAME" "$ARCHITECTURE"
      - run: sudo -E scripts/release images "$GITHUB_REF_NAME" "$ARCHITECTURE"
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.architecture }}
          path: build-release
          if-no-files-found: error
          retention-days: 7

  # Nothing is published unless every architecture has been built and tried.
  publish:
    needs: build
    runs-on: ubuntu-24.04
    concurrency: publish
    permissions:
      contents: write
      packages: write
    env:
      GH_TOKEN: ${{ github.token }}
    steps:
      - uses: actions/checkout@v6
        with: {fetch-depth: 0}  # for the other releases' tags
      - uses: actions/download-artifact@v7
        with: {path: build-release, merge-multiple: true}
      - run: bash -ec '. scripts/common.sh; install_packages buildah'
      - run: sudo -E buildah login --username "$GITHUB_ACTOR" --password-stdin ghcr.io <<<"$GH_TOKEN"
      - run: sudo -E scripts/release publish "$GITHUB_REF_NAME"
