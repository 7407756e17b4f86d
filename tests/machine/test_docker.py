"""The image and the Compose files under Debian's Docker engine. The commands are those of docs/deployment.md."""

import re

import pytest
from guest import ADAPTER, BROKER_PORT, GUEST_TIMEOUT, UART
from installation import documented

from harness import ROOT, Client, until
from harness.web_client import WebClient

# The guest's address on Docker's default network.
BROKER_URL = f"mqtt://172.17.0.1:{BROKER_PORT}"
SERVICE = "docker-meterbridge-1"


def commands(heading, block):
    """The documented commands with this site's adapter and broker, except for building and editing."""
    lines = re.sub(r"(?m)^(docker build|editor) .*\n", "", documented(heading, block))
    return re.sub(r"/dev/serial/by-id/\S+", ADAPTER, lines).replace("mqtt://broker.lan", BROKER_URL)


def inspect(site, container, template):
    return site.guest.run(f"docker inspect --format '{{{{{template}}}}}' {container}")


def wait_until_healthy(site, container):
    until(lambda: inspect(site, container, ".State.Health.Status") == "healthy", GUEST_TIMEOUT, "the health check")


def wait_for_log(site, container, text):
    site.guest.run(f"until docker logs {container} 2>&1 | grep -F '{text}'; do sleep 1; done")


@pytest.fixture
def site(boot, docker_disk):
    started = boot(docker_disk)
    started.guest.run("cp -r /files/docker .")
    return started


@pytest.fixture
def use_guests_broker(site, resources):
    def connect(password=None):
        wait_for_log(site, "$(docker ps -qf name=mosquitto)", " running")
        log_in = (lambda paho: paho.username_pw_set("client", password)) if password else None
        site.client = resources.others.enter_context(Client(site.guest.mqtt_port, prepare=log_in))

    return connect


def secret(site, name):
    return site.guest.run(f"cat docker/secrets/{name}")


def test_docker_run_with_environment_variables(site):
    site.name = "meter"
    container = site.guest.run(commands("Container", 0))
    site.expect_to_work()
    wait_until_healthy(site, container)
    site.expect_to_survive_replugging(1)
    assert inspect(site, container, ".RestartCount") == "0"

    # The timer is in the volume, so it outlasts the container.
    assert site.command({"value": "ON", "for": "20s"})["ok"]
    mark = site.client.mark()
    site.guest.run(f"docker stop {container}")
    assert inspect(site, container, ".State.ExitCode") == "0"
    site.wait_for_availability("bridge", "offline", mark)
    site.guest.run(f"docker rm {container}\n{commands('Container', 0)}")
    site.wait_for_relay(False)


def test_docker_run_with_the_options_for_replugging(site):
    site.name = "meter"
    site.guest.unplug()
    container = site.guest.run(commands("Replugging", 0))
    wait_for_log(site, container, f"cannot open /host{ADAPTER}")
    site.guest.plug()
    site.expect_to_work()
    site.renumber_adapter()
    site.expect_to_work()


def test_docker_run_with_set_up_in_the_browser(site):
    *start, show_link = commands("Container", 1).splitlines()
    site.guest.run("\n".join([f"port={ADAPTER}", *start]))
    site.set_up_in_browser(lambda: site.guest.run(show_link, check=False), "/dev/meters", BROKER_URL)
    site.expect_to_work()
    wait_until_healthy(site, "meterbridge")

    without_editing = re.sub(r" setup .*", "", "\n".join(start))
    site.guest.run(f"docker rm -f meterbridge; port={ADAPTER}\n{without_editing}")
    site.expect_to_work()
    wait_until_healthy(site, "meterbridge")


def test_the_trial(site, use_guests_broker):
    terminal = site.guest.start(commands("Compose", 0))
    use_guests_broker()
    for name in ("main", "workshop"):
        assert 220 < site.wait_for(f"{name}/state/live", 0)["voltage_l1"] < 240
    assert site.command("ON")["ok"]
    assert WebClient(port=site.guest.http_port).get("/api/devices/main").status == 200
    print("\x03", end="", file=terminal.child.stdin, flush=True)  # Ctrl+C
    terminal.wait(GUEST_TIMEOUT)
    statuses = site.guest.run("docker inspect --format '{{.State.Status}} {{.State.ExitCode}}' $(docker ps -aq)")
    assert statuses.splitlines() == ["exited 0"] * 3


def test_compose_follows_a_usb_adapter_and_is_reloaded_and_edited(site, use_guests_broker):
    guest = site.guest
    guest.run(commands("Compose", 1))
    use_guests_broker(secret(site, "client_password"))
    site.expect_to_work()
    wait_until_healthy(site, SERVICE)
    assert WebClient(port=guest.http_port).get("/api/devices").status == 401
    assert WebClient(secret(site, "http_token"), guest.http_port).get("/api/devices").status == 200

    assert "230" in guest.run("cd docker; docker compose exec meterbridge meterbridge read --device main voltage_l1")

    site.expect_to_survive_replugging(1)
    site.expect_to_survive_replugging(60)
    site.renumber_adapter()
    site.expect_to_work()

    guest.run("""
        cd docker
        sed -i 's/name: main/name: garage/' meterbridge/meterbridge.yaml
        docker compose exec meterbridge sh -c 'kill -HUP 1'
    """)
    site.expect_to_work("garage")
    assert inspect(site, SERVICE, ".RestartCount") == "0"

    own_folder, start, show_link = re.findall(r"(?m)^#   (.*)", (ROOT / "docker/compose.edit.yaml").read_text())
    guest.run(f"cd docker; {own_folder}; {start}")
    editor = site.editor(lambda: guest.run(f"cd docker; {show_link}", check=False))
    saved = editor.save(editor.get("/api/config").text.replace("name: garage", "name: attic"))
    assert saved.status == 200, saved.text
    site.expect_to_work("attic")

    guest.run("cd docker; docker compose up -d")
    site.expect_to_work("attic")
    assert editor.get("/api/config").json["error"] == "editing_off"


def test_compose_switches_back_after_a_power_cut_and_a_boot_without_the_adapter(site, use_guests_broker):
    guest = site.guest
    guest.run(commands("Compose", 1) + "sync")
    use_guests_broker(secret(site, "client_password"))
    site.expect_reading()
    assert site.command({"value": "ON", "for": "30s"})["ok"]
    guest.cut_power()
    guest.boot(adapter=False)
    wait_for_log(site, SERVICE, f"cannot open /host{ADAPTER}")
    assert site.usb.get("relay_1") is True
    guest.plug()
    site.wait_for_relay(False)
    site.expect_to_work()


def test_compose_with_a_bound_device(site, use_guests_broker):
    guest = site.guest
    guest.run(f"echo COMPOSE_FILE=compose.yaml:compose.override.yaml >docker/.env\n{commands('Compose', 1)}")
    use_guests_broker(secret(site, "client_password"))
    site.expect_to_work()
    site.expect_to_survive_replugging(1)
    site.expect_to_survive_replugging(60)

    # What docs/deployment.md warns of.
    site.renumber_adapter()
    wait_for_log(site, SERVICE, "/dev/meters is another adapter than before")
    wait_for_log(site, SERVICE, "is now ttyUSB1 on the host, which this container cannot reach")
    guest.shut_down()
    guest.boot(adapter=False)
    assert inspect(site, SERVICE, ".State.Running") == "false"
    assert "no such file or directory" in inspect(site, SERVICE, ".State.Error")

    # A built-in port has neither problem. The choice of files for an earlier adapter must not stay.
    guest.plug()
    guest.run(f"""
        cd docker; rm .env
        until [ -e {ADAPTER} ]; do sleep 0.2; done
        ./setup {ADAPTER}
        ./setup {UART}
        sed -i 's/9600/19200/; s/8N1/8E1/' meterbridge/meterbridge.yaml
        docker compose up -d
    """)
    site.expect_to_work("main", site.uart)
