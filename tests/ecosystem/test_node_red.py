"""examples/node-red.json in a real Node-RED."""

import json
import os
import urllib.request
from pathlib import Path

import pytest

from harness import ROOT, WAIT_TIMEOUT, Process, device, free_port

RELAY_ON, RELAY_OFF = (0x5000, [0x5555]), (0x5000, [0xAAAA])


class NodeRed(Process):
    def __init__(self, folder):
        assert "NODE_RED_FOLDER" in os.environ, "Node-RED is not installed; run scripts/test ecosystem"
        program = Path(os.environ["NODE_RED_FOLDER"]) / "node_modules/node-red/red.js"
        super().__init__(["node", program, "--userDir", folder, "--no-telemetry"], folder / "log")
        self.port = free_port()
        settings = {
            "uiHost": "127.0.0.1",
            "uiPort": self.port,
            "flowFile": "flows.json",
            "credentialSecret": False,
            "telemetry": {"enabled": False, "updateNotification": False},
            "externalModules": {"palette": {"allowInstall": False}, "modules": {"allowInstall": False}},
        }
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)};")
        self.spawn()
        self.wait_for_log(r"(?s)(?=.*Server now running)(?=.*Started flows)", 4 * WAIT_TIMEOUT)

    def post(self, path, body=None):
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.port}/{path}", json.dumps(body or {}).encode(), headers
        )
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=WAIT_TIMEOUT).close()

    def deploy(self, broker):
        """The example as shipped, except for the broker's address, and with its debug nodes copied to the log."""
        flow = json.loads((ROOT / "examples/node-red.json").read_text())
        changes = {"mqtt-broker": {"broker": "127.0.0.1", "port": broker.port}, "debug": {"console": True}}
        self.buttons = {node["name"]: node["id"] for node in flow if node["type"] == "inject"}
        before = len(self.log())
        self.post("flows", [node | changes.get(node["type"], {}) for node in flow])
        self.wait_for_log("Connected to broker", after=before)

    def press(self, button):
        """Presses an inject node. Returns the log position from which to look for the effect."""
        before = len(self.log())
        self.post(f"inject/{self.buttons[button]}")
        return before

    def wait_for_debug(self, name, pattern, after=0):
        return self.wait_for_log(rf"\[debug:{name}\]\s+{pattern}", after=after)


@pytest.fixture(scope="module")
def node_red(tmp_path_factory):
    with NodeRed(tmp_path_factory.mktemp("node-red")) as started:
        yield started


@pytest.fixture
def sim(start_simulator):
    return start_simulator("pm40:1")


@pytest.fixture
def bridge(sim, start_bridge, broker, node_red):
    started = start_bridge({"buses": [sim.bus(device("main", "pm40", poll={"live": "200ms"}))]})
    before = len(node_red.log())
    node_red.deploy(broker)
    node_red.wait_for_debug("active power", "2623", before)
    yield started
    assert "[error]" not in node_red.log()[before:]


def writes(sim):
    return [(write["at"], write["words"]) for write in sim.writes()]


def wait_for_polls(node_red, shown):
    for _ in range(5):
        node_red.wait_for_debug("active power", shown, len(node_red.log()))


def test_the_flow_switches_a_relay_and_reports_the_result(node_red, bridge, sim):
    node_red.wait_for_debug("done", "true", node_red.press("relay on"))
    node_red.wait_for_debug("done", "false", node_red.press("relay off"))
    assert writes(sim) == [RELAY_ON, RELAY_OFF]


def test_the_flow_reports_each_failure_once(node_red, bridge, sim):
    sim.fault("refuse", function=16, exception=4)
    start = node_red.press("relay on")
    node_red.wait_for_debug("failed", ".*refused", start)
    bridge.stop()
    node_red.wait_for_debug("failed", "no result", node_red.press("relay on"))
    assert node_red.log()[start:].count("[debug:failed]") == 2


def test_the_flow_sheds_a_load_only_once_it_has_a_limit(node_red, bridge, sim):
    node_red.press("no limit")
    node_red.press("relay on")
    wait_for_polls(node_red, "4003")  # with the simulated heater
    assert writes(sim) == [RELAY_ON]

    node_red.wait_for_debug("done", "false", node_red.press("limit: 3500 W"))
    wait_for_polls(node_red, "2623")
    assert writes(sim) == [RELAY_ON, RELAY_OFF]


def test_the_flow_sheds_nothing_below_the_limit_or_on_an_unknown_power(node_red, bridge, sim):
    sim.set("active_power", 3500)
    node_red.press("limit: 3500 W")
    node_red.wait_for_debug("done", "true", node_red.press("relay on"))
    bridge.client.publish("meterbridge/main/state/live", {"active_power": None})
    wait_for_polls(node_red, "3500")
    assert writes(sim) == [RELAY_ON]
