"""Commands with `for`: the relay always switches back when its timer expires, and never earlier."""

from harness import until

ON, OFF = [0x5555], [0xAAAA]


def words(sim):
    return [write["words"] for write in sim.writes(at=0x5000)]


def test_a_relay_switches_back_after_its_time(start_meter):
    sim, bridge = start_meter()
    assert bridge.command("main", "relay_1", {"value": "ON", "for": "1s"})["ok"]
    event = bridge.wait_for("main/event")
    assert (event["event_type"], event["point"], event["value"]) == ("switched_back", "relay_1", False)
    on, off = sim.writes()
    assert words(sim) == [ON, OFF] and off["start"] - on["start"] >= 1
    assert len(bridge.messages("main/result")) == 1


def test_the_switch_back_timer_is_on_the_disk_before_the_relay_moves(start_meter):
    sim, bridge = start_meter(bus={"timeout": "30s"})
    sim.fault("lose_ack", times=1)
    bridge.send("main", "relay_1", {"value": "ON", "for": "3s"})
    until(sim.writes)
    bridge.kill()
    assert sim.get("relay_1") is True
    bridge.start()
    bridge.wait_for("main/event")
    assert words(sim) == [ON, OFF]
