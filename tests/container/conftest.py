"""A site for the deployed program to work on. tests/container/run prepares what is tested, and names it."""

import os

import pytest

DIALOUT = 20


@pytest.fixture
def meter(start_simulator):
    """A PM40 on a port that, like an adapter's, only root and the group dialout may open."""
    simulator = start_simulator("pm40:1", baud=9600)
    os.chown(simulator.port, 0, DIALOUT)
    os.chmod(simulator.port, 0o660)
    return simulator


@pytest.fixture
def does_its_job(meter, client):
    """Checks that a bridge reads that meter, under the name given, and switches its relay."""

    def check(name):
        assert client.wait_for(f"meterbridge/{name}/state/live").json["voltage_l1"] == 230
        assert meter.get("relay_1") is False
        client.publish(f"meterbridge/{name}/set/relay_1", "ON")
        assert client.wait_for(f"meterbridge/{name}/result").json["ok"]
        assert meter.get("relay_1") is True

    return check
