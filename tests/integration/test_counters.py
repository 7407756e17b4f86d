"""What the bridge knows of an energy counter outlasts a crash, and the loss of the store or of the broker's copy."""

import shutil

import pytest

from harness import until

POLL = {"all": "off", "energy": "100ms"}
IMPORT = "active_energy_import"


def show(sim, bridge, value, published):
    sim.set(IMPORT, value)
    bridge.wait_for_states("main", "energy")
    bridge.state("main", "energy", active_energy_import=published)


def levels(bridge):
    return {state[IMPORT] for state in bridge.messages("main/state/energy")}


def test_the_baseline_survives_kill_9(start_meter):
    sim, bridge = start_meter(poll=POLL)
    until(lambda: bridge.run_sql("SELECT 1 FROM baselines"), what="the baseline to be stored")
    bridge.kill()
    bridge.wait_for_availability("offline")  # the last will follows the last reading of the killed process
    sim.set(IMPORT, 0)
    bridge.start()
    assert bridge.wait_for_states("main", "energy")[IMPORT] is None
    show(sim, bridge, 12000.1, 12000.1)
    assert 0 not in levels(bridge)


@pytest.mark.parametrize("lost", ["retained_messages", "state_folder"])
def test_the_offset_survives_kill_9_and_the_loss_of_one_copy(start_meter, lost):
    sim, bridge = start_meter(poll=POLL, counters={"settle": "500ms"})
    bridge.state("main", "totals", active_energy_import_continuous=12000)
    show(sim, bridge, 10, 10)  # a new meter
    show(sim, bridge, 11, 11)
    bridge.state("main", "totals", active_energy_import_continuous=12001)
    bridge.kill()
    bridge.wait_for_availability("offline")
    sim.set(IMPORT, 13.5)  # used while the bridge is down
    if lost == "state_folder":
        shutil.rmtree(bridge.state_dir)
        bridge.start()
    else:
        bridge.broker.kill()
        bridge.start()
        bridge.restart_broker()
    bridge.state("main", "totals", active_energy_import_continuous=12003.5)
    published = {totals[f"{IMPORT}_continuous"] for totals in bridge.messages("main/+/totals")}
    assert published - {None} == {12000, 12001, 12003.5}


def test_the_documented_steps_start_a_continuous_value_again(start_meter, client):
    sim, bridge = start_meter(poll=POLL, counters={"settle": "500ms"})
    bridge.state("main", "totals", active_energy_import_continuous=12000)
    show(sim, bridge, 10, 10)
    bridge.stop()
    bridge.run_sql("DELETE FROM baselines WHERE device = 'main'")
    for topic in ("main/counters", "main/state/totals"):
        client.publish(bridge.topic(topic), "", retain=True)
    bridge.start()
    bridge.state("main", "totals", active_energy_import_continuous=10)
