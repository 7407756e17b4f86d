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


def test_a_drop_or_a_jump_is_null_and_the_true_level_returns(start_meter):
    sim, bridge = start_meter(poll=POLL)
    bridge.state("main", "energy", active_energy_import=12000)
    for false, true in [(0, 12000.1), (11999.9, 12000.2), (99_000_000, 12000.3)]:
        show(sim, bridge, false, None)
        show(sim, bridge, true, true)
    assert levels(bridge) == {12000, 12000.1, 12000.2, 12000.3, None}
    assert bridge.messages("main/event") == []


def test_a_net_counter_may_fall(start_meter):
    sim, bridge = start_meter(poll=POLL)
    lower = round(bridge.state("main", "energy")["active_energy"] - 0.5, 1)
    sim.set("active_energy", lower)
    bridge.state("main", "energy", active_energy=lower)


def test_a_new_level_that_lasts_is_accepted_with_an_event(start_meter):
    sim, bridge = start_meter(poll=POLL, counters={"settle": "2s"})
    bridge.state("main", "energy", active_energy_import=12000)
    sim.set(IMPORT, 3)
    event = bridge.wait_for("main/event")
    assert [event[key] for key in ("event_type", "point", "from", "to")] == ["counter_reset", IMPORT, 12000, 3]
    bridge.state("main", "energy", active_energy_import=3)
    assert levels(bridge) == {12000, None, 3}


def test_the_bridges_own_reset_is_accepted_at_once(start_meter):
    _, bridge = start_meter("ohr-c500", poll=POLL, allow=["maintenance"])
    bridge.state("main", "energy", active_energy_import=12000)
    assert bridge.command("main", "reset_energy", {"confirm": "main"})["ok"]
    bridge.state("main", "energy", active_energy_import=0)


def test_the_baseline_survives_kill_9(start_meter):
    sim, bridge = start_meter(poll=POLL)
    until(lambda: bridge.stored("SELECT 1 FROM baselines"), what="the baseline to be stored")
    bridge.kill()
    bridge.wait_until("offline")  # the last will follows the last reading of the killed process
    sim.set(IMPORT, 0)
    bridge.start()
    assert bridge.wait_for_states("main", "energy")[IMPORT] is None
    show(sim, bridge, 12000.1, 12000.1)
    assert 0 not in levels(bridge)
