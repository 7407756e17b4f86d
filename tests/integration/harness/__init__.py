"""Real parts for tests: Mosquitto, an MQTT client, the simulator and the bridge, each in a process or thread.

    def test_a_relay_follows(start_simulator, start_bridge):
        sim = start_simulator("pm40:1")
        bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1))]})
        assert bridge.state("main", "live")["voltage_l1"] == 230
        assert bridge.command("main", "relay_1", "ON")["ok"]
        assert sim.get("relay_1") is True

The fixtures are in fixtures.py. Outside pytest, each class is a context manager.
"""

from .bridge import Bridge, device
from .broker import Broker
from .client import Client, Message
from .process import BINARY, PATIENCE, ROOT, SANITIZED, Process, free_port, meterbridge, until
from .simulator import Simulator

__all__ = [
    "BINARY",
    "PATIENCE",
    "ROOT",
    "SANITIZED",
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
