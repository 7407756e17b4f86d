"""Brokers that are absent, old, stalled or shared."""

import signal

import pytest

from harness import device, until
from harness.broker_proxy import BrokerProxy

# On an overloaded bus an hourly group waits 30 s for its turn, so `live` must leave room even on a slow computer.
POLL = {"all": "off", "live": "500ms", "info": "1h"}


def test_an_absent_broker_is_logged_once_and_polling_goes_on(start_broker, start_simulator, start_bridge):
    sim, broker = start_simulator("pm40:1"), start_broker(start=False)
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", poll=POLL))]}, broker=broker)
    bridge.wait_for_log("cannot connect")
    sim.wait_for_exchange(len(sim.exchanges()), times=10, at=0x1150)
    bridge.restart_broker()
    bridge.state("main", "info", maker="XS")
    bridge.wait_for_log("mqtt: connected to")
    [line] = bridge.lines("cannot connect")
    assert broker.url in line and "check that the broker is running" in line


def test_a_name_that_does_not_resolve_is_named_and_the_next_url_is_taken(start_meter, broker):
    # An empty label makes the resolver give up without sending a DNS query.
    _, bridge = start_meter(top={"mqtt": {"url": ["mqtt://no..name", broker.url]}})
    bridge.wait_for_log("the name no..name does not resolve")


def test_a_broker_that_restarts_empty_gets_everything_again(start_meter, broker, start_client):
    _, bridge = start_meter(poll=POLL, top={"homeassistant": "on"})
    bridge.state("main", "info")
    broker.kill()
    bridge.restart_broker()
    for topic in ("bridge/info", "bridge/health", "main/meta", "main/state/info", "main/state/live"):
        bridge.wait_for(topic)
    bridge.client.wait_for("homeassistant/+/+/+/config", after=bridge.start_mark)
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert [word.text for word in start_client().retained("+/+/availability").values()] == ["online", "online"]


def test_after_each_reset_of_its_connection_the_bridge_is_online_and_listens(resources, start_meter, broker):
    proxy = resources.others.enter_context(BrokerProxy(broker.url))
    _, bridge = start_meter(top={"mqtt": {"url": proxy.url}})
    for number in range(3):
        mark = bridge.client.mark()
        proxy.reset()
        bridge.wait_for("bridge/info", after=mark)
        # Match by id: if the reset cut off the acknowledgement of the previous result, the bridge sends that again.
        bridge.send("main", "relay_1", {"value": "ON", "id": number})
        assert bridge.wait_for("main/result", lambda result, sent=number: result["id"] == sent)["ok"]


def test_a_stalled_broker_does_not_hold_up_a_stop(start_meter, broker):
    # The keepalive never expires, so the bridge cannot be stopping merely because it has noticed the stall.
    sim, bridge = start_meter(top={"mqtt": {"keepalive": "1h"}})
    broker.pause()
    sim.wait_for_exchange(len(sim.exchanges()), times=5, at=0x1150)
    bridge.signal(signal.SIGTERM)
    assert bridge.wait() == 0


def test_a_stop_while_connecting_is_clean(start_meter, broker):
    sim, bridge = start_meter(start=False)
    broker.pause()
    bridge.start()
    sim.wait_for_exchange(times=3, at=0x1150)
    bridge.stop()


@pytest.mark.parametrize("reaction", ["refuse", "hang up"])
def test_a_broker_without_mqtt_5_gets_a_3_1_1_connection(resources, start_meter, broker, reaction):
    proxy = resources.others.enter_context(BrokerProxy(broker.url, on_mqtt5=reaction))
    _, bridge = start_meter(top={"mqtt": {"url": proxy.url}})
    assert bridge.command("main", "relay_1", "ON")["ok"]
    bridge.wait_for_log(r"connected to .* with MQTT 3\.1\.1")
    assert bridge.lines("error") == []


def test_mqtt_5_that_is_demanded_and_refused_is_named(resources, start_meter, broker):
    proxy = resources.others.enter_context(BrokerProxy(broker.url, on_mqtt5="refuse"))
    _, bridge = start_meter(top={"mqtt": {"url": proxy.url, "version": "5"}}, start=False)
    bridge.start()
    bridge.wait_for_log("does not speak this version of MQTT")


def test_a_list_of_brokers_fails_over_and_back(start_meter, broker, start_broker, start_client):
    spare = start_broker()
    observer = start_client(spare)
    _, bridge = start_meter(top={"mqtt": {"url": [broker.url, spare.url]}})
    assert observer.messages() == []
    broker.kill()
    observer.wait_for("meterbridge/main/state/live")
    observer.publish("meterbridge/main/set/relay_1", "ON")
    assert observer.wait_for("meterbridge/main/result").json["ok"]
    bridge.restart_broker()
    spare.kill()
    assert bridge.command("main", "relay_1", "OFF")["ok"]


def test_two_bridges_have_distinct_and_stable_identities(start_meter, broker):
    poll = {"all": "off", "status": "1s"}
    bridges = [
        start_meter(poll=poll, top={"mqtt": {"prefix": p}, "homeassistant": "on"})[1] for p in ("site/a", "site/b")
    ]
    bridges[0].stop()
    bridges[0].start()
    for bridge in bridges:
        assert bridge.command("main", "relay_1", "ON")["ok"]
        assert bridge.lines("lost|another bridge") == []
    ids = [line.split(" as ")[1].split()[0] for line in broker.lines("connected .* as meterbridge")]
    assert ids[0] == ids[2] != ids[1] and len(ids) == 3
    relays = "homeassistant/switch/+/relay_1/config"
    until(lambda: len({message.json["uniq_id"] for message in bridges[0].client.messages(relays)}) == 2)


def test_a_duplicate_prefix_is_named(start_meter):
    _, first = start_meter()
    _, second = start_meter()
    first.wait_for_log("another bridge uses the prefix .meterbridge.")
    second.wait_for_states("main")
    assert first.lines("lost") == second.lines("lost") == []
