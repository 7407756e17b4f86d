"""An emulated meter in the running bridge, read by pymodbus. The rules for values are in tests/unit/serve."""

import struct

import pytest
import yaml
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException

from harness import SHORT_TIMEOUT, WAIT_TIMEOUT, device, free_port, meterbridge, until
from harness.pymodbus_names import to_unit

# From Eastron's manual, and the Modbus specification.
TOTAL_POWER = 0x34
IMPORTED_ENERGY = 0x48
TARGET_FAILED_TO_RESPOND = "exception 11"

POLL = {"all": "off", "live": "100ms", "energy": "200ms"}


def read_float(port, address, unit=1):
    """An input register of an SDM630, or text that says why there is none."""
    try:
        with ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT) as client:
            reply = client.read_input_registers(address, count=2, **to_unit(unit))
    except ConnectionException:
        return "no connection"
    if reply.isError():
        return f"exception {getattr(reply, 'exception_code', reply)}"
    return struct.unpack(">f", struct.pack(">HH", *reply.registers))[0]


def wait_for_float(port, address, expected, unit=1):
    until(lambda: read_float(port, address, unit) == expected, what=f"{expected} at {address:#x} of unit {unit}")


def emulate(port, source, model="sdm630", **more):
    # A busy machine must not make the values too old.
    return {"listen": f"127.0.0.1:{port}", "emulate": model, "from": source, "max_age": "1m", **more}


def test_a_first_start_without_a_broker_serves_powers_and_counters(start_simulator, start_broker, start_bridge):
    sim = start_simulator("b23:1", baud=115200, reply_time="1ms")
    sim.set("active_power", -1234.5)
    sim.set("active_energy_import", 4321.5)
    port = free_port()
    config = {
        "buses": [sim.bus(device("grid", "b23", 1, poll=POLL))],
        "computed": [{"name": "house", "sum": ["grid"]}],
        "serve": [emulate(port, "grid"), emulate(port, "house", address=2, reverse=True)],
        "homeassistant": "off",
    }
    bridge = start_bridge(config, broker=start_broker(start=False))
    wait_for_float(port, TOTAL_POWER, -1234.5)
    wait_for_float(port, TOTAL_POWER, 1234.5, unit=2)
    wait_for_float(port, IMPORTED_ENERGY, 4321.5)
    wait_for_float(port, IMPORTED_ENERGY, 0, unit=2)

    bridge.restart_broker()
    bridge.state("grid", "totals", active_energy_import_continuous=4321.5)
    bridge.state("house", "totals", active_energy_export_continuous=0)
    assert read_float(port, IMPORTED_ENERGY) == 4321.5
    assert read_float(port, IMPORTED_ENERGY, unit=2) == 0


def test_no_power_is_served_while_the_meter_is_away(start_simulator, start_bridge):
    sim = start_simulator("b23:1", baud=115200, reply_time="1ms")
    sim.set("active_power", 700)
    port = free_port()
    bus = sim.bus(device("grid", "b23", 1, poll=POLL), timeout=SHORT_TIMEOUT)
    bridge = start_bridge({"buses": [bus], "serve": [emulate(port, "grid")], "homeassistant": "off"})
    wait_for_float(port, TOTAL_POWER, 700)

    sim.unplug()
    bridge.wait_for_availability("offline", "grid")
    assert read_float(port, TOTAL_POWER) == TARGET_FAILED_TO_RESPOND
    until(lambda: "a request is refused: grid is offline" in bridge.log(), what="the reason in the log")

    sim.set("active_power", 800)
    sim.plug()
    wait_for_float(port, TOTAL_POWER, 800)


@pytest.mark.parametrize("model", ["sdm630", "em340"])
def test_scan_recognises_an_emulated_meter(model, start_simulator, start_bridge):
    sim = start_simulator("b23:1", baud=115200, reply_time="1ms")
    port = free_port()
    config = {"buses": [sim.bus(device("grid", "b23", 1, poll=POLL))], "serve": [emulate(port, "grid", model)]}
    bridge = start_bridge(config | {"homeassistant": "off"})
    bridge.state("grid")
    bridge.wait_for("grid/state/totals", lambda totals: totals["active_energy_import_continuous"])
    done = meterbridge("scan", "--port", f"tcp://127.0.0.1:{port}", "--addresses", "1")
    assert done.returncode == 0, done.stderr
    assert [found["model"] for found in yaml.safe_load(done.stdout)["buses"][0]["devices"]] == [model]


@pytest.mark.parametrize("listen_only", [False, True])
def test_check_lists_what_the_source_never_has(tmp_path, listen_only):
    file = tmp_path / "meterbridge.yaml"
    config = {
        "mqtt": {"url": "mqtt://127.0.0.1"},
        "buses": [{"name": "panel", "port": "/dev/ttyUSB0", "devices": [device("grid", "sdm230", 1)]}],
        "serve": [{"listen": "127.0.0.1:5020", "emulate": "sdm630", "from": "grid"}],
    }
    config["buses"][0]["listen_only"] = listen_only
    file.write_text(yaml.safe_dump(config))
    done = meterbridge("check", "--config", file)
    assert done.returncode == 0, done.stderr
    assert ("grid is only listened to" in done.stdout) == listen_only
    missing = done.stdout.partition("not available from grid")[2]
    assert "voltage_l2, voltage_l3" in missing
    assert "active_energy_import_l2, active_energy_import_l3" in " ".join(missing.split())
    assert "voltage_{l12,l23,l31}" in missing
    assert "quality    all 12 values" in missing
    assert "active_power_l1" not in missing
    assert done.stderr == ""
