"""The program as installed in a clean Debian 13 root, by the package or by `cmake --install`, without the source tree.

No systemd runs there. The tests run the unit's commands as the unit's user, and receive its sd_notify messages.
"""

import os
import re
import shlex
import shutil
import subprocess
import uuid
from pathlib import Path

import pytest

from harness import ROOT, Process, until
from harness.notify_socket import NotifySocket
from harness.preload import build_preload_library
from harness.web_client import WebClient

WORK = Path(os.environ["CONTAINER_TEST_DIR"])
CONFIG = "etc/meterbridge/meterbridge.yaml"


class Root:
    def __init__(self, name, prefix):
        self.path = WORK / name
        self.prefix = prefix
        self.enter = [ROOT / "tests/container/enter", self.path]

    def run(self, *command):
        done = subprocess.run([*self.enter, *command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def unit(self, key):
        text = (self.path / self.prefix / "lib/systemd/system/meterbridge.service").read_text()
        return re.findall(rf"^{key}=(.*)", text, re.MULTILINE)

    def as_service(self, line, **env):
        [user], [groups], [folder] = self.unit("User"), self.unit("SupplementaryGroups"), self.unit("StateDirectory")
        self.run("install", "-d", "-o", user, f"/var/lib/{folder}")
        variables = [f"{name}={value}" for name, value in {"STATE_DIRECTORY": f"/var/lib/{folder}", **env}.items()]
        become = ["setpriv", f"--reuid={user}", f"--regid={user}", f"--groups={groups}", "--no-new-privs"]
        return [*become, "env", *variables, *shlex.split(line)]

    def configure(self, meter, broker):
        """Installs the example configuration with this test's port and broker."""
        example = (self.path / self.prefix / "share/meterbridge/meterbridge.yaml").read_text()
        site = example.replace("/dev/serial/by-id/ADAPTER", os.path.realpath(meter.port))
        (self.path / CONFIG).write_text(site.replace("mqtt://localhost:1883", broker.url) + "http: off\n")

    def service(self, resources, **env):
        command = self.as_service(self.unit("ExecStart")[0], **env)
        return Process([*self.enter, *command], resources.folder("bridge") / "bridge.log")


ROOTS = {"deb": Root("deb", "usr"), "cmake": Root("install", "usr/local")}


@pytest.fixture
def systemd():
    with NotifySocket(f"@meterbridge-test-{uuid.uuid4()}") as listener:
        yield listener


@pytest.mark.parametrize("root", ROOTS.values(), ids=ROOTS.keys())
def test_the_unit_starts_works_reloads_and_stops(root, resources, meter, broker, systemd, check_bridge):
    assert not (root.path / "src").exists()
    assert (root.path / root.prefix / "share/man/man1/meterbridge.1").exists()
    assert root.run("stat", "-c", "%a %U %G", f"/{CONFIG}") == "640 root meterbridge\n"
    root.configure(meter, broker)
    with root.service(resources, NOTIFY_SOCKET=systemd.address) as service:
        service.spawn()
        assert systemd.receive()["READY"] == "1"
        check_bridge("main")
        for line in root.unit("ExecReload"):
            root.run(*root.as_service(line, MAINPID=service.pid))
        service.wait_for_log("reloaded")


def test_deb_saves_from_the_browser_only_once_the_folder_is_the_services(resources, meter, broker, check_bridge):
    root, web = ROOTS["deb"], WebClient("an-admin-token-for-the-test")
    root.configure(meter, broker)
    file, folder = root.path / CONFIG, f"/{Path(CONFIG).parent}"
    http = f"http: {{listen: '127.0.0.1:{web.port}', admin_token: {web.token}}}"
    file.write_text(file.read_text().replace("http: off", http))
    assert root.unit("ReadWritePaths") == [f"-{folder}"]
    with root.service(resources) as service:
        service.spawn()
        until(web.is_up)
        renamed = web.get("/api/config").text.replace("name: main", "name: cellar")
        assert web.request("PUT", "/api/config", renamed).json["error"] == "not_written"
        # What docs/deployment.md says to do.
        root.run("chown", "meterbridge:", folder, f"/{CONFIG}")
        assert web.request("PUT", "/api/config", renamed).status == 200
        check_bridge("cellar")
    assert "name: cellar" in file.read_text()
    assert root.run("stat", "-c", "%a", f"/{CONFIG}") == "640\n"
    root.run("chown", "root", folder, f"/{CONFIG}")


def test_deb_stops_feeding_the_watchdog_when_a_bus_thread_is_stuck(resources, meter, broker, systemd, tmp_path):
    root = ROOTS["deb"]
    root.configure(meter, broker)
    shutil.copy(build_preload_library("stall", tmp_path), root.path / "usr/local/lib")
    stall = {"LD_PRELOAD": "/usr/local/lib/stall.so", "STALL_SERIAL": 1}
    with root.service(resources, NOTIFY_SOCKET=systemd.address, WATCHDOG_USEC=1_000_000, **stall) as service:
        service.spawn()
        assert systemd.receive()["READY"] == "1"
        assert systemd.receive() == {"WATCHDOG": "1"}
        until(lambda: not systemd.receive(1) and "a thread is stuck" in service.log(), 120, "the last WATCHDOG=1")
        assert systemd.receive(2) == {}


def test_deb_has_a_unit_that_debian_13_accepts():
    root = ROOTS["deb"]
    root.run("apt-get", "install", "-y", "--no-install-recommends", "systemd")
    assert root.run("systemd-analyze", "verify", "--man=no", "meterbridge.service") == ""
    print(root.run("systemd-analyze", "security", "--offline=yes", "meterbridge.service").splitlines()[-1])


def test_deb_keeps_configuration_and_state_until_it_is_purged():
    root = ROOTS["deb"]
    kept = [root.path / CONFIG, root.path / "var/lib/meterbridge/meterbridge.db"]
    kept[1].parent.mkdir(exist_ok=True)
    for file in kept:
        file.write_text("the site's own")
    for action in (["--install", "/tmp/meterbridge.deb"], ["--remove", "meterbridge"]):
        root.run("dpkg", *action)
        assert [file.read_text() for file in kept] == ["the site's own"] * 2
    root.run("dpkg", "--purge", "meterbridge")
    assert not any(file.parent.exists() for file in kept)
