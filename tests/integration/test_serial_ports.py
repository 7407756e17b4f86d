"""Serial ports as Linux has them: drivers that drop settings, other programs on the port, and changing names."""

import os
import subprocess
import termios
from contextlib import contextmanager

import pytest

from harness import device, meterbridge
from harness.preload import build_preload_library

LIVE = {"all": "off", "live": "100ms"}


@pytest.fixture(scope="module")
def mini_uart(tmp_path_factory):
    library = build_preload_library("host_limits", tmp_path_factory.mktemp("shim"))
    return {"LD_PRELOAD": str(library), "MINI_UART": "silent"}


def read(port, *more, env=None):
    return meterbridge("read", "--port", port, "--baud", 38400, "--model", "pm40", "voltage_l1", *more, env=env)


@contextmanager
def held_by_another_program(port):
    descriptor = os.open(port, os.O_RDWR | os.O_NOCTTY)
    with subprocess.Popen(["sleep", "600"], pass_fds=[descriptor]) as holder:
        os.close(descriptor)
        try:
            yield holder
        finally:
            holder.kill()


@pytest.mark.parametrize("failure", ["silent", "einval"])
def test_a_driver_without_parity_is_blamed_instead_of_the_wiring(start_simulator, start_bridge, mini_uart, failure):
    sim = start_simulator("pm40:1", baud=19200, format="8E1")
    sim.fault("dead")
    env = mini_uart | {"MINI_UART": failure}
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", poll=LIVE), timeout="20ms")]}, env=env)
    bridge.wait_for_log(r"main: offline: .*ignores the parity of 8E1 .*dtoverlay=disable-bt.*/dev/ttyAMA0.* 8N1")
    assert bridge.lines("opened .* at 19200 8N1")
    assert len(bridge.lines("error .*parity")) == 1
    bridge.stop()
    done = read(sim.port, "--format", "8O1", "--timeout", "20ms", env=env)
    assert done.returncode == 1
    assert "ignores the parity of 8O1" in done.stderr
    assert "swapping" not in bridge.log() + done.stderr


@pytest.mark.parametrize(("format", "dropped"), [("8N2", "stop bits"), ("8E1", "parity")])
def test_a_meter_that_answers_despite_a_dropped_setting_is_read(start_simulator, mini_uart, format, dropped):
    done = read(start_simulator("pm40:1").port, "--format", format, "--timeout", "10s", env=mini_uart)
    assert (done.returncode, "230" in done.stdout) == (0, True)
    assert f"ignores the {dropped} of {format} and uses 8N1" in done.stderr


@pytest.mark.parametrize("format", ["8N1", "8N2", "8E1", "8O1"])
def test_the_simulators_terminal_takes_any_format_without_a_warning(start_simulator, format):
    done = read(start_simulator("pm40:1", format=format).port, "--format", format, "--timeout", "10s")
    assert (done.returncode, done.stderr) == (0, "")


def test_flow_control_that_an_earlier_program_left_is_cleared(start_simulator):
    sim = start_simulator("pm40:1")
    with open(os.open(sim.port, os.O_RDWR | os.O_NOCTTY), "rb", buffering=0) as port:
        settings = termios.tcgetattr(port)
        settings[0] |= termios.IXON | termios.IXOFF
        settings[2] |= termios.CRTSCTS
        termios.tcsetattr(port, termios.TCSANOW, settings)
        termios.tcflow(port, termios.TCOOFF)
    done = read(sim.port, "--timeout", "10s")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_program_that_had_the_port_first_is_named_and_polling_goes_on(start_meter):
    sim, bridge = start_meter(start=False)
    with held_by_another_program(sim.port) as holder:
        bridge.start()
        bridge.wait_for_log(rf"warning .*also open in another program.*: sleep \(pid {holder.pid}\)\. .*stop that")
        bridge.state("main", voltage_l1=230)


def test_the_program_that_has_locked_the_port_is_named(start_meter, start_bridge):
    sim, first = start_meter()
    second = start_bridge({"mqtt": {"prefix": "second"}, "buses": [sim.bus(device("main", "pm40", poll=LIVE))]})
    assert f"(pid {first.pid})" in second.wait_for_log("it is in use.*")[0]


@pytest.fixture
def adapter(start_simulator, tmp_path):
    """A simulated meter on dev/ttyUSB0, with udev's link to that."""
    sim = start_simulator("pm40:1")
    sim.numbered = tmp_path / "dev/ttyUSB0"
    sim.by_id = tmp_path / "dev/serial/by-id/usb-FTDI_FT232R_USB_UART_A10K4XYZ-if00-port0"
    sim.by_id.parent.mkdir(parents=True)
    sim.numbered.symlink_to(sim.port)
    sim.by_id.symlink_to("../../ttyUSB0")
    return sim


def test_an_adapter_that_returns_under_another_name_is_pointed_out_but_not_opened(adapter, start_bridge):
    bridge = start_bridge({"buses": [adapter.bus(device("main", "pm40", poll=LIVE), port=str(adapter.numbered))]})
    bridge.state("main", voltage_l1=230)
    adapter.unplug()
    adapter.numbered.rename(adapter.numbered.with_name("ttyUSB1"))
    adapter.by_id.unlink()
    adapter.by_id.symlink_to("../../ttyUSB1")
    adapter.plug()
    bridge.wait_for_log(rf"cannot open .*ttyUSB0: .*The same adapter is now .*: set port to {adapter.by_id}")
    assert len(bridge.lines("opened")) == 1
    adapter.numbered.symlink_to(adapter.port)
    bridge.wait_for_log(r"(?s)opened.*opened")
    assert len(bridge.lines(rf"can get another number .* set port to {adapter.by_id}")) == 1


def test_scan_writes_the_adapters_stable_name(adapter):
    done = meterbridge(
        "scan", "--port", adapter.numbered, "--baud", 38400, "--format", "8N1", "--addresses", 1, "--timeout", "3s"
    )
    assert f"port: {adapter.by_id}\n" in done.stdout


def test_a_coils_own_codes_go_out_on_the_wire(start_simulator, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/board.yaml").write_text(
        "groups: {status: [{at: 0, table: coil, name: relay_1, access: control, write: {at: 0, on: 0x0100, off: 0}}]}"
    )
    sim = start_simulator("board:1", mappings=tmp_path / "models")
    target = ["--port", sim.port, "--baud", 38400, "--mappings", tmp_path / "models", "--model", "board"]
    for value, frame in ("on", "01 05 00 00 01 00"), ("off", "01 05 00 00 00 00"):
        done = meterbridge("write", *target, "--timeout", "3s", "--trace", "relay_1", value)
        assert "(read back)" in done.stdout
        assert frame in done.stderr
        assert sim.get("relay_1") is (value == "on")


@pytest.mark.parametrize(
    ("zone", "timezone", "warned"),
    [("UTC", None, True), ("Nowhere/Missing", None, True), ("Europe/London", None, False), ("UTC", "UTC", False)],
)
def test_clock_sync_warns_if_it_sets_utc_for_lack_of_a_zone(tmp_path, zone, timezone, warned):
    (tmp_path / "site.yaml").write_text(
        "mqtt: {url: mqtt://localhost}\n"
        "buses: [{name: a, port: /dev/null, devices: [{name: main, model: pm40, address: 1, clock_sync: on}]}]\n"
        + (f"timezone: {timezone}\n" if timezone else "")
    )
    done = meterbridge("check", "--config", tmp_path / "site.yaml", env={"TZ": zone})
    assert done.returncode == 0
    assert ("to UTC" in done.stderr and "timezone:" in done.stderr) == warned


@pytest.mark.parametrize(("zone", "warned"), [("UTC", True), ("Asia/Taipei", False)])
def test_setting_a_clock_to_now_warns_likewise(start_simulator, zone, warned):
    target = ["--port", start_simulator("pm40:1").port, "--baud", 38400, "--model", "pm40", "--timeout", "3s"]
    done = meterbridge("write", *target, "--allow", "settings", "clock", "now", env={"TZ": zone})
    assert done.returncode == 0
    assert ("timezone:" in done.stderr) == warned
