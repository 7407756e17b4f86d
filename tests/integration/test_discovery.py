"""Home Assistant's discovery, as the broker sees it. tests/ecosystem shows that Home Assistant accepts it."""

import pytest

from harness import device, until

VOLTAGE = "homeassistant/sensor/meterbridge-meterbridge-main/voltage_l1/config"


@pytest.fixture
def broker(start_broker):
    """Mosquitto with its default limit on the messages that may wait for a subscriber."""
    return start_broker("max_queued_messages 1000")


@pytest.fixture
def client(start_client):
    """Subscribes at QoS 0, as Home Assistant does for discovery, so the broker delivers the configs in order."""
    return start_client(qos=0)


def announced(client, node="+", prefix="homeassistant"):
    """The discovery configs that have been published and not cleared, by topic."""
    latest = {message.topic: message for message in client.messages(f"{prefix}/+/{node}/+/config")}
    return {topic: message.json for topic, message in latest.items() if message.payload}


def wait_for_all(client, node="meterbridge-meterbridge-main", prefix="homeassistant", after=0):
    """Waits for a meter's event entity, whose config is published after all its others."""
    client.wait_for(f"{prefix}/event/{node}/event/config", lambda message: message.payload, after)


def test_configs_are_retained_and_name_topics_that_carry_their_points(start_simulator, start_bridge, start_client):
    bridge = start_bridge({"buses": [start_simulator("pm40:1").bus(device("main", "pm40"))]})
    wait_for_all(bridge.client)

    message = start_client(topics=[VOLTAGE]).wait_for(VOLTAGE)
    assert message.retain
    assert message.json["stat_t"].replace("~", message.json["~"]) == "meterbridge/main/state/live"
    for config in announced(bridge.client, "meterbridge-meterbridge-main").values():
        if "/state/" in config["stat_t"] and config["obj_id"] != "main_alarm":
            point, group = config["obj_id"].removeprefix("main_"), config["stat_t"].split("/")[-1]
            # A counter's own entity shows its continuous value, and a further one shows the meter's reading.
            if group == "totals" and not point.endswith("_today"):
                point += "_continuous"
            point = point.removesuffix("_reading")
            assert point in bridge.state("main", group) and f"'{point}'" in config["val_tpl"]


def test_a_qos_1_subscriber_gets_more_configs_than_mosquitto_would_queue(
    start_simulator, start_bridge, client, start_client
):
    devices = [device(f"m{address}", "din-rail", address) for address in range(1, 4)]
    start_bridge({"buses": [start_simulator("din-rail:1-3").bus(*devices)]})
    wait_for_all(client, "meterbridge-meterbridge-m3")
    configs = announced(client)
    assert len(configs) > 1020  # Mosquitto's defaults: 20 messages in flight, and 1000 in the queue

    late = start_client(topics=["homeassistant/#"], qos=1)
    until(lambda: announced(late) == configs)


def test_the_birth_message_brings_configs_and_states_again(start_simulator, start_bridge, client):
    bridge = start_bridge({"buses": [start_simulator("pm40:1").bus(device("main", "pm40", poll={"energy": "1h"}))]})
    wait_for_all(client)
    bridge.state("main", "energy")

    mark = client.mark()
    client.publish("homeassistant/status", "online")
    wait_for_all(client, after=mark)
    assert bridge.wait_for("main/state/energy", after=mark)["active_energy_import"] == 12000


def test_what_left_the_configuration_while_the_bridge_was_down_is_cleared(start_simulator, start_bridge, client):
    sim = start_simulator("pm40:1-2")
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1), device("old", "pm40", 2))]})
    wait_for_all(client, "meterbridge-meterbridge-old")
    bridge.wait_for_availability("online", "old")
    bridge.stop()

    bridge.configure({"buses": [sim.bus(device("main", "pm40", 1, allow=[], poll={"quality": "off"}))]})
    bridge.start()
    gone = ("-old/", "/switch/", "_thd_")
    until(lambda: not [topic for topic in announced(client) if any(part in topic for part in gone)])
    assert VOLTAGE in announced(client)
    assert "homeassistant/binary_sensor/meterbridge-meterbridge-main/relay_1/config" in announced(client)


def test_a_reload_clears_the_thousands_of_configs_of_several_devices(start_simulator, start_bridge, client):
    sim = start_simulator("din-rail:1-5")
    devices = [device(f"m{address}", "din-rail", address) for address in range(1, 6)]
    bridge = start_bridge({"buses": [sim.bus(*devices)]})
    wait_for_all(client, "meterbridge-meterbridge-m5")
    kept = set(announced(client, "meterbridge-meterbridge-m1"))

    mark = client.mark()
    bridge.reload({"buses": [sim.bus(devices[0])]})
    until(lambda: sum(not message.payload for message in client.messages(after=mark)) >= 4 * len(kept))
    until(lambda: {topic for topic in announced(client) if "-bridge/" not in topic} == kept)


def test_turning_discovery_off_clears_it_and_spares_another_bridge(start_simulator, start_bridge, client):
    other = {"mqtt": {"prefix": "meterbridge/b"}, "buses": [start_simulator("pm40:1").bus(device("main", "pm40"))]}
    start_bridge(other)
    wait_for_all(client, "meterbridge-meterbridge_2fb-main")
    others = announced(client)
    config = {"buses": [start_simulator("pm40:1").bus(device("main", "pm40"))]}
    bridge = start_bridge(config)
    wait_for_all(client)
    ids = [entity["uniq_id"] for entity in announced(client).values()]
    assert len(set(ids)) == 2 * len(others)

    bridge.reload({**config, "homeassistant": "off"})
    until(lambda: set(announced(client)) == set(others), what="only the other bridge's configs to be left")


def test_the_discovery_prefix_can_be_chosen(start_simulator, start_bridge, client):
    bus = start_simulator("pm40:1").bus(device("main", "pm40"))
    start_bridge({"homeassistant": {"prefix": "home/found"}, "buses": [bus]})
    wait_for_all(client, prefix="home/found")
    assert not client.messages("homeassistant/#")
