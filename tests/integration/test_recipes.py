"""Runs the lines of docs/recipes.md. The expected values are the simulator's, from docs/simulator.md.

"Today's kWh" needs a midnight, so tests/unit/counters/daily_energy_test.cpp runs it on simulated time.
"""

import pytest

from harness import device
from harness.recipes import recipe_blocks, recipe_config

FAST = {"all": "off", "live": "300ms", "energy": "300ms"}


@pytest.fixture
def follow(start_simulator, start_bridge):
    def start(heading, *meters):
        sim = start_simulator(*meters, baud=0, reply_time="0s")
        return sim, start_bridge(recipe_config(heading, sim, poll=FAST))

    return start


def test_a_backward_ct(follow):
    sim, bridge = follow("A backward CT", "sdm630:1")
    sim.install(reversed_ct=[2])
    assert sim.get("active_power_l2") < 0
    live = bridge.wait_for_states("grid")
    assert (live["active_power_l2"], live["active_power"]) == pytest.approx((877.8, 2622.95))


def test_a_multiplier(follow):
    _, bridge = follow("A multiplier", "sdm630:1")
    bridge.state("grid", voltage_l1=230, current_l1=200, active_power_l1=43700)
    bridge.state("grid", "energy", active_energy_import=480000)


def test_replacing_a_meter(start_simulator, start_bridge):
    sim = start_simulator("sdm630:1", "em340:2", baud=0, reply_time="0s")
    sim.set("active_energy_import", 3.5, unit=2)
    bridge = start_bridge({"buses": [sim.bus(device("grid", "sdm630", 1, poll=FAST))]})
    bridge.state("grid", "totals", active_energy_import_continuous=12000)
    bridge.reload(recipe_config("Replacing a meter", sim, poll=FAST))
    bridge.state("grid", "energy", active_energy_import=3.5)
    sim.set("active_energy_import", 3.6, unit=2)
    bridge.state("grid", "totals", active_energy_import_continuous=12000.1)


def test_solar_and_house_load(follow):
    sim, bridge = follow("Solar and house load", "sdm630:1", "sdm120:2")
    sim.set("active_power", -600)
    bridge.state("house", active_power=492.5)
    bridge.state("house", "totals", active_energy_import_continuous=0)
    sim.set("active_energy_import", 5000.25, unit=2)
    bridge.state("house", "totals", active_energy_import_continuous=0.25, active_energy_export_continuous=0)


def test_fewer_values(follow):
    _, bridge = follow("Fewer values", "sdm630:1")
    assert set(bridge.state("grid")) == {"time", "active_power"}
    assert set(bridge.state("grid", "energy")) == {"time", "active_energy_import", "active_energy_export"}


def test_one_more_register(start_simulator, start_bridge, tmp_path):
    (tmp_path / "my-meters").mkdir()
    (tmp_path / "my-meters/sdm630.yaml").write_text(recipe_blocks("One more register")[0])
    sim = start_simulator("sdm630:1", baud=0, reply_time="0s", mappings=tmp_path / "my-meters")
    sim.set_registers(0x0052, [0x4148, 0x0000], table="input")  # 12.5 as a float
    config = recipe_config("One more register", sim, block=1, poll=FAST)
    bridge = start_bridge({**config, "mappings": [str(tmp_path / folder) for folder in config["mappings"]]})
    bridge.state("grid", "energy", charge=12.5, active_energy_import=12000)
    assert not bridge.lines("my-meters")
