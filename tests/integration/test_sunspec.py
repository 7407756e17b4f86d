"""The model `sunspec` from end to end. The walk along the chain is tested in tests/unit/poll/sunspec_test.cpp."""

import json

import yaml
from pymodbus.client import ModbusTcpClient

from harness import LONG_TIMEOUT, WAIT_TIMEOUT, device, free_port, meterbridge, until
from harness.pymodbus_names import to_unit


def target(sim, address):
    return ["--port", sim.port, "--timeout", LONG_TIMEOUT, "--model", "sunspec", "--address", address]


def test_scan_finds_the_meters_behind_an_inverter_and_read_uses_its_result(start_simulator, tmp_path):
    sim = start_simulator("sunspec:200,meter_model=213", "sunspec:240,meter=2", transport="tcp", baud=115200)
    done = meterbridge("scan", "--port", sim.port, "--addresses", "200-240")
    assert done.returncode == 0, done.stderr
    found = yaml.safe_load(done.stdout)["buses"][0]["devices"]
    assert [(one["address"], one["model"], one.get("options", {}).get("meter", 1)) for one in found] == [
        (200, "sunspec", 1),
        (240, "sunspec", 1),
        (240, "sunspec", 2),
    ]
    (tmp_path / "found.yaml").write_text(done.stdout)
    for one in found:
        done = meterbridge("read", "--config", tmp_path / "found.yaml", "--device", one["name"], "--json")
        assert done.returncode == 0, done.stderr
        groups = json.loads(done.stdout)
        assert (groups["live"]["voltage_l2"], groups["energy"]["active_energy_import"]) == (231, 12000)


def test_read_and_doctor_say_why_there_is_no_meter(start_simulator):
    sim = start_simulator("sunspec:1", "pm40:2", transport="tcp", baud=115200)
    sim.set_registers(40070, [103], unit=1)
    for command in "read", "doctor":
        done = meterbridge(command, *target(sim, 1))
        assert done.returncode == 1
        assert "SunSpec models 1, 103, and none is a meter" in " ".join((done.stdout + done.stderr).split())
    done = meterbridge("read", *target(sim, 2))
    assert done.returncode == 1
    assert "no SunSpec marker at address 40000, 50000 or 0" in done.stderr


def test_the_service_publishes_the_meter_and_passes_its_chain_through(start_simulator, start_bridge, resources):
    sim, port = start_simulator("sunspec:240,meter_model=213", baud=115200), free_port()
    grid = device("grid", "sunspec", 240, poll={"live": "200ms"})
    bridge = start_bridge({"buses": [sim.bus(grid)], "serve": [{"listen": f"127.0.0.1:{port}", "bus": "panel"}]})
    bridge.state("grid", "live", voltage_l2=231, active_power=2622.95)
    bridge.state("grid", "totals", active_energy_import_continuous=12000)
    bridge.state("grid", "info", manufacturer="Acme")
    bridge.client.wait_for("homeassistant/sensor/+/active_power/config")

    client = ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT, retries=0)
    until(client.connect, what="the pass-through to listen")
    resources.others.callback(client.close)
    assert client.read_holding_registers(40000, count=4, **to_unit(240)).registers == [0x5375, 0x6E53, 1, 66]

    sim.set_registers(40070, [103])
    bridge.state("grid", "live", voltage_l2=None, active_power=None)
    assert not sim.writes()
