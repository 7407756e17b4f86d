"""The recipes for openHAB and evcc. Neither program is run: the tests read the topics that their lines name.

The expected values are the simulator's, from docs/simulator.md.
"""

import math
import re

import pytest
import yaml

from harness.recipes import recipe_blocks, recipe_config

FAST = {"all": "off", "live": "300ms", "energy": "300ms"}
POWER, ENERGY = 2622.95, 12000


@pytest.fixture
def sim(start_simulator):
    return start_simulator("sdm630:1", baud=0, reply_time="0s")


def first_number(client, topic):
    return float(client.wait_for(topic, lambda message: message.text != "null").text)


def test_openhab(sim, start_bridge, client):
    start_bridge(recipe_config("openHAB", sim, poll=FAST))
    thing, power, energy = (
        dict(re.findall(r'(\w+)="([^"]*)"', keys)) for keys in re.findall(r"\[(.*)\]", recipe_blocks("openHAB")[1])
    )
    client.wait_for(thing["availabilityTopic"], lambda message: message.text == thing["payloadAvailable"])
    assert first_number(client, power["stateTopic"]) == pytest.approx(POWER)
    assert first_number(client, energy["stateTopic"]) == ENERGY

    mark = client.mark()
    sim.stop()
    for channel in (power, energy):
        unknown = client.wait_for(channel["stateTopic"], lambda message: not message.text[0].isdigit(), mark)
        _, pattern, replacement, _ = channel["transformationPattern"].split("/")
        assert math.isnan(float(re.sub(pattern, replacement, unknown.text)))  # which openHAB takes as UNDEF


def test_evcc(sim, start_bridge, client):
    start_bridge(recipe_config("evcc over MQTT", sim, poll=FAST))
    [meter] = yaml.safe_load(recipe_blocks("evcc over MQTT")[1])["meters"]
    assert first_number(client, meter["power"]["topic"]) == pytest.approx(POWER)
    assert first_number(client, meter["energy"]["topic"]) == ENERGY
    sim.set("active_power", -600)
    client.wait_for(meter["power"]["topic"], lambda message: message.text == "-600")
