"""Each test boots its own guest, on its own copy of a disk. tests/machine/run builds the disks under those copies."""

import pytest
from guest import WORK, Guest, make_overlay
from installation import Installation

from harness import Simulator, free_port

LOGS = """
journalctl -n 50 -o short-monotonic -u meterbridge
[ ! -S /run/docker.sock ] || for id in $(docker ps -aq); do docker logs -n 40 $id; done
"""


def prepared_disk(name, inputs, script, folder):
    """The system disk after `script` has run in the guest. It is kept until one of the files `inputs` changes."""
    disk = WORK / f"{name}.qcow2"
    if disk.exists() and all(disk.stat().st_mtime > (WORK / file).stat().st_mtime for file in ["system.img", *inputs]):
        return disk
    partial = make_overlay(WORK / f"{name}.partial.qcow2", WORK / "system.img")
    with (
        Simulator(folder / "usb", "pm40:1") as usb,
        Simulator(folder / "uart", "pm40:1") as uart,
        Guest(folder, partial, usb, uart, free_port()) as guest,
    ):
        guest.boot()
        guest.run(script)
        guest.shut_down()
    return partial.replace(disk)


@pytest.fixture(scope="session")
def plain_disk():
    return WORK / "system.img"


@pytest.fixture(scope="session")
def package_disk(tmp_path_factory):
    """The package is installed, and the service is not enabled yet."""
    return prepared_disk("package", ["new.deb"], "apt install -y /files/new.deb", tmp_path_factory.mktemp("package"))


@pytest.fixture(scope="session")
def docker_disk(tmp_path_factory):
    """Docker starts at boot, and has the images that `docker build` and `docker pull` would give it."""
    script = """
        systemctl enable --now containerd docker
        docker load -i /files/meterbridge.tar
        docker load -i /files/mosquitto.tar
        for name in meterbridge trial-meters trial-meterbridge; do docker tag localhost/meterbridge $name; done
    """
    return prepared_disk("docker", ["meterbridge.tar", "mosquitto.tar"], script, tmp_path_factory.mktemp("docker"))


def save_logs(guest, folder):
    if guest.is_connected():
        (folder / "bridge.log").write_text(guest.run(LOGS, check=False))


@pytest.fixture
def boot(resources, start_simulator, broker, client):
    """`boot(disk, adapter=True)` returns the Installation. Its meters answer only at the right baud rate."""

    def boot_from(disk, adapter=True):
        usb = start_simulator("pm40:1", baud=9600, check_baud=True)
        uart = start_simulator("pm40:1", baud=19200, format="8E1", check_baud=True)
        folder = resources.folder("bridge")  # a test that fails shows the bridge.log in it
        folder.mkdir()
        overlay = make_overlay(folder / "disk.qcow2", disk)
        resources.others.callback(overlay.unlink)
        guest = resources.others.enter_context(Guest(folder, overlay, usb, uart, broker.port))
        resources.bridges.callback(save_logs, guest, folder)
        guest.boot(adapter)
        return Installation(guest, usb, uart, broker, client)

    return boot_from
