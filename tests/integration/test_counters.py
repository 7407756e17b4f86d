"""An energy counter that suddenly drops or jumps is published as null until its new level has lasted."""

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
