"""`read`, `write`, `scan` and `doctor` on a port that the running bridge holds."""

import json
import os
import re
import shutil
import socket
import stat
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from harness import BINARY, LONG_TIMEOUT, WAIT_TIMEOUT, Process, device, meterbridge, until

NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
needs_root = pytest.mark.skipif(os.getuid() != 0, reason="only root can act as another user")


def on_port(port, model="pm40", address=1):
    """Names a meter without the bridge's configuration, its baud or its state folder."""
    return ["--port", port, "--model", model, "--address", address, "--timeout", LONG_TIMEOUT]


def configured(bridge):
    return ["--config", bridge.config_file]


def voltage(*target):
    done = meterbridge("read", *target, "--json", "voltage_l1")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["live"]["voltage_l1"]


def expect(done, status, text):
    assert (done.returncode, text in done.stdout + done.stderr) == (status, True), done.stdout + done.stderr


def control_socket(bridge):
    [file] = until(lambda: list(bridge.state_dir.glob("control-*.sock")), what="the control socket")
    return file


def connect(bridge):
    """A connection to the control socket, and the first line that comes on it."""
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(WAIT_TIMEOUT)
    folder = os.open(bridge.state_dir, os.O_RDONLY)
    connection.connect(f"/proc/self/fd/{folder}/{control_socket(bridge).name}")
    os.close(folder)
    with connection.makefile() as lines:
        return connection, json.loads(lines.readline())


@pytest.fixture
def start_command(resources):
    """Starts a subcommand without waiting for it."""

    def start(*args):
        command = Process([BINARY, *args], resources.folder("command") / "command.log")
        resources.others.callback(command.kill)
        command.spawn()
        return command

    return start


@pytest.mark.parametrize("transport", ["serial", "tcp", "rtu+tcp"])
def test_read_and_write_work_by_any_name_of_the_port(start_meter, transport):
    sim, bridge = start_meter(transport=transport)
    other_name = os.path.realpath(sim.port) if transport == "serial" else sim.port.replace("127.0.0.1", "localhost")
    assert voltage(*configured(bridge)) == 230
    done = meterbridge("read", *on_port(other_name), "voltage_l1", "--trace")
    assert (done.returncode, done.stdout.split()) == (0, ["live", "voltage_l1", "230", "V"]), done.stderr
    assert re.search(r"> 1: read holding 0x1\S+ .*\n.* < reply after", done.stderr)
    assert "pauses" not in done.stderr

    expect(meterbridge("write", *on_port(other_name), "relay_1", "on"), 0, "relay_1: true (read back)\n")
    result = bridge.wait_for("main/result")
    assert (result["point"], result["ok"], sim.get("relay_1")) == ("relay_1", True, True)
    assert not bridge.lines("offline|master")


def test_raw_scan_and_doctor_reach_a_meter_that_is_not_configured(start_simulator, start_bridge):
    sim = start_simulator("pm40:1", "sdm630:2")
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1))]})
    bridge.state("main")
    sim.set_registers(0, [0x4366, 0x199A], unit=2, table="input")
    done = meterbridge("read", *on_port(sim.port, "sdm630", 2), "--raw", "0+2", "--table", "input", "--json")
    assert json.loads(done.stdout)[0]["f32"] == 230.1, done.stderr
    line = ["--port", sim.port, "--baud", sim.baud, "--format", "8N1", "--timeout", LONG_TIMEOUT]
    expect(meterbridge("scan", *line, "--addresses", "2"), 0, "model: sdm630")
    expect(meterbridge("doctor", *on_port(sim.port, "sdm630", 2), "--watch", "0"), 0, "No fault found")
    assert not sim.writes()


def test_a_write_finds_its_meter_on_any_bus_of_a_gateway(start_simulator, start_bridge):
    sim = start_simulator("pm40:1-2", transport="tcp")
    bridge = start_bridge({"buses": [sim.bus(device(f"m{unit}", "pm40", unit), name=f"b{unit}") for unit in (1, 2)]})
    bridge.state("m2")
    expect(meterbridge("write", *on_port(sim.port, address=2), "relay_1", "on"), 0, "true")
    assert bridge.wait_for("m2/result")["ok"]
    assert [write["unit"] for write in sim.writes()] == [2]


def test_the_bridge_switches_back_unless_a_later_write_cancels_that(start_meter):
    sim, bridge = start_meter()
    expect(meterbridge("write", *configured(bridge), "relay_1", "on", "--for", "100ms"), 0, "true (read back)")
    assert bridge.wait_for("main/event")["event_type"] == "switched_back"
    assert sim.get("relay_1") is False
    expect(meterbridge("write", *configured(bridge), "relay_1", "on", "--for", "1h"), 0, "true")
    assert bridge.run_sql("SELECT point FROM duties") == [("relay_1",)]
    expect(meterbridge("read", *on_port(sim.port), "--baud", 2400), 1, "switch")
    expect(meterbridge("write", *on_port(sim.port), "relay_1", "on"), 0, "true")
    assert bridge.run_sql("SELECT point FROM duties") == []


def test_a_write_must_agree_with_the_bridge(start_meter):
    sim, _ = start_meter(allow=["control", "maintenance"])
    meter = on_port(sim.port)
    for args, advice in [
        ([*meter, "--allow", "settings", "ct_ratio", "40"], "add settings to allow for the device main"),
        ([*meter, "--allow", "maintenance", "--confirm", "meter", "password", "5"], "--confirm main"),
        ([*on_port(sim.port, "relay-board"), "relay_1", "on"], "as main (--model pm40)"),
        ([*on_port(sim.port, address=2), "relay_1", "on"], "add the meter to its configuration"),
        ([*meter, "--baud", 2400, "relay_1", "on"], "38400 8N1"),
        ([*meter, "relay_1", "on", "--for", "5"], "with its unit"),
    ]:
        expect(meterbridge("write", *args), 2, advice)
    assert not sim.writes()


def test_a_write_that_a_frozen_bridge_takes_late_is_not_sent(start_meter):
    sim, bridge = start_meter()
    connection, greeting = connect(bridge)
    [bus] = greeting["buses"]
    request = {"do": "write", "device": bus["devices"][0]}
    with connection, connection.makefile() as lines:
        bridge.pause()
        request |= {"point": "relay_1", "payload": "ON", "lifetime": 100_000_000}
        connection.sendall(json.dumps(request).encode() + b"\n")
        time.sleep(0.1)
        bridge.resume()
        assert "nothing was written" in lines.readline()
    assert not sim.writes()


@pytest.mark.parametrize(("end", "answer"), [("kill", "may or may not"), ("stop", "before the write was confirmed")])
def test_a_bridge_that_ends_during_a_write_leaves_a_true_answer(start_meter, start_command, end, answer):
    sim, bridge = start_meter()
    sim.fault("lose_ack")
    command = start_command("write", *configured(bridge), "relay_1", "on")
    until(sim.writes)
    getattr(bridge, end)()
    assert (command.wait(), answer in command.log()) == (1, True), command.log()

    # After a kill, the socket is still there.
    assert voltage(*configured(bridge)) == 230
    bridge.start()
    bridge.state("main")
    assert voltage(*on_port(sim.port)) == 230
    assert control_socket(bridge).is_socket()


@pytest.mark.parametrize("end", ["kill", "pause"])
def test_a_lent_port_comes_back(start_meter, start_command, end):
    sim, bridge = start_meter()
    line = ["--port", sim.port, "--baud", 2400, "--format", "8N1"]
    command = start_command("scan", *line, "--addresses", "100-247")
    sim.wait_for_exchange(unit=101)
    getattr(command, end)()
    assert until(lambda: bridge.next_state("main")["voltage_l1"]) == 230


def test_a_scan_ends_when_a_reload_restarts_the_bus_that_has_lent_its_port(start_meter, start_command):
    sim, bridge = start_meter()
    command = start_command("scan", "--port", sim.port, "--baud", 2400, "--format", "8N1", "--addresses", "100-247")
    sim.wait_for_exchange(unit=101)
    bridge.reload(bridge.config_file.read_text().replace("format: 8N1", "format: 8N2"))
    assert (command.wait(), "a new configuration has changed" in command.log()) == (1, True), command.log()
    assert until(lambda: bridge.next_state("main")["voltage_l1"]) == 230


def test_bridges_that_share_a_deep_folder_serve_their_own_ports(start_simulator, start_bridge, tmp_path):
    folder = tmp_path / ("x" * 120)
    sims = [start_simulator("pm40:1") for _ in range(2)]
    bridges = []
    for number, sim in enumerate(sims):
        sim.set("voltage_l1", 220 + number)
        config = {"state_dir": f"{folder}/", "mqtt": {"prefix": f"site{number}"}, "homeassistant": "off"}
        bridges.append(start_bridge(config | {"buses": [sim.bus(device("main", "pm40", 1))]}))
        bridges[-1].state("main")
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    bridges[0].pause()
    assert voltage(*configured(bridges[1])) == 221
    bridges[0].resume()
    for file in folder.glob("control-*.sock"):
        file.unlink()
    assert [voltage(*on_port(sim.port)) for sim in sims] == [220, 221]


def test_a_bridge_without_its_socket_still_keeps_a_second_master_out(start_meter, unprivileged):
    sim, bridge = start_meter(transport="tcp", start=False)
    unprivileged(bridge)
    bridge.state_dir.mkdir(0o500)
    bridge.start()
    bridge.state("main")
    expect(
        meterbridge("write", *on_port(sim.port), "relay_1", "on"), 1, f"cannot make its socket in {bridge.state_dir}"
    )
    assert not sim.writes()
    bridge.state_dir.chmod(0o700)
    assert voltage(*on_port(sim.port)) == 230


def test_garbage_and_many_clients_are_turned_away(start_meter):
    sim, bridge = start_meter()
    for garbage in b"\xff\x00\n", b'{"do": "read", "unit": 1}\n', b"[" * 1_000_000:
        connection, _ = connect(bridge)
        with connection, suppress(ConnectionError):
            connection.sendall(garbage)
            while connection.recv(4096):
                pass
    with ExitStack() as connections:

        def is_refused():
            connection, first_line = connect(bridge)
            connections.enter_context(closing(connection))
            return "already serves 16" in first_line.get("refusal", "")

        assert any(is_refused() for _ in range(100))
        bridge.wait_for_states("main")
    until(lambda: meterbridge("read", *configured(bridge), "voltage_l1").returncode == 0)
    assert not sim.writes()


@pytest.fixture
def open_folder():
    """A folder of the user nobody's, with a copy of the program. Other users cannot enter pytest's own folders."""
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(BINARY, Path(name, "meterbridge"))
        os.chown(name, 65534, 65534)
        yield Path(name)


@needs_root
def test_other_users_need_the_state_folder_but_not_the_port(open_folder, start_meter):
    folder = open_folder / "state"
    sim, _ = start_meter(top={"state_dir": str(folder)})

    def as_nobody(*args):
        command = [*NOBODY, open_folder / "meterbridge", *args, *on_port(os.path.realpath(sim.port))]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=WAIT_TIMEOUT)

    expect(as_nobody("read"), 1, f"may read its state folder, {folder}. Run the command with sudo")
    folder.chmod(0o755)
    expect(as_nobody("read", "voltage_l1"), 0, "230")
    expect(as_nobody("write", "relay_1", "on"), 1, "only its owner and its group may write")
    expect(as_nobody("read", "--baud", 2400), 1, "only its owner and its group may pause")
    assert not sim.writes()
    folder.chmod(0o750)
    os.chown(folder, 0, 65534)
    expect(as_nobody("write", "relay_1", "on"), 0, "true (read back)")


@needs_root
@pytest.mark.parametrize("transport", ["serial", "tcp"])
def test_another_users_bridge_is_believed_for_its_lock_or_its_folder(
    open_folder, start_simulator, start_bridge, transport
):
    sim = start_simulator("pm40:1", transport=transport)
    port = sim.port
    if transport == "serial":
        port = os.path.realpath(port)
        os.chown(port, 65534, 65534)
    config = {"state_dir": str(open_folder / "state"), "buses": [sim.bus(device("main", "pm40", 1), port=port)]}
    bridge = start_bridge(config, start=False)
    file = shutil.copy(bridge.config_file, open_folder)
    os.chown(file, 65534, 65534)
    bridge.arguments = [*NOBODY, str(open_folder / "meterbridge"), "run", "--config", file]
    bridge.start()
    bridge.state("main")
    status, text = (0, "230") if transport == "serial" else (1, "set STATE_DIRECTORY to its state folder")
    expect(meterbridge("read", *on_port(port), "voltage_l1"), status, text)
    expect(meterbridge("write", *configured(bridge), "relay_1", "on"), 0, "true")
    assert bridge.wait_for("main/result")["ok"]


@needs_root
def test_a_strangers_beacon_is_ignored(start_simulator, start_bridge):
    sim = start_simulator("pm40:1", transport="tcp")
    with socket.socket(socket.AF_UNIX) as beacon:
        beacon.bind(f"\0meterbridge/000000000000/gateway/{sim.port.removeprefix('tcp://')}")
        # A socket belongs to the user who makes it listen. It never answers, so a command that believed it would fail.
        listen = f"import socket; socket.socket(fileno={beacon.fileno()}).listen()"
        subprocess.run([*NOBODY, "/usr/bin/python3", "-c", listen], pass_fds=[beacon.fileno()], check=True)
        assert voltage(*on_port(sim.port)) == 230
        bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1))]})
        bridge.state("main")
        expect(meterbridge("write", *on_port(sim.port), "relay_1", "on"), 0, "true")
        assert bridge.wait_for("main/result")["ok"]
