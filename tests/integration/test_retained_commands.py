"""Commands that were published with retain, on the bridge's own broker and on one that is bridged to it."""

from urllib.parse import urlsplit

import pytest

from harness import meterbridge, until
from harness.broker_proxy import BrokerProxy

REFUSE = {"mqtt": {"retained_commands": "refuse"}}
RELAY_1 = "meterbridge/main/set/relay_1"


class FarBroker:
    """A second Mosquitto, from which the test's broker takes commands through a Mosquitto bridge."""

    def __init__(self, far_client, link, near_client):
        self.client, self.link, self.near_client = far_client, link, near_client

    def reconnect(self):
        """Cuts the link, and waits until the retained command has come over the new one."""
        mark = self.near_client.mark()
        self.link.reset()
        self.near_client.wait_for(RELAY_1, after=mark)


@pytest.fixture
def far(start_broker, start_client, broker, client):
    """The far broker holds an old retained ON for relay 1, and has already passed it on once."""
    far_broker = start_broker()
    far_client = start_client(far_broker)
    far_client.publish(RELAY_1, "ON", retain=True)
    with BrokerProxy(far_broker.url) as link:
        broker.kill()
        client.wait_until_disconnected()
        broker.config = f"""
connection far
address {urlsplit(link.url).netloc}
topic meterbridge/+/set/+ in 1
cleansession true
restart_timeout 1
"""
        broker.start()
        client.wait_for(RELAY_1)
        yield FarBroker(far_client, link, client)


def send_plain_command(bridge, sender):
    """Switches relay 2 on. Commands keep their order, so all earlier ones have their results by then."""
    mark = bridge.client.mark()
    sender.publish("meterbridge/main/set/relay_2", {"value": "ON", "id": "plain"})
    assert bridge.wait_for("main/result", lambda result: result["id"] == "plain", mark)["ok"]


def outcomes(bridge, after):
    return [(result["point"], result["ok"], result.get("error")) for result in bridge.messages("main/result", after)]


def test_refuse_fails_a_command_that_a_bridged_broker_replays(far, start_meter):
    sim, bridge = start_meter(top=REFUSE)
    send_plain_command(bridge, far.client)
    mark = bridge.client.mark()
    far.reconnect()
    send_plain_command(bridge, far.client)
    assert outcomes(bridge, mark) == [("relay_1", False, "not_allowed"), ("relay_2", True, None)]
    assert sim.writes(at=0x5000) == []


def test_by_default_a_command_that_a_bridged_broker_replays_is_carried_out_with_a_warning(far, start_meter):
    sim, bridge = start_meter()
    send_plain_command(bridge, far.client)
    assert sim.get("relay_1") is False  # the bridge's own broker marks its replay as one
    far.reconnect()
    until(lambda: sim.get("relay_1"), what="the relay to move")
    bridge.wait_for_log("was published with retain")


def test_refuse_fails_a_live_command_with_retain_and_ignores_its_clearing(start_meter, client):
    sim, bridge = start_meter(top=REFUSE)
    client.publish(RELAY_1, {"value": "ON", "id": "kept"}, retain=True)
    client.publish(RELAY_1, "", retain=True)
    send_plain_command(bridge, client)
    assert outcomes(bridge, 0) == [("relay_1", False, "not_allowed"), ("relay_2", True, None)]
    assert bridge.messages("main/result")[0]["id"] == "kept"
    assert sim.writes(at=0x5000) == []


def test_by_default_a_live_command_with_retain_is_carried_out_and_warned_of_once(start_meter, client):
    sim, bridge = start_meter()
    send_plain_command(bridge, client)
    assert bridge.lines("was published with retain") == []
    for value in (True, False):
        mark = client.mark()
        client.publish(RELAY_1, value, retain=True)
        assert bridge.wait_for("main/result", after=mark)["ok"]
        assert sim.get("relay_1") is value
    bridge.wait_for_log("was published with retain")
    bridge.stop()
    assert len(bridge.lines("was published with retain")) == 1


def test_refuse_needs_mqtt_5(start_meter):
    def check(version):
        _, bridge = start_meter(top={"mqtt": REFUSE["mqtt"] | {"version": version}}, start=False)
        return meterbridge("check", "--config", bridge.config_file)

    assert check("5").returncode == 0
    refused = check("3.1.1")
    assert refused.returncode == 2
    assert "refuse" in refused.stderr and "MQTT 5" in refused.stderr
