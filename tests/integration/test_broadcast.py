"""`write --broadcast`, directly and through the running bridge."""

import json

import pytest
from pymodbus.client import ModbusTcpClient

from harness import LONG_TIMEOUT, SHORT_TIMEOUT, WAIT_TIMEOUT, device, free_port, meterbridge, until
from harness.pymodbus_names import to_unit

CT_RATIO = 0x0010  # from the S6-300's manual


def expect(done, status, text):
    assert (done.returncode, text in done.stdout + done.stderr) == (status, True), done.stdout + done.stderr


def on_port(sim, *more):
    return [
        "--port",
        sim.port,
        "--baud",
        sim.baud,
        "--model",
        "s6-300",
        "--timeout",
        LONG_TIMEOUT,
        "--broadcast",
        *more,
    ]


def meters(*allows):
    return [
        device(f"m{unit}", "s6-300", unit, allow=allow, poll={"all": "off"}) for unit, allow in enumerate(allows, 1)
    ]


@pytest.mark.parametrize("mode", ["rtu", "ascii"])
def test_one_frame_sets_every_meter(start_simulator, mode):
    sim = start_simulator("s6-300:1-3", mode=mode)
    write = ["write", *on_port(sim, "--mode", mode, "--allow", "settings"), "ct_ratio", "80"]
    expect(meterbridge(*write), 2, "add --confirm meter")
    assert not sim.exchanges()
    expect(meterbridge(*write, "--confirm", "meter"), 0, "ct_ratio: 80 (read back)")
    assert [sim.get("ct_ratio", unit=unit) for unit in (1, 2, 3)] == [80, 80, 80]
    assert [(write["unit"], write["function"]) for write in sim.writes()] == [(0, 6)]


def test_a_meter_whose_address_is_unknown_gets_one(start_simulator):
    sim = start_simulator("s6-300:77")
    done = meterbridge("write", *on_port(sim, "--allow", "maintenance", "--confirm", "meter"), "address", "5")
    expect(done, 0, "address: 5 (read back)")


def test_a_gateway_is_refused(start_simulator):
    sim = start_simulator("s6-300:1", transport="tcp")
    done = meterbridge("write", *on_port(sim, "--allow", "settings", "--confirm", "meter"), "ct_ratio", "80")
    expect(done, 2, "needs a serial port")
    assert not sim.exchanges()


def test_each_configured_meter_is_read_back(start_simulator, start_bridge):
    sim = start_simulator("s6-300:1-3")
    sim.fault("ignore_write", unit=2)
    bridge = start_bridge({"buses": [sim.bus(*meters(*[["settings"]] * 3))]}, start=False)
    write = ["write", "--config", bridge.config_file, "--device", "m1", "--broadcast", "--confirm", "m1"]
    done = meterbridge(*write, "--json", "ct_ratio", "80")
    expect(done, 1, "read back from m1, m3, but m2 reads")
    assert json.loads(done.stdout)["error"] == "not_confirmed"
    assert len(sim.writes()) == 1


def test_the_running_bridge_keeps_to_its_own_allow(start_simulator, start_bridge):
    sim = start_simulator("s6-300:1-2")
    bridge = start_bridge({"buses": [sim.bus(*meters(["settings"], []))]})
    bridge.wait_for_availability("online", "m2")
    done = meterbridge("write", *on_port(sim, "--allow", "settings", "--confirm", "m1"), "ct_ratio", "80")
    expect(done, 2, "also reaches m2, which lacks the access level settings")
    assert not sim.writes()


def test_the_pass_through_forgets_what_a_broadcast_changes(start_simulator, start_bridge, resources):
    sim = start_simulator("s6-300:1-2")
    port = free_port()
    serve = [{"listen": f"127.0.0.1:{port}", "bus": "panel", "max_age": "1h"}]
    bridge = start_bridge({"buses": [sim.bus(*meters(["settings"]), timeout=SHORT_TIMEOUT)], "serve": serve})
    bridge.wait_for_availability("online", "m1")
    client = ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT, retries=0)
    until(client.connect, what="the pass-through to listen")
    resources.others.callback(client.close)

    def ratio_of_unconfigured_meter():
        return until(lambda: getattr(client.read_holding_registers(CT_RATIO, count=1, **to_unit(2)), "registers", None))

    assert ratio_of_unconfigured_meter() != [80]
    expect(
        meterbridge("write", *on_port(sim, "--allow", "settings", "--confirm", "m1"), "ct_ratio", "80"), 0, "from m1"
    )
    assert ratio_of_unconfigured_meter() == [80]
    assert bridge.wait_for("m1/result")["ok"]
