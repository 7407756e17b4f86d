"""Commands when the meter, the line or the sender misbehaves."""

import json
import time

import pytest

from harness import SANITIZED, device, until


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
    bridge.wait_for_availability("online")
    bridge.client.publish(bridge.topic(filling("/set/a")), "ON")
    assert bridge.wait_for("x" * 128 + "/result")["error"] == "unknown_point"
    bridge.wait_for_states("main", times=10)
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert bridge.lines("mqtt: lost") == []


def test_a_flood_gets_busy_and_neither_starves_polling_nor_grows_memory(start_simulator, start_bridge):
    sim = start_simulator("pm40:1")
    main = device("main", "pm40", 1, poll={"all": "off", "live": "100ms"})
    bridge = start_bridge({"buses": [sim.bus(main)]})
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
