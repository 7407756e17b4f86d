"""Mosquitto with limits and access rules."""

import signal

import pytest

from harness import device, until

POLL = {"all": "off", "live": "100ms"}
# Without a limit on its queues, Mosquitto 2.0 hangs up after each message that it refuses.
USUAL_QUEUE, NO_QUEUE_LIMIT = "max_queued_messages 1000", "max_queued_messages 0"


@pytest.mark.parametrize(
    ("limit", "model", "words"),
    [
        ("retain_available false", "pm40", "cannot retain messages"),
        ("max_qos 0", "pm40", "allows only QoS 0"),
        ("max_packet_size 65536", "din-rail", "meterbridge/main/meta is not published.* 65536"),
        ("message_size_limit 2000", "pm40", "refuses meterbridge/main/meta .packet too large"),
    ],
)
def test_readings_entities_and_commands_pass_and_the_limit_is_named_once(
    start_broker, start_simulator, start_client, start_bridge, limit, model, words
):
    broker = start_broker(f"{limit}\n{USUAL_QUEUE}")
    bus = start_simulator(f"{model}:1").bus(device("main", model, poll=POLL))
    bridge = start_bridge({"buses": [bus]}, broker, start_client(broker, qos=0))
    bridge.client.wait_for("homeassistant/event/meterbridge-meterbridge-main/event/config")
    bridge.state("main", voltage_l1=230)
    bridge.send("main", "relay_1", "ON", qos=0)
    assert bridge.wait_for("main/result")["point"] == "relay_1"
    bridge.wait_for_log(words)
    assert len(bridge.lines(words)) == len(bridge.lines("connected to .* with MQTT 5")) == 1
    assert bridge.lines("lost|cannot connect") == []
    bridge.kill()
    bridge.wait_for_availability("offline")


@pytest.mark.parametrize(
    ("mqtt", "words"),
    [({"retain": True}, "it cannot retain messages"), ({"version": "3.1.1"}, "set mqtt.retain to false")],
)
def test_a_setting_that_needs_retain_is_named(start_broker, start_simulator, start_bridge, mqtt, words):
    bus = start_simulator("pm40:1").bus(device("main", "pm40", poll=POLL))
    bridge = start_bridge({"mqtt": mqtt, "buses": [bus]}, start_broker("retain_available false"))
    bridge.wait_for_log(f"cannot connect to .*{words}")
    bridge.reload({"mqtt": mqtt | {"retain": False}, "buses": [bus]})
    bridge.state("main", voltage_l1=230)


def test_the_brokers_keepalive_is_taken(start_broker, start_simulator, start_bridge):
    bus = start_simulator("pm40:1").bus(device("main", "pm40", poll=POLL))
    bridge = start_bridge({"mqtt": {"keepalive": "5m"}, "buses": [bus]}, start_broker("max_keepalive 100"))
    bridge.wait_for_availability("online")
    assert "k100)" in bridge.broker.lines("connected .* as meterbridge")[-1]
    assert bridge.client.messages("meterbridge/bridge/availability")[0].text == "online"


def test_what_an_access_rule_denies_is_named_and_arrives_once_the_rule_is_gone(
    tmp_path, start_broker, start_simulator, start_bridge
):
    rules = tmp_path / "acl"
    rules.write_text("topic deny +/+/backlog/#\ntopic deny homeassistant/#\ntopic readwrite #\n")
    sim, broker = start_simulator("pzem-016:1"), start_broker(f"acl_file {rules}\n{USUAL_QUEUE}", start=False)
    bridge = start_bridge({"buses": [sim.bus(device("main", "pzem-016", poll=POLL))]}, broker)
    bridge.wait_for_log("cannot connect")
    until(lambda: len(bridge.stored_backlog()) >= 5)
    stored = [message.payload for message in bridge.stored_backlog()]
    bridge.restart_broker()
    bridge.wait_for_log("the broker refuses meterbridge/main/backlog/live .not authorized")
    bridge.wait_for_log("the broker refuses homeassistant/.* .not authorized")

    rules.write_text("topic readwrite #\n")
    broker.signal(signal.SIGHUP)
    bridge.client.wait_for("homeassistant/sensor/meterbridge-meterbridge-main/frequency/config")
    until(lambda: not bridge.stored_backlog())
    until(lambda: set(stored) <= {message.text for message in bridge.client.messages("+/+/backlog/#")})


def test_a_broker_that_hangs_up_on_denied_discovery_still_gets_readings(
    tmp_path, start_broker, start_simulator, start_bridge
):
    (tmp_path / "acl").write_text("topic deny homeassistant/#\ntopic readwrite #\n")
    bus = start_simulator("pm40:1").bus(device("main", "pm40", poll=POLL))
    bridge = start_bridge({"buses": [bus]}, start_broker(f"acl_file {tmp_path}/acl\n{NO_QUEUE_LIMIT}"))
    bridge.wait_for_log("the broker refuses homeassistant/.* .it closes the connection")
    assert bridge.wait_for_states("main", times=10)["voltage_l1"] == 230


def test_a_new_prefix_clears_the_old_topics_and_spares_another_programs(start_simulator, start_bridge, start_client):
    client = start_client(qos=0)  # with one QoS for all, it gets the messages in order
    others = {"home/garage/availability": "online", "home/garage/meta": "{}", "home/garage/state/door": "open"}
    for topic, payload in others.items():
        client.publish(topic, payload, retain=True)
    bus = start_simulator("pm40:1").bus(device("main", "pm40"))
    bridge = start_bridge({"mqtt": {"prefix": "home"}, "buses": [bus]}, client=client)
    client.wait_for("home/main/counters")
    client.wait_for("homeassistant/event/meterbridge-home-main/event/config")
    bridge.stop()

    bridge.configure({"mqtt": {"prefix": "site"}, "buses": [bus]})
    bridge.start()

    def only_others_are_left():
        latest = {message.topic: message.payload for message in client.messages()}
        return {topic for topic in latest if latest[topic] and "site" not in topic} <= set(others)

    until(only_others_are_left)
    left = start_client(qos=0).retained()
    assert {topic: left[topic].text for topic in left if "site" not in topic} == others
