"""Checks the files in docker/ with the Compose tool, and runs what they configure on loopback, without containers."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from harness import BINARY, ROOT, Client, Process, free_port, meterbridge
from harness.process import environment
from harness.web_client import WebClient


@pytest.fixture
def meter(start_simulator):
    return start_simulator("pm40:1", baud=9600)


@pytest.fixture
def folder(tmp_path):
    """A copy of docker/, as in a fresh clone."""
    return shutil.copytree(ROOT / "docker", tmp_path / "docker", ignore=shutil.ignore_patterns(".env", "secrets"))


@pytest.fixture
def site(folder, meter):
    subprocess.run([folder / "setup", meter.port], check=True)
    return folder


def compose(folder, *args):
    tool = [shutil.which("docker-compose")] if shutil.which("docker-compose") else ["docker", "compose"]
    return subprocess.run([*tool, *args, "config"], cwd=folder, env=environment(), capture_output=True, text=True)


def services(folder, *args):
    done = compose(folder, *args)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def relocated(text, places):
    for inside, outside in places.items():
        assert inside in text
        text = text.replace(inside, str(outside))
    return text


def test_the_site_gets_the_port_by_its_stable_name_and_its_group(site, meter):
    found = services(site, "--profile", "homeassistant", "--profile", "node-red")
    assert set(found) == {"meterbridge", "mosquitto", "homeassistant", "node-red"}
    assert meter.port in str(found["meterbridge"]["devices"])
    assert list(map(int, found["meterbridge"]["group_add"])) == [os.stat(meter.port).st_gid]


def test_a_site_that_follows_a_replugged_adapter_opens_it_by_the_hosts_name(site, meter):
    found = services(site, "-f", "compose.yaml", "-f", "compose.replug.yaml")
    assert found["meterbridge"]["environment"]["METER_PORT"] == f"/host{meter.port}"
    assert "devices" not in found["meterbridge"]  # Docker would not start the container while the adapter is absent


def test_a_site_can_be_edited_in_the_browser_only_when_asked_for(site):
    def configuration_mounts(service):
        mounts = [mount for mount in service["volumes"] if "/etc/meterbridge" in str(mount)]
        # Compose 1 prints a mount as text, and Compose 2 as a map.
        return ["ro" if str(mount).endswith(":ro") or "'read_only': True" in str(mount) else "rw" for mount in mounts]

    plain = services(site)["meterbridge"]
    assert (plain.get("command"), configuration_mounts(plain)) == (None, ["ro"])
    edited = services(site, "-f", "compose.yaml", "-f", "compose.override.yaml", "-f", "compose.edit.yaml")[
        "meterbridge"
    ]
    assert (edited["command"][0], configuration_mounts(edited)) == ("setup", ["rw"])


def test_the_command_for_editing_saves_the_sites_file_with_its_variable_and_its_secret_files(
    site, meter, broker, resources
):
    file = site / "meterbridge/meterbridge.yaml"
    text = relocated(file.read_text(), {"mqtt://mosquitto:1883": broker.url, "/run/secrets": site / "secrets"})
    web = WebClient()
    listen = {"0.0.0.0:8485": f"127.0.0.1:{web.port}"}
    file.write_text(text := relocated(text, listen))
    command = " ".join(yaml.safe_load((site / "compose.edit.yaml").read_text())["services"]["meterbridge"]["command"])
    arguments = relocated(command, {"/etc/meterbridge": file.parent, **listen}).split()
    env = {"METER_PORT": meter.port, "STATE_DIRECTORY": str(site / "state")}
    bridge = resources.bridges.enter_context(Process([BINARY, *arguments], site / "bridge.log", env))
    bridge.spawn()
    web.token = bridge.wait_for_log(r"#token=(\S+)\n")[1]
    assert web.state("main")["voltage_l1"] == 230
    assert web.request("PUT", "/api/config", web.get("/api/config").text + "# edited\n").status == 200
    assert file.read_text() == text + "# edited\n"


def test_a_site_that_is_not_set_up_says_how(folder):
    done = compose(folder)
    assert done.returncode != 0
    assert "run ./setup" in done.stderr


def test_setup_keeps_secrets_and_settings_and_refuses_what_is_no_port(site, meter):
    with (site / ".env").open("a") as settings:
        settings.write("LISTEN=127.0.0.2\n")
    before = (site / "secrets/http_token").read_text(), sorted((site / ".env").read_text().splitlines())
    assert subprocess.run([site / "setup", meter.port]).returncode == 0
    assert subprocess.run([site / "setup", site / "compose.yaml"]).returncode == 2
    assert before == ((site / "secrets/http_token").read_text(), sorted((site / ".env").read_text().splitlines()))


def test_the_sites_broker_admits_the_bridge_and_a_client_but_no_anonymous_client(site, meter, resources, start_bridge):
    port, secrets = free_port(), {"/run/secrets": site / "secrets"}
    passwords = {"/tmp/passwords": site / "passwords"}
    script, settings = site / "mosquitto/start.sh", site / "mosquitto/mosquitto.conf"
    script.write_text(relocated(script.read_text(), {**passwords, **secrets, "/mosquitto/config": script.parent}))
    places = {"1883": f"{port} 127.0.0.1", "/mosquitto/data": site, **passwords}
    settings.write_text("user root\n" + relocated(settings.read_text(), places))
    broker = Process(["sh", script], site / "mosquitto.log", {"PATH": os.environ["PATH"] + ":/usr/sbin"})
    resources.others.enter_context(broker).spawn()
    broker.url = f"mqtt://127.0.0.1:{port}"
    password = (site / "secrets/client_password").read_text().strip()
    client = resources.others.enter_context(Client(port, prepare=lambda paho: paho.username_pw_set("client", password)))

    places = {"mqtt://mosquitto:1883": broker.url, "0.0.0.0:8485": f"127.0.0.1:{free_port()}", **secrets}
    config = relocated((site / "meterbridge/meterbridge.yaml").read_text(), places)
    bridge = start_bridge(config, broker, client, env={"METER_PORT": meter.port})
    assert bridge.state("main")["voltage_l1"] == 230
    anonymous = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(port), "-t", "test", "-n"]
    assert "not authorised" in subprocess.run(anonymous, capture_output=True, text=True).stderr


def test_the_trial_reads_all_its_simulated_meters(folder, resources, broker, start_bridge):
    gateway = f"127.0.0.1:{free_port()}"
    command = [word.replace("0.0.0.0:8899", gateway) for word in services(folder / "trial")["meters"]["command"]]
    assert f"rtu+tcp://{gateway}" in command
    resources.others.enter_context(Process([BINARY, *command], folder / "meters.log")).spawn()
    places = {"mqtt://mosquitto:1883": broker.url, "0.0.0.0:8485": f"127.0.0.1:{free_port()}", "meters:8899": gateway}
    config = relocated((folder / "trial/meterbridge.yaml").read_text(), places)
    bridge = start_bridge(config)
    for device in yaml.safe_load(config)["buses"][0]["devices"]:
        assert bridge.wait_for(f"{device['name']}/state/live", lambda state: state["voltage_l1"])["voltage_l1"] > 200


def test_the_kubernetes_manifest_holds_a_valid_configuration(tmp_path):
    config_map, daemon_set = yaml.safe_load_all((ROOT / "docker/kubernetes.yaml").read_text())
    [container] = daemon_set["spec"]["template"]["spec"]["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    (tmp_path / "password").write_text("secret")
    [(name, text)] = config_map["data"].items()
    (tmp_path / name).write_text(relocated(text, {mounts["mqtt"]: tmp_path, mounts["dev"]: tmp_path}))
    done = meterbridge("check", "--config", tmp_path / name, env={"NODE_NAME": Path(name).stem})
    assert done.returncode == 0, done.stderr
