"""Starts Mosquitto, an MQTT client, the meter simulator and the bridge for a test, each in its own process or thread.

    def test_a_relay_follows(start_simulator, start_bridge):
        sim = start_simulator("pm40:1")
        bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1))]})
        assert bridge.state("main", "live")["voltage_l1"] == 230
        assert bridge.command("main", "relay_1", "ON")["ok"]
        assert sim.get("relay_1") is True

The fixtures are in fixtures.py. Outside pytest, use each class as a context manager.

A test must pass on a slow or busy machine. Wait for a condition with `until` or a `wait_for` method instead of
sleeping, and compare with recorded timestamps instead of asserting that something happens quickly.
"""

from .bridge import STORE_FORMAT_1, Bridge, device
from .broker import Broker
from .client import Client, Message
from .process import BINARY, ROOT, SANITIZED, WAIT_TIMEOUT, Process, free_port, meterbridge, until
from .simulator import LONG_TIMEOUT, SHORT_TIMEOUT, Simulator

__all__ = [
    "BINARY",
    "LONG_TIMEOUT",
    "ROOT",
    "SANITIZED",
    "SHORT_TIMEOUT",
    "STORE_FORMAT_1",
    "WAIT_TIMEOUT",
    "Bridge",
    "Broker",
    "Client",
    "Message",
    "Process",
    "Simulator",
    "device",
    "free_port",
    "meterbridge",
    "until",
]
