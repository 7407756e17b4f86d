"""The Home Assistant add-on's image, with the folders and the token that the Supervisor gives it."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml
from engines import IMAGE, new_container

from harness import Process, device, until
from harness.supervisor import Supervisor
from harness.web_client import WebClient


@pytest.fixture
def run_addon(meter, broker, resources, tmp_path):
    """Each run is in a new container, as after an update. The test itself is the ingress peer."""
    mounts = [f"--volume={os.path.realpath(meter.port)}:/run/meters"]
    for name in ("config", "data"):
        (tmp_path / name).mkdir()
        mounts.append(f"--volume={tmp_path / name}:/{name}")

    @contextmanager
    def run():
        web = WebClient()
        with Supervisor() as supervisor, new_container(IMAGE) as container:
            supervisor.offer(broker.port)
            options = [*mounts, f"--env=SUPERVISOR_TOKEN={supervisor.token}"]
            addresses = {
                "listen": f"127.0.0.1:{web.port}",
                "ingress-peer": "127.0.0.1",
                "supervisor": supervisor.address,
            }
            command = container.start_command(options, [f"--{name}={value}" for name, value in addresses.items()])
            with Process(command, resources.folder("bridge") / "bridge.log") as process:
                process.spawn()
                until(web.is_up, what="the add-on to answer the watchdog")
                pid = container.pid(process)
                assert Path(f"/proc/{pid}").stat().st_uid == 0
                yield web
                os.kill(pid, signal.SIGTERM)
                assert process.wait() == 0

    return run


def test_the_image_has_no_health_check_for_the_supervisor_to_wait_for():
    with new_container(IMAGE) as container:
        assert not container.settings().get("Healthcheck")


def test_the_add_on_starts_without_a_file_and_keeps_the_one_that_is_saved(run_addon, check_bridge, client, tmp_path):
    text = yaml.safe_dump({"buses": [{"name": "panel", "port": "/run/meters", "devices": [device("main", "pm40")]}]})
    with run_addon() as web:
        assert web.get("/api/status").json["configuration"] == "missing"
        assert web.request("PUT", "/api/config", text).status == 200
        check_bridge("main")
    assert (tmp_path / "config/meterbridge.yaml").read_text() == text
    assert (tmp_path / "data/meterbridge.db").exists()
    with run_addon() as web:
        assert web.state("main")["voltage_l1"] == 230
