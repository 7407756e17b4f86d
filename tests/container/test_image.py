"""The image, configured only by environment variables, as its own user, with a read-only root and one volume."""

import os
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from engines import BASE, ENGINE, IMAGE, new_container

from harness import Process, free_port

STATE = "/var/lib/meterbridge"
USER = 10001


@pytest.fixture
def container_of():
    with ExitStack() as cleanup:
        yield lambda image: cleanup.enter_context(new_container(image))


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
