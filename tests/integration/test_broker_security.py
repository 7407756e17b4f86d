"""TLS, accounts, and the access rules in examples/mosquitto."""

import shutil
import subprocess

import pytest

from harness import ROOT, device, free_port, until

PASSWORD = "0123 s3cr\u00e9t#"
EXAMPLE = ROOT / "examples" / "mosquitto"


@pytest.fixture(scope="module")
def certs(tmp_path_factory):
    """A folder with NAME.crt and NAME.key for each name below. `ca` has signed all except `untrusted`."""
    folder = tmp_path_factory.mktemp("certs")
    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, more in {
        "ca": "",
        "untrusted": "",
        "server": f"{signed} -addext subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1",
        "elsewhere": f"{signed} -addext subjectAltName=DNS:elsewhere.example",
        "client": signed,
    }.items():
        key = f"-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key"
        command = f"openssl req -x509 {key} -subj /CN={name} -days 2 -out {name}.crt {more}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


def write_accounts(file, *users):
    file.write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
    subprocess.run(["mosquitto_passwd", "-U", file], check=True, capture_output=True)


def log_in(user):
    return lambda paho: paho.username_pw_set(user, PASSWORD)


@pytest.fixture
def bus(start_simulator):
    return start_simulator("pm40:1").bus(device("main", "pm40", poll={"all": "off", "live": "200ms"}))


@pytest.fixture
def start_secured(certs, bus, start_broker, start_bridge):
    """Connects a bridge with `scheme` to a second listener, of protocol `serves`. The test's client uses the first."""

    def start(scheme, tls, server="server", serves=None, listener="", host="localhost", env=None):
        port, serves = free_port(), serves or scheme
        lines = [f"listener {port} {'::1' if host == '[::1]' else '127.0.0.1'}", listener]
        if serves in ("ws", "wss"):
            lines += ["protocol websockets", "socket_domain ipv4"]
        if serves in ("mqtts", "wss"):
            lines += [f"cafile {certs}/ca.crt", f"certfile {certs}/{server}.crt", f"keyfile {certs}/{server}.key"]
        mqtt = {"url": f"{scheme}://{host}:{port}" + ("/mqtt" if scheme in ("ws", "wss") else "")}
        if tls:
            mqtt["tls"] = {key: str(certs / value) if key != "verify" else value for key, value in tls.items()}
        return start_bridge({"mqtt": mqtt, "buses": [bus]}, broker=start_broker("\n".join(lines)), env=env)

    return start


OWN_CA = {"ca_file": "ca.crt"}
UNTRUSTED_CERTIFICATE = OWN_CA | {"cert_file": "untrusted.crt", "key_file": "untrusted.key"}
WITH_CERTIFICATE = OWN_CA | {"cert_file": "client.crt", "key_file": "client.key"}
REQUIRE_CERTIFICATE = {"listener": "require_certificate true"}


@pytest.mark.parametrize(
    ("scheme", "tls", "more"),
    [
        ("mqtts", OWN_CA, {}),
        ("mqtts", OWN_CA, {"host": "127.0.0.1"}),
        ("mqtts", OWN_CA, {"host": "[::1]"}),
        ("mqtts", WITH_CERTIFICATE, REQUIRE_CERTIFICATE),
        ("mqtts", {"verify": False}, {"server": "untrusted"}),
        ("ws", None, {}),
        ("wss", OWN_CA, {}),
    ],
)
def test_readings_and_commands_pass(start_secured, scheme, tls, more):
    bridge = start_secured(scheme, tls, **more)
    bridge.state("main", voltage_l1=230)
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert bridge.wait_for("main/meta")["model"] == "pm40"
    assert bridge.lines("lost|cannot") == []


def test_without_a_ca_file_the_systems_authorities_are_trusted(start_secured, certs):
    start_secured("mqtts", None, env={"SSL_CERT_FILE": str(certs / "ca.crt")}).wait_for_availability("online")


@pytest.mark.parametrize(
    ("scheme", "tls", "more", "message"),
    [
        ("mqtts", None, {}, "certificate is not trusted .*ca_file"),
        ("wss", None, {}, "certificate is not trusted .*ca_file"),
        ("mqtts", {"ca_file": "untrusted.crt"}, {}, "certificate is not trusted"),
        ("mqtts", OWN_CA, {"server": "elsewhere"}, "not for the host name localhost"),
        ("mqtts", OWN_CA, {"server": "elsewhere", "host": "127.0.0.1"}, "not for the host name 127.0.0.1"),
        ("mqtts", OWN_CA, {"server": "elsewhere", "host": "[::1]"}, "not for the host name ::1"),
        ("wss", OWN_CA, {"server": "elsewhere"}, "not for the host name localhost"),
        ("mqtts", {"ca_file": "ca.key"}, {}, "holds no certificate"),
        ("mqtts", OWN_CA, REQUIRE_CERTIFICATE, "wants a client certificate"),
        ("mqtts", UNTRUSTED_CERTIFICATE, REQUIRE_CERTIFICATE, "refuses the client"),
        ("mqtts", WITH_CERTIFICATE | {"key_file": "untrusted.key"}, REQUIRE_CERTIFICATE, "a matching pair"),
        ("mqtts", OWN_CA, {"serves": "mqtt"}, "does not speak TLS"),
        ("mqtt", None, {"serves": "mqtts"}, "whether it needs TLS"),
    ],
)
def test_a_failure_of_tls_is_named_and_nothing_is_published(start_secured, scheme, tls, more, message):
    bridge = start_secured(scheme, tls, **more)
    bridge.wait_for_log(f"cannot connect to .*{message}", seconds=60)
    assert bridge.client.messages() == []


@pytest.fixture
def start_with_account(tmp_path, bus, start_broker, start_client, start_bridge):
    write_accounts(tmp_path / "passwords", "meters", "viewer")
    broker = start_broker(f"allow_anonymous false\npassword_file {tmp_path}/passwords")
    client = start_client(broker, prepare=log_in("viewer"))
    return lambda mqtt, **more: start_bridge({"mqtt": mqtt, "buses": [bus], "log": "debug"}, broker, client, **more)


@pytest.mark.parametrize("source", ["file", "environment"])
def test_a_password_comes_from_a_file_or_the_environment_and_shows_nowhere(start_with_account, tmp_path, source):
    (tmp_path / "secret").write_text(PASSWORD + "\n")
    given = {"password_file": str(tmp_path / "secret")} if source == "file" else {"password": "${SECRET}"}
    bridge = start_with_account({"username": "meters", **given}, env={"SECRET": PASSWORD}, start=False)
    bridge.arguments.append("--trace")
    bridge.start()
    assert bridge.command("main", "relay_1", "ON")["ok"]
    bridge.wait_for("bridge/health")
    bridge.stop()
    assert "s3cr" not in bridge.log() + "".join(message.text for message in bridge.client.messages())


@pytest.mark.parametrize(
    ("mqtt", "message"),
    [
        ({}, "it wants credentials"),
        ({"username": "meters", "password": "wr0ng"}, "refuses the credentials of the user .meters"),
        ({"username": "meters", "password": "wr0ng", "version": "3.1.1"}, "refuses the credentials"),
    ],
)
def test_wrong_credentials_are_named_once_and_fixed_by_a_reload(start_with_account, bus, mqtt, message):
    bridge = start_with_account(mqtt)
    bridge.wait_for_log(message)
    until(lambda: len(bridge.broker.lines("not authori[sz]ed")) >= 3, what="further attempts")
    bridge.reload({"mqtt": {"username": "meters", "password": PASSWORD}, "buses": [bus]})
    bridge.wait_for_availability("online")
    assert len(bridge.lines("cannot connect")) == 1 and "wr0ng" not in bridge.log()


def test_the_example_broker_lets_each_party_do_its_job_and_no_more(
    tmp_path, certs, start_simulator, start_broker, start_client, start_bridge
):
    shutil.copytree(certs, tmp_path / "certs")
    shutil.copy(EXAMPLE / "acl", tmp_path)
    write_accounts(tmp_path / "passwords", "meters", "viewer", "switcher", "homeassistant")
    port = free_port()
    example = (EXAMPLE / "mosquitto.conf").read_text().replace("/etc/mosquitto", str(tmp_path))
    broker = start_broker(example.replace("listener 8883", f"listener {port} 127.0.0.1") + "log_type all")
    users = {user: start_client(broker, prepare=log_in(user)) for user in ("viewer", "switcher", "homeassistant")}
    sim = start_simulator("pm40:1")
    tls = {"ca_file": str(certs / "ca.crt")}
    mqtt = {"url": f"mqtts://localhost:{port}", "username": "meters", "password": PASSWORD, "tls": tls}
    config = {"mqtt": mqtt, "buses": [sim.bus(device("main", "pm40"))]}
    bridge = start_bridge(config, broker, users["homeassistant"])
    bridge.state("main", "quality")
    for name in ("bridge", "main"):
        bridge.client.wait_for(f"homeassistant/+/meterbridge-meterbridge-{name}/+/config")
    mark = bridge.client.mark()
    bridge.client.publish("homeassistant/status", "online")
    bridge.client.wait_for("homeassistant/+/+/+/config", after=mark)

    users["viewer"].publish("meterbridge/main/set/relay_2", "ON")
    users["switcher"].publish("meterbridge/main/set/relay_2", "ON")
    users["switcher"].publish("meterbridge/main/set/relay_1", {"value": "ON", "for": "100ms"})
    assert users["switcher"].wait_for("meterbridge/main/result").json["ok"]
    users["viewer"].wait_for("meterbridge/main/event")
    assert sim.writes(at=0x5001) == []
    assert {message.topic for message in users["switcher"].messages()} == {"meterbridge/main/result"}

    mark = bridge.client.mark()
    config["buses"] = [sim.bus(device("main", "pm40", poll={"quality": "off"}))]
    bridge.stop()
    bridge.configure(config)
    bridge.start()
    for topic in ("meterbridge/main/state/quality", "homeassistant/+/+/+/config"):
        bridge.client.wait_for(topic, lambda message: not message.payload, mark)
    assert broker.lines("Denied PUBLISH from meterbridge") == [] and len(broker.lines("Denied PUBLISH")) == 2


def test_a_topic_that_the_broker_denies_is_named_in_the_log(tmp_path, bus, start_broker, start_bridge):
    (tmp_path / "acl").write_text("topic read #\ntopic write meterbridge/bridge/#\n")
    bridge = start_bridge({"buses": [bus]}, broker=start_broker(f"acl_file {tmp_path}/acl"))
    bridge.wait_for_log("the broker refuses meterbridge/main/.*not authorized")
