"""A meter for the deployed program to read. tests/container/run builds the image or root under test."""

import os

import pytest

DIALOUT = 20


@pytest.fixture
def meter(start_simulator):
    """A PM40 on a port that only root and the group dialout may open, as with a real adapter."""
    simulator = start_simulator("pm40:1", baud=9600)
    os.chown(simulator.port, 0, DIALOUT)
    os.chmod(simulator.port, 0o660)
    return simulator


@pytest.fixture
def check_bridge(meter, client):
    """Checks that a bridge reads the meter, under the name given, and switches its relay."""

    def check(name):
        assert client.wait_for(f"meterbridge/{name}/state/live").json["voltage_l1"] == 230
        assert meter.get("relay_1") is False
        client.publish(f"meterbridge/{name}/set/relay_1", "ON")
        assert client.wait_for(f"meterbridge/{name}/result").json["ok"]
        assert meter.get("relay_1") is True

    return check
