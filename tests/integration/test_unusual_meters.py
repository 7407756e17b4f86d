"""Wide registers, unusual codings and a vendor's function in the real program. Values are from docs/simulator.md."""

import json

import pytest
from pymodbus.client import ModbusTcpClient

from harness import LONG_TIMEOUT, ROOT, WAIT_TIMEOUT, device, free_port, meterbridge, until
from harness.pymodbus_names import to_unit

MAPPINGS = ROOT / "tests/unit/mappings"
TRANSPORTS = ["serial", "tcp", "rtu+tcp"]


def on_meter(command, sim, *more):
    line = ["--port", sim.port, "--baud", sim.baud, "--timeout", LONG_TIMEOUT, "--address", 1]
    return meterbridge(command, *line, "--mappings", MAPPINGS, *more)


def read_json(sim, *more):
    done = on_meter("read", sim, "--json", *more)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_wide_registers_are_read_and_written(start_simulator, transport):
    sim = start_simulator("wide-meter:1", transport=transport, mappings=MAPPINGS)
    sim.set("active_power", -1234.5)
    groups = read_json(sim, "--model", "wide-meter")
    assert (groups["live"]["voltage_l1"], groups["live"]["active_power"]) == (230, -1234.5)
    assert (groups["energy"]["active_energy_import"], groups["info"]["model_code"]) == (5000, 0x194)
    assert sim.exchanges(at=0x48, count=8)
    assert sim.registers(0x4E) == [0x0100, 0]
    done = on_meter("write", sim, "--model", "wide-meter", "--allow", "settings", "power_limit", "100000")
    assert done.returncode == 0, done.stderr
    assert sim.registers(0x60) == [0x0001, 0x86A0]


def test_raw_names_the_register_size_and_shows_swapped_bytes(start_simulator):
    sim = start_simulator("wide-meter:1", mappings=MAPPINGS)
    sim.set_registers(0x49, [0x9A19, 0x6643])
    rows = read_json(sim, "--raw", "0x47+3", "--register-size", "4")
    assert [(row["address"], row["hex"]) for row in rows] == [(0x47, None), (0x48, "00231860"), (0x49, "9A196643")]
    assert (rows[1]["u32"], rows[2]["f32_dcba"]) == (2300000, 230.1)
    done = meterbridge("read", "--port", sim.port, "--baud", sim.baud, "--timeout", "500ms", "--raw", "0x48")
    assert (done.returncode, "--register-size 4" in done.stderr) == (1, True), done.stderr


def test_every_coding_is_simulated(start_simulator):
    sim = start_simulator("odd-codings:1", mappings=MAPPINGS)
    sim.set("active_power", -460.2)
    sim.set("reactive_power", -5)
    groups = read_json(sim, "--model", "odd-codings")
    expected = {"voltage_l1": 230, "current_l1": 5, "active_power": -460.2, "reactive_power": -5, "frequency": 50}
    assert {name: groups["live"][name] for name in expected} == expected
    assert (groups["energy"]["active_energy_import"], groups["energy"]["active_energy_export"]) == (5000, 250)
    sim.set_registers(0, [0x6643, 0x9A19, 0x5B31])
    rows = read_json(sim, "--raw", "0+3")
    assert (rows[0]["f32_badc"], rows[0]["u16_ba"], rows[2]["f16"]) == (230.1, 0x4366, 230.125)


def test_the_service_polls_wide_registers_and_does_not_pass_them_on(start_simulator, start_bridge):
    sim = start_simulator("wide-meter:1", mappings=MAPPINGS)
    port = free_port()
    bus = sim.bus(device("main", "wide-meter", 1, poll={"live": "200ms"}))
    serve = [{"listen": f"127.0.0.1:{port}", "bus": "panel"}]
    bridge = start_bridge({"buses": [bus], "mappings": [str(MAPPINGS)], "serve": serve})
    bridge.state("main", voltage_l1=230, active_power=1092.5)
    assert read_json(sim, "--model", "wide-meter", "frequency")["live"]["frequency"] == 50
    with ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT, retries=0) as client:
        until(client.connect, what="the pass-through to listen")
        assert client.read_holding_registers(0x48, count=2, **to_unit(1)).exception_code == 2
    until(lambda: "four bytes at each of those addresses" in bridge.log())


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_a_pzem_resets_its_energy_and_the_continuous_value_stays(start_meter, transport):
    poll = {"all": "off", "energy": "200ms"}
    sim, bridge = start_meter("pzem-004t", transport=transport, allow=["maintenance"], poll=poll)
    bridge.state("main", "totals", active_energy_import_continuous=5000)
    sim.fault("refuse", function=0x42, exception=1, times=1)
    assert bridge.command("main", "reset_energy", {"value": True, "confirm": "main"})["error"] == "refused"
    assert sim.get("active_energy_import") == 5000
    done = meterbridge("write", "--config", bridge.config_file, "reset_energy", "true", "--confirm", "main")
    assert done.returncode == 0, done.stderr
    bridge.state("main", "energy", active_energy_import=0)
    assert bridge.next_state("main", "totals")["active_energy_import_continuous"] == 5000
    assert len(sim.exchanges(function=0x42)) == 2


def test_a_client_cannot_reach_a_vendors_function_by_a_write_to_address_0(start_meter):
    port = free_port()
    serve = [{"listen": f"127.0.0.1:{port}", "bus": "panel", "allow": ["maintenance"]}]
    sim, _ = start_meter("pzem-004t", top={"serve": serve}, allow=["maintenance"])
    with ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT, retries=0) as client:
        until(client.connect, what="the pass-through to listen")
        assert client.write_register(0, 1, **to_unit(1)).exception_code == 2
    assert not sim.exchanges(function=0x42)
