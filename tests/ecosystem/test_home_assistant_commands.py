"""How Home Assistant tells that a command has failed, and why."""

import re
from types import SimpleNamespace

import pytest
import yaml
from home_assistant import SLOW_TIMEOUT

from harness import ROOT, SHORT_TIMEOUT, device, until


@pytest.fixture
def broker(hass):
    return hass.broker


@pytest.fixture
def site(hass, start_simulator, start_bridge, prefix):
    sim = start_simulator("pm40:1", "sdm630:2")
    poll = {"all": "off", "status": "200ms"}
    meters = [device("main", "pm40", 1, poll=poll), device("plain", "sdm630", 2, poll={"all": "off", "live": "1h"})]
    bridge = start_bridge({"mqtt": {"prefix": prefix}, "buses": [sim.bus(*meters, timeout=SHORT_TIMEOUT)]})
    site = SimpleNamespace(
        sim=sim,
        bridge=bridge,
        relay=f"switch.{prefix}_main_relay_1",
        last_command=f"sensor.{prefix}_main_last_command",
        failed=f"event.{prefix}_main_command_failed",
    )
    hass.wait_for(site.relay, "off")
    hass.wait_for(site.last_command, "unknown")
    hass.wait_for(site.failed, "unknown")
    # An entity exists a moment before Home Assistant subscribes to its topic, and results are not retained.
    hass.broker.wait_for_log(rf" {bridge.topic('main/result')}\n")
    return site


def turn_on_in_vain(hass, site):
    """Returns the bridge's result, once Home Assistant has an event for it."""
    mark, before = site.bridge.client.mark(), hass.api(f"states/{site.failed}")["state"]
    hass.call("switch.turn_on", site.relay)
    result = site.bridge.wait_for("main/result", after=mark)
    until(lambda: hass.api(f"states/{site.failed}")["state"] != before, SLOW_TIMEOUT, "the event")
    return result


def assert_failure_is_shown(hass, site, result):
    hass.wait_for(site.last_command, f"Relay 1 failed: {result['message']}")
    event = hass.api(f"states/{site.failed}")["attributes"]
    assert (event["event_type"], event["point"], event["message"]) == (result["error"], "relay_1", result["message"])


def test_a_command_that_works_is_done_and_is_no_event(hass, site):
    hass.call("switch.turn_on", site.relay)
    hass.wait_for(site.last_command, "Relay 1: done")
    hass.wait_for(site.relay, "on")
    assert set(hass.changes(site.failed)) <= {"unavailable", "unknown"}


def test_a_relay_that_does_not_follow_shows_the_reason_each_time(hass, site):
    site.sim.fault("ignore_write", unit=1)
    for _ in range(2):
        result = turn_on_in_vain(hass, site)
        assert result["error"] == "not_confirmed"
        assert_failure_is_shown(hass, site, result)
    site.sim.clear()
    hass.call("switch.turn_on", site.relay)
    hass.wait_for(site.last_command, "Relay 1: done")


def test_the_automation_in_the_docs_notifies_of_a_failure_once(hass, site):
    [lines] = re.findall(r"```yaml\n(trigger:.*?)```", (ROOT / "docs/home-assistant.md").read_text(), re.DOTALL)
    automation = yaml.safe_load(lines.replace("event.main_command_failed", site.failed))
    (hass.folder / "configuration.yaml").write_text(yaml.safe_dump({"automation": [automation]}))
    hass.api("services/automation/reload", {})
    site.sim.fault("ignore_write", unit=1)
    message = turn_on_in_vain(hass, site)["message"]
    until(lambda: message in hass.registry("notifications"))

    # The entity returns to its last event when the bridge is back, which is no new failure.
    site.bridge.stop()
    hass.wait_for(site.failed, "unavailable")
    site.bridge.start()
    hass.wait_for(site.relay, "off")
    assert hass.registry("notifications").count(message) == 1


def test_the_reason_stays_in_view_when_the_meter_dies_but_not_when_the_bridge_does(hass, site):
    # The meter dies at the write. If it died sooner, its switch could be unavailable before the test has used it.
    site.sim.fault("dead", unit=1, at=0x5000)
    result = turn_on_in_vain(hass, site)
    site.sim.fault("dead", unit=1)
    assert result["error"] == "no_reply"
    hass.wait_for(site.relay, "unavailable")
    assert_failure_is_shown(hass, site, result)
    site.bridge.kill()
    hass.wait_for(site.last_command, "unavailable")


def test_a_reason_too_long_for_a_state_is_cut_and_kept_whole_as_an_attribute(hass, site):
    result = site.bridge.command("main", "x" * 250, "ON")
    assert result["error"] == "unknown_point"
    until(lambda: hass.api(f"states/{site.last_command}")["attributes"].get("message") == result["message"])
    shown = until(lambda: (state := hass.api(f"states/{site.last_command}")["state"]) != "unknown" and state)
    assert shown.startswith("xxx") and len(shown) <= 255


def test_a_meter_without_a_control_has_neither_entity(hass, site, prefix):
    hass.wait_for(f"sensor.{prefix}_plain_voltage_l1", 230.0)
    entities = {name for name in hass.registry() if f".{prefix}_" in name and "command" in name}
    assert entities == {site.last_command, site.failed}
