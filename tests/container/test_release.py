"""scripts/release on a clone, with Buildah, a registry on loopback, a local `origin` and a gh that only records.

Buildah cannot run another architecture's programs here, so the files of the other two are empty substitutes.
"""

import json
import os
import shutil
import subprocess
import urllib.request
from pathlib import Path

import pytest
import yaml

from harness import ROOT, Process, free_port, until

WORK = Path(os.environ["CONTAINER_TEST_DIR"])
NATIVE = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
PLATFORMS = {"amd64": "linux/amd64", "arm64": "linux/arm64", "armhf": "linux/arm/v7"}
ADDON = yaml.safe_load((ROOT / "config.yaml").read_text())
VERSION = ADDON["version"]
TAG = f"v{VERSION}"
PACKAGES = [f"meterbridge_{VERSION}-debian{release}_{name}.deb" for release in (12, 13) for name in PLATFORMS]
DOCKER_TYPES = ",".join(f"application/vnd.docker.distribution.manifest.{kind}+json" for kind in ("list.v2", "v2"))


def output(*command, **more):
    return subprocess.check_output(command, text=True, **more).strip()


class Repository:
    def __init__(self, folder, registry):
        self.folder, self.registry = folder, registry
        self.clone, self.out = folder / "clone", folder / "clone/build-release"
        output("git", "clone", "-q", "--bare", "--no-tags", f"file://{ROOT}", folder / "origin")
        output("git", "clone", "-q", folder / "origin", self.clone)
        self.git("tag", TAG)
        (folder / "gh").write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" >{folder}/gh-arguments\n')
        (folder / "gh").chmod(0o755)
        self.env = os.environ | {
            "PATH": f"{folder}:{os.environ['PATH']}",
            "GITHUB_REPOSITORY": "Some-Owner/Meterbridge",
            "REGISTRY": registry,
            "BUILDAH_ISOLATION": "chroot",
        }

    def git(self, *arguments):
        return output("git", "-C", self.clone, *arguments)

    def release(self, *arguments, status=0):
        command = [self.clone / "scripts/release", *arguments]
        done = subprocess.run(command, env=self.env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert done.returncode == status, done.stdout[-8000:]
        return done.stdout

    def get(self, path):
        request = urllib.request.Request(f"http://{self.registry}/v2/{path}", headers={"Accept": DOCKER_TYPES})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)

    def published(self, name, tag):
        """The settings of the image for each platform."""
        found = {}
        for entry in self.get(f"{name}/manifests/{tag}")["manifests"]:
            digest = self.get(f"{name}/manifests/{entry['digest']}")["config"]["digest"]
            platform = "/".join(filter(None, map(entry["platform"].get, ("os", "architecture", "variant"))))
            found[platform] = self.get(f"{name}/blobs/{digest}")["config"]
        return found

    def add_substitutes(self):
        self.out.mkdir(exist_ok=True)
        for file in (self.out / name for name in PACKAGES):
            if not file.exists():
                file.write_text("a substitute")
        for kind, name in [*(("image", name) for name in PLATFORMS), ("addon", "amd64"), ("addon", "arm64")]:
            if not (file := self.out / f"{kind}-{name}.tar").exists():
                container = output("buildah", "from", "--platform", PLATFORMS[name], "scratch")
                output("buildah", "copy", "-q", container, ROOT / "LICENSE", f"/{name}")
                output("buildah", "commit", "-q", "--rm", "--format=docker", container, f"docker-archive:{file}")


@pytest.fixture
def repository(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    storage = {"filesystem": {"rootdirectory": str(tmp_path / "registry")}}
    (tmp_path / "registry.yaml").write_text(
        yaml.safe_dump({"version": 0.1, "storage": storage, "http": {"addr": address}})
    )
    command = [WORK / "registry/usr/bin/docker-registry", "serve", tmp_path / "registry.yaml"]
    registry = Process(command, tmp_path / "registry.log", {"OTEL_TRACES_EXPORTER": "none"})
    registry.spawn()
    until(lambda: registry.lines("listening on"), what="the registry")
    yield Repository(tmp_path, address)
    registry.kill()
    shutil.rmtree(tmp_path / "clone")


def test_only_a_tag_with_the_version_on_an_unchanged_commit_is_released(repository):
    repository.release("check", TAG)
    assert "Write it like v1.2.3" in repository.release("check", VERSION, status=1)
    assert "Use amd64, arm64 or armhf" in repository.release("images", TAG, "i386", status=1)
    repository.git("tag", "v99.0.0")
    for step in (["check", "v99.0.0"], ["packages", "v99.0.0", NATIVE], ["publish", "v99.0.0"]):
        assert f"the version is {VERSION} in CMakeLists.txt" in repository.release(*step, status=1)
    (repository.clone / "stray").touch()
    assert "git status" in repository.release("check", TAG, status=1)
    (repository.clone / "config.yaml").write_text('version: "0.9.0"\n')
    assert "and 0.9.0 in config.yaml" in repository.release("check", TAG, status=1)
    repository.git("checkout", "config.yaml")
    repository.git("tag", "--force", TAG, "HEAD~")
    assert "does not have the tag" in repository.release("check", TAG, status=1)


def test_a_base_image_of_another_architecture_is_refused(repository):
    other = "armhf" if NATIVE != "armhf" else "amd64"
    assert f"scripts/release pull {other}" in repository.release("images", TAG, other, status=1)


def test_nothing_is_published_while_a_file_is_missing(repository):
    repository.add_substitutes()
    (repository.out / PACKAGES[-1]).unlink()
    assert f"{PACKAGES[-1]} is missing" in repository.release("publish", TAG, status=1)
    assert repository.get("_catalog") == {"repositories": []}
    assert not repository.git("ls-remote", "origin", "addon") and not (repository.folder / "gh-arguments").exists()


def test_an_older_release_moves_neither_latest_nor_the_add_on(repository):
    repository.add_substitutes()
    repository.git("tag", "v99.0.0")
    repository.release("publish", TAG)
    assert repository.get("some-owner/meterbridge/tags/list")["tags"] == [VERSION]
    assert not repository.git("ls-remote", "origin", "addon")
    assert "--latest=false" in (repository.folder / "gh-arguments").read_text()


def test_the_add_ons_branch_keeps_its_history(repository):
    repository.add_substitutes()
    for _ in range(2):
        repository.release("publish", TAG)
    assert repository.git("rev-list", "--count", "origin/addon") == "2"


def test_a_release_is_built_and_published_under_the_repositorys_owner(repository):
    repository.release("images", TAG, NATIVE)
    repository.release("packages", TAG, NATIVE)
    for release in (12, 13):
        package = repository.out / f"meterbridge_{VERSION}-debian{release}_{NATIVE}.deb"
        assert output("dpkg-deb", "--field", package, "Version") == f"{VERSION}-debian{release}"
        print(f"{package.name}: {package.stat().st_size / 1e6:.1f} MB")
    repository.add_substitutes()
    repository.release("publish", TAG)

    for tag in (VERSION, "latest"):
        images = repository.published("some-owner/meterbridge", tag)
        assert sorted(images) == sorted(PLATFORMS.values())
        assert images[PLATFORMS[NATIVE]]["Healthcheck"]["Test"] == ["CMD", "meterbridge", "health"]
    arguments = (repository.folder / "gh-arguments").read_text().splitlines()
    assert arguments[:5] == ["release", "create", TAG, "--repo", "Some-Owner/Meterbridge"]
    assert sorted(arguments[-7:]) == sorted([*PACKAGES, "SHA256SUMS"])
    assert output("sha256sum", "--check", "SHA256SUMS", cwd=repository.out).count(": OK") == 6

    # What the Supervisor does with URL#addon: it clones that branch, and pulls `image` with `version` as the tag.
    store = repository.folder / "store"
    output("git", "clone", "-q", "--depth=1", "--branch=addon", f"file://{repository.folder}/origin", store)
    assert (store / "repository.yaml").exists() and not (store / "Dockerfile").exists()
    addon = yaml.safe_load((store / "config.yaml").read_text())
    assert addon.pop("image") == f"{repository.registry}/some-owner/meterbridge-addon"
    assert addon == ADDON | {"description": "Reads power meters over Modbus."}
    images = repository.published("some-owner/meterbridge-addon", addon["version"])
    assert sorted(images) == ["linux/amd64", "linux/arm64"]
    image = images[PLATFORMS[NATIVE]]
    assert (image["Cmd"], image["Labels"]["io.hass.version"], image.get("Healthcheck")) == (["addon"], VERSION, None)
