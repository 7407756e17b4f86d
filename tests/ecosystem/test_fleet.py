"""Ten bridges on a cluster of three NATS servers, one of which is killed."""

import json
import re
import shutil
import urllib.request

import pytest

from harness import WAIT_TIMEOUT, Client, Process, device, free_port, until

NODES = 3
BRIDGES = 10


class Node(Process):
    """A nats-server, which the harness can use in place of a Broker."""

    def __init__(self, folder, routes, number, **more):
        program = shutil.which("nats-server") or "/usr/sbin/nats-server"
        super().__init__([program, "-c", folder / "nats.conf"], folder / "nats.log")
        self.port, self.monitor = free_port(), free_port()
        self.name = f"nats-{number}"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        settings = {
            "server_name": self.name,
            "listen": "127.0.0.1:-1",
            "http": f"127.0.0.1:{self.monitor}",
            "jetstream": {"store_dir": str(folder)},
            "cluster": {"name": "site", "listen": routes[number], "routes": [f"nats://{route}" for route in routes]},
            "mqtt": {"listen": f"127.0.0.1:{self.port}"},
            **more,
        }
        (folder / "nats.conf").write_text(json.dumps(settings, indent=1))
        self.spawn()

    def jetstream(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{self.monitor}/jsz", timeout=5) as response:
                return json.load(response)
        except OSError:
            return {}

    def leader(self):
        return self.jetstream().get("meta_cluster", {}).get("leader")

    def close(self):
        self.kill()


@pytest.fixture
def cluster(resources):
    routes = [f"127.0.0.1:{free_port()}" for _ in range(NODES)]
    nodes = [resources.others.enter_context(Node(resources.folder("nats"), routes, number)) for number in range(NODES)]
    until(lambda: all(node.leader() for node in nodes), what="the cluster to elect a leader")
    return nodes


def subscribe(resources, node):
    """At QoS 0, NATS passes messages straight on. At QoS 1 they go by way of a stream, which pauses in an election."""
    client = resources.others.enter_context(Client(node.port, topics=[]))
    client.paho.subscribe("site/#", 0)
    client.publish("site/observer", "here", qos=0)
    client.wait_for("site/observer")
    return client


def node_of(bridge):
    """The URL of the node that the bridge is connected to, or None."""
    events = re.findall(r"mqtt: (connected to|lost) (mqtt://[\d.]+:\d+)", bridge.log())
    return events[-1][1] if events and events[-1][0] == "connected to" else None


def switch_all(fleet, value):
    mark = fleet[0][0].client.mark()
    for bridge, _ in fleet:
        bridge.send("main", "relay_1", value)
    for bridge, meter in fleet:
        result = bridge.wait_for("main/result", after=mark)
        # An election may stall a connection for so long that the bridge refuses the next command as possibly too old.
        if "stalled" in result.get("message", ""):
            until(lambda b=bridge: b.command("main", "relay_1", value)["ok"])
        else:
            assert result["ok"]
        assert meter.get("relay_1") is value


def polls_answered(meter):
    """How often the power factor, at 0x1270 and so the last of a poll, has gone over the wire."""
    return sum(1 for e in meter.exchanges(function=3) if e["reply"] and e["at"] <= 0x1270 < e["at"] + e["count"])


def readings_received(bridge):
    both = bridge.messages("main/state/live") + bridge.messages("main/backlog/live")
    return len({reading["time"] for reading in both if reading["power_factor"] is not None})


def test_a_fleet_outlives_a_node_of_its_broker(resources, cluster, start_simulator, start_bridge):
    # The leader is the worst one to lose.
    leader = until(cluster[0].leader)
    leader_node = next(node for node in cluster if node.name == leader)
    survivors = [node for node in cluster if node is not leader_node]
    # A node sets up MQTT for its first client, and takes long to do so while another node is away.
    client, _ = (subscribe(resources, node) for node in survivors)
    Client(leader_node.port, topics=[]).close()
    fleet = []
    for number in range(BRIDGES):
        meter = start_simulator("pm40:1")
        others = survivors[:: 1 if number % 2 else -1]
        config = {
            "mqtt": {"url": [node.url for node in [leader_node, *others]], "prefix": f"site/plant-{number}"},
            "homeassistant": "off",
            "buses": [meter.bus(device("main", "pm40", poll={"all": "off", "live": "500ms"}), timeout="10s")],
        }
        fleet.append((start_bridge(config, leader_node, client), meter))
    for bridge, _ in fleet:
        bridge.wait_for_availability("online")
        bridge.state("main")
        assert node_of(bridge) == leader_node.url
    switch_all(fleet, True)

    # Freeze the node before killing it, so that it holds readings that it has not acknowledged.
    leader_node.pause()
    goals = [(meter, polls_answered(meter) + 3) for _, meter in fleet]
    until(lambda: all(polls_answered(meter) >= goal for meter, goal in goals), what="polling to go on")
    mark = client.mark()
    leader_node.kill()
    # In an election a node may take a connection and then stall it. The backlog comes last, when all is well.
    for bridge, _ in fleet:
        bridge.wait_for("main/backlog/live", after=mark, seconds=2 * WAIT_TIMEOUT)
        bridge.wait_for_availability("online")
    until(lambda: {node_of(bridge) for bridge, _ in fleet} <= {node.url for node in survivors})
    switch_all(fleet, False)

    for _, meter in fleet:
        meter.fault("dead")
    for bridge, meter in fleet:
        until(lambda b=bridge, m=meter: readings_received(b) == polls_answered(m), what=f"all of {bridge.prefix}")
        assert len(meter.writes()) == 2


def test_a_subscription_that_an_mqtt_311_broker_refuses_is_logged(resources, start_simulator, start_bridge):
    rights = {"user": "meters", "password": "secret", "permissions": {"subscribe": {"deny": "meterbridge.*.set.*"}}}
    node = Node(resources.folder("nats"), ["127.0.0.1:-1"], 0, cluster={}, authorization={"users": [rights]})
    resources.others.enter_context(node)
    login = {"username": "meters", "password": "secret"}
    client = resources.others.enter_context(Client(node.port, [], prepare=lambda paho: paho.username_pw_set(**login)))
    site = {"mqtt": login, "buses": [start_simulator("pm40:1").bus(device("main", "pm40"))]}
    start_bridge(site, node, client).wait_for_log(r"the broker refuses meterbridge/\+/set/\+")
