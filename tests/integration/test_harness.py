"""Tests of the harness itself, where a bug in it would make other tests pass wrongly."""

import pytest

from harness import Process, device


@pytest.mark.parametrize("version", [311, 5])
def test_the_client_goes_on_recording_after_the_broker_restarts(broker, start_client, version):
    client = start_client(version=version)
    client.publish("a/b", {"n": 1})
    assert client.wait_for("a/+").json == {"n": 1}
    broker.stop()
    broker.start()
    start_client().publish("a/c", "again", retain=True)
    assert client.wait_for("a/+", after=1).text == "again"


@pytest.mark.parametrize("ending", ["exit 3", "echo ERROR: AddressSanitizer: overflow; exit 0"])
def test_stopping_fails_on_a_bad_status_or_a_sanitizer_report(tmp_path, ending):
    process = Process(["sh", "-c", f"trap '{ending}' TERM; echo up; while :; do sleep 0.05; done"], tmp_path / "log")
    process.spawn()
    process.wait_for_log("up")
    with pytest.raises(AssertionError):
        process.stop()


def test_the_example_in_the_harness_works_across_a_kill(start_simulator, start_bridge):
    sim = start_simulator("pm40:1")
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1))]})
    assert bridge.state("main", "live")["voltage_l1"] == 230
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert sim.get("relay_1") is True
    bridge.kill()
    bridge.wait_for_availability("offline")
    sim.set("voltage_l1", 240)
    bridge.start()
    assert bridge.state("main", "live")["voltage_l1"] == 240
    assert bridge.command("main", "relay_1", {"value": False})["value"] is False
