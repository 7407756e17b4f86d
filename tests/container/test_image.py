"""The image, configured only by environment variables, as its own user, with a read-only root and one volume."""

import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from harness import Process, free_port

ENGINE, IMAGE, BASE = (os.environ[name] for name in ("ENGINE", "IMAGE", "BASE"))
STATE = "/var/lib/meterbridge"
USER = 10001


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

    def start_command(self, options):
        return ["docker", "run", "--name", self.name, "--network=host", "--read-only", *options, self.image]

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

    def start_command(self, options):
        return self.exec_command(options, self.settings()["Entrypoint"] + self.settings()["Cmd"])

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


@pytest.fixture
def container_of():
    with ExitStack() as cleanup:
        yield lambda image: {"docker": Docker, "buildah": Buildah}[ENGINE](cleanup, image)


def test_the_image_adds_under_30_mb_to_its_base(container_of):
    whole, base = container_of(IMAGE).size(), container_of(BASE).size()
    print(f"{whole / 1e6:.1f} MB, of which {(whole - base) / 1e6:.1f} MB over the base")
    assert whole - base < 30e6


def test_the_container_reads_a_meter_switches_a_relay_and_stops(
    container_of, meter, broker, client, check_bridge, tmp_path
):
    container = container_of(IMAGE)
    assert list(container.settings()["Volumes"]) == [STATE]
    variables = {
        "PORT": "/run/meters",
        "MODEL": "pm40",
        "MQTT_URL": broker.url,
        "HTTP_LISTEN": f"127.0.0.1:{free_port()}",
    }
    options = [f"--env=METERBRIDGE_{name}={value}" for name, value in variables.items()]
    options += [f"--volume={os.path.realpath(meter.port)}:/run/meters"]
    kind, *health_check = container.settings()["Healthcheck"]["Test"]
    assert kind == "CMD"
    health = container.exec_command(options, health_check)

    with Process(container.start_command(options), tmp_path / "bridge-1" / "bridge.log") as process:
        process.spawn()
        check_bridge("meter")
        pid = container.pid(process)
        assert Path(f"/proc/{pid}/comm").read_text() == "meterbridge\n"
        assert Path(f"/proc/{pid}").stat().st_uid == USER
        search = ["find", "/", "-regex", r"/\(dev\|proc\|sys\)", "-prune", "-o", "-type", "d", "-writable", "-print"]
        writable = subprocess.run(container.exec_command(options, search), capture_output=True, text=True)
        assert writable.stdout.split() == [STATE]
        assert Path(f"/proc/{pid}/root{STATE}/meterbridge.db").stat().st_uid == USER
        assert subprocess.run(health, capture_output=True).returncode == 0

        asked = time.monotonic()
        os.kill(pid, signal.SIGTERM)
        assert process.wait() == 0
        print(f"stopped in {time.monotonic() - asked:.2f} s, including the time that {ENGINE} takes")
        # The bridge logs this if it reaches its own time limit for stopping, which is under 2 s.
        assert "stopped without waiting" not in process.log()
    client.wait_for("meterbridge/meter/availability", lambda word: word.text == "offline")
    assert subprocess.run(health, capture_output=True).returncode == 1
