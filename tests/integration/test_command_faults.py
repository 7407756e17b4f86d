"""Commands when the meter, the line or the sender misbehaves."""

import json
import time

import pytest

from harness import SANITIZED, SHORT_TIMEOUT, device, until


def test_a_write_that_shows_a_second_later_is_confirmed_without_bouncing(start_meter):
    sim, bridge = start_meter(poll={"all": "off", "status": "100ms"})
    sim.fault("delay_write", seconds=1)
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert sim.get("relay_1") is True
    bridge.wait_for_states("main", "status")
    shown = [state["relay_1"] for state in bridge.messages("main/state/status")]
    assert shown == sorted(shown) and shown[-1]
    assert len(sim.writes()) == 1


def test_a_lost_acknowledgement_is_recovered_by_the_read_back(start_meter):
    sim, bridge = start_meter(bus={"timeout": SHORT_TIMEOUT})
    sim.fault("lose_ack")
    assert bridge.command("main", "relay_1", "ON")["value"] is True
    assert len(sim.writes()) == 1


def test_a_lost_write_is_repeated_unless_it_is_dangerous(start_meter):
    sim, bridge = start_meter("ohr-c500", allow=["settings", "maintenance"], bus={"timeout": SHORT_TIMEOUT})
    sim.fault("dead", function=6, times=1)
    assert bridge.command("main", "ct_ratio", "20")["ok"]
    assert len(sim.writes(at=0x0904)) == 2
    sim.fault("dead", function=6, times=1)
    result = bridge.command("main", "reset_energy", {"confirm": "main"})
    assert result["error"] == "no_reply" and "may or may not" in result["message"]
    bridge.wait_for_states("main")
    assert len(sim.writes(at=0x0B00)) == 1


def test_an_exception_is_reported_as_refused(start_meter):
    sim, bridge = start_meter()
    sim.fault("refuse", function=16, exception=4)
    assert bridge.command("main", "relay_1", "ON")["error"] == "refused"
    assert len(sim.writes()) == 1


def test_after_its_lifetime_a_command_fails_and_is_never_sent(start_meter):
    sim, bridge = start_meter(bus={"timeout": SHORT_TIMEOUT})
    sim.fault("dead", function=16)
    assert bridge.command("main", "relay_1", "ON")["error"] == "no_reply"
    tries = sim.writes()
    assert len(tries) > 1 and tries[-1]["start"] - tries[0]["start"] < 5.5
    sim.clear()
    bridge.wait_for_states("main", times=10)
    assert sim.writes() == tries and sim.get("relay_1") is False
    assert len(bridge.messages("main/result")) == 1


@pytest.mark.parametrize("who", ["broker", "bridge"])
def test_a_command_that_expired_during_a_stall_moves_no_relay(start_meter, broker, who):
    sim, bridge = start_meter(top={"mqtt": {"keepalive": "1m"}})
    assert bridge.command("main", "relay_2", "OFF")["ok"]
    stalled = broker if who == "broker" else bridge
    stalled.pause()
    bridge.client.paho.publish(bridge.topic("main/set/relay_1"), '{"value": "ON", "id": "old"}')
    time.sleep(6)  # longer than a command's lifetime of 5 s
    stalled.resume()
    assert bridge.wait_for("main/result", lambda result: result["id"] == "old")["error"] == "busy"
    until(lambda: bridge.command("main", "relay_2", "ON")["ok"])
    assert sim.writes(at=0x5000) == []


def test_the_longest_topics_cost_no_connection(start_meter):
    _, bridge = start_meter(start=False)

    def filling(ending):
        return "x" * (65535 - len(bridge.topic(ending))) + ending

    bridge.client.publish(bridge.topic(filling("/availability")), "online", retain=True)
    bridge.start()
    bridge.wait_until("online")
    bridge.client.publish(bridge.topic(filling("/set/a")), "ON")
    assert bridge.wait_for("x" * 128 + "/result")["error"] == "unknown_point"
    bridge.wait_for_states("main", times=10)
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert bridge.lines("mqtt: lost") == []


def test_a_command_goes_ahead_of_waiting_polls(start_simulator, start_bridge):
    sim = start_simulator("pm40:1-8", reply_time="200ms")
    bridge = start_bridge({"buses": [sim.bus(*[device(f"m{n}", "pm40", n) for n in range(1, 9)], timeout="2s")]})
    bridge.wait_until("online")
    before = len(sim.exchanges())
    assert bridge.command("m8", "relay_1", "ON")["ok"]
    # Some 200 reads are due, of which a few may pass while the command crosses the broker.
    assert sim.exchanges(before).index(sim.writes()[0]) < 15


def test_a_flood_gets_busy_and_neither_starves_polling_nor_grows_memory(start_broker, start_simulator, start_bridge):
    sim = start_simulator("pm40:1")
    main = device("main", "pm40", 1, poll={"all": "off", "live": "100ms"})
    bridge = start_bridge({"buses": [sim.bus(main)]}, broker=start_broker("max_queued_messages 0"))
    bridge.state("main")
    # A batch overfills the queue of 256 commands, yet takes far less memory than the limit even if it arrives at once.
    sizes, batch = [], 500
    for first in range(0, 10 * batch, batch):
        mark = bridge.client.mark()
        for number in range(first, first + batch):
            payload = json.dumps({"value": number % 2 == 0, "id": number}) + " " * 1000
            bridge.client.paho.publish(bridge.topic("main/set/relay_1"), payload)
        bridge.wait_for("main/result", lambda result, last=first + batch - 1: result["id"] >= last - 100, mark)
        sizes.append(bridge.resident_kib())
    until(lambda: len(bridge.client.messages(bridge.topic("main/result"))) >= 10 * batch, what="every result")
    results = bridge.messages("main/result")
    assert sorted(result["id"] for result in results) == list(range(10 * batch))
    assert {"busy", None} <= {result.get("error") for result in results} <= {"busy", None, "no_reply"}
    writes = sim.writes()
    assert [poll for poll in sim.exchanges(at=0x1150) if writes[0]["start"] < poll["start"] < writes[-1]["start"]]
    assert SANITIZED or sizes[-1] - sizes[3] < 3000, sizes
