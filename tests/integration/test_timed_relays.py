"""Commands with `for`: the relay always switches back when its timer expires, and never earlier."""

from harness import SHORT_TIMEOUT, until

ON, OFF = [0x5555], [0xAAAA]


def words(sim):
    return [write["words"] for write in sim.writes(at=0x5000)]


def wait_past_the_timer(bridge):
    """Waits until the timer of relay_1 would have expired, by running a longer timer on relay_2."""
    assert bridge.command("main", "relay_2", {"value": "ON", "for": "5s"})["ok"]
    bridge.wait_for("main/event", lambda event: event["point"] == "relay_2")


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


def test_a_later_command_cancels_the_switch_back_timer_even_across_a_crash(start_meter):
    sim, bridge = start_meter()
    bridge.send("main", "relay_1", {"value": "ON", "for": "4s"})
    bridge.send("main", "relay_1", {"value": "ON", "id": "stay"})
    assert bridge.wait_for("main/result", lambda result: result["id"] == "stay")["ok"]
    bridge.kill()
    bridge.start()
    wait_past_the_timer(bridge)
    assert words(sim) == [ON, ON]


def test_switching_back_is_retried_until_the_meter_returns(start_meter):
    sim, bridge = start_meter(bus={"timeout": SHORT_TIMEOUT})
    assert bridge.command("main", "relay_1", {"value": "ON", "for": "4s"})["ok"]
    sim.unplug()
    bridge.wait_for_log("could not be switched back")
    sim.plug()
    bridge.wait_for("main/event")
    assert sim.get("relay_1") is False


def test_a_switch_back_timer_does_not_pass_to_another_meter_of_the_same_name(start_simulator, start_bridge):
    sim = start_simulator("pm40:1-2")
    config = {"buses": [sim.bus({"name": "main", "model": "pm40", "address": 1, "poll": {"all": "off"}})]}
    bridge = start_bridge(config)
    assert bridge.command("main", "relay_1", {"value": "OFF", "for": "1h"})["ok"]
    bridge.kill()
    bridge.stored("UPDATE duties SET due = 0")
    config["buses"][0]["devices"][0]["address"] = 2
    bridge.configure(config)
    bridge.start()
    bridge.wait_for_log("relay_1 is not switched back")
    assert sim.writes(unit=2) == []
