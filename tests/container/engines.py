"""Runs an image with Docker or with Buildah, whichever tests/container/run has built it with."""

import json
import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

ENGINE, IMAGE, BASE = (os.environ[name] for name in ("ENGINE", "IMAGE", "BASE"))


def engine(*args):
    return subprocess.run([ENGINE, *args], check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


class Docker:
    def __init__(self, cleanup, image):
        self.image = image
        self.name = f"meterbridge-test-{os.getpid()}"
        cleanup.callback(subprocess.run, ["docker", "rm", "--force", "--volumes", self.name], capture_output=True)

    def settings(self):
        return json.loads(engine("image", "inspect", self.image))[0]["Config"]

    def size(self):
        return int(engine("run", "--rm", "--user=0", "--entrypoint=du", self.image, "-sxb", "/").split()[0])

    def start_command(self, options, arguments=()):
        command = [self.image, *self.settings()["Cmd"], *arguments]
        return ["docker", "run", "--name", self.name, "--network=host", "--read-only", *options, *command]

    def exec_command(self, options, command):
        return ["docker", "exec", self.name, *command]

    def pid(self, _process):
        return int(engine("inspect", "--format={{.State.Pid}}", self.name))


class Buildah:
    """Runs the image's own entry point as its own user, in a chroot."""

    def __init__(self, cleanup, image):
        self.image = image
        self.name = engine("from", "--pull-never", image)
        cleanup.callback(engine, "rm", self.name)
        self.root = engine("mount", self.name)

    def settings(self):
        return json.loads(engine("inspect", "--type=image", self.image))["Docker"]["config"]

    def size(self):
        return int(subprocess.check_output(["du", "-sxb", self.root]).split()[0])

    def start_command(self, options, arguments=()):
        return self.exec_command(options, [*self.settings()["Entrypoint"], *self.settings()["Cmd"], *arguments])

    def exec_command(self, options, command):
        # Buildah has no --read-only, so the folders that anyone may write are bound read-only one by one.
        read_only = [f"--volume={self.root}{folder}:{folder}:ro" for folder in ("/run/lock", "/tmp", "/var/tmp")]
        return ["buildah", "run", "--isolation=chroot", *read_only, *options, self.name, "--", *command]

    def pid(self, process):
        """The innermost of the processes that Buildah starts."""
        pid = process.pid
        while children := " ".join(f.read_text() for f in Path(f"/proc/{pid}/task").glob("*/children")).split():
            pid = int(children[0])
        return pid


@contextmanager
def new_container(image):
    with ExitStack() as cleanup:
        yield {"docker": Docker, "buildah": Buildah}[ENGINE](cleanup, image)
