"""Reloading the configuration with SIGHUP."""

import shutil

import pytest

from harness import device, pattern_meter, until

POLL = {"all": "off", "live": "100ms"}
# On an overloaded bus an hourly group waits 30 s for its turn, so `live` must leave room even on a slow computer.
POLL_WITH_INFO = {"all": "off", "live": "500ms", "info": "1h"}


def reload(bridge, config=None):
    before = len(bridge.log())
    bridge.reload(config)
    return bridge.wait_for_log("reloaded: .*|the one before stays in force", after=before)[0]


def test_unchanged_meters_keep_polling_while_others_change(start_simulator, start_bridge):
    one, two = start_simulator("pm40:1-2"), start_simulator("pm40:1")
    kept, old = device("kept", "pm40", poll=POLL_WITH_INFO), device("old", "pm40", poll=POLL)
    bridge = start_bridge({"buses": [one.bus(kept, name="one"), two.bus(old)]})
    bridge.state("kept", "info")
    one.fault("delay_write", seconds=1)
    bridge.send("kept", "relay_1", "ON")
    until(one.writes)
    grown = one.bus(device("new", "pm40", 2, poll=POLL), kept | {"title": "Grid"}, name="one")
    assert "1 of 2 buses kept polling" in reload(bridge, {"buses": [grown, two.bus(old) | {"echo": "off"}]})
    assert bridge.wait_for("kept/result")["ok"]
    assert bridge.command("new", "relay_1", "ON")["ok"]
    bridge.wait_for("new/meta")
    assert bridge.wait_for_states("old")["voltage_l1"] == 230
    assert len(bridge.client.messages(bridge.topic("kept/state/info"))) == 1
    assert len(bridge.lines("one: opened")) == 1
    assert "offline" not in [word.text for word in bridge.client.messages(bridge.topic("+/availability"))]


def test_an_invalid_file_leaves_the_old_one_running(start_meter):
    _, bridge = start_meter()
    assert "stays in force" in reload(bridge, bridge.config_file.read_text().replace("pm40", "pm41"))
    assert bridge.lines(r"meterbridge\.yaml:\d+:\d+: .*pm41")
    bridge.config_file.unlink()
    assert "stays in force" in reload(bridge)
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert bridge.wait_for_states("main")["voltage_l1"] == 230


def test_a_changed_mapping_is_taken_over(start_meter, tmp_path):
    folder = shutil.copytree(pattern_meter.MAPPINGS, tmp_path / "mappings")
    sim, bridge = start_meter("pattern-meter", top={"mappings": [str(folder)]})
    sim.set_registers(0x100, [50])
    bridge.state("main", live_1=50)
    file = folder / "pattern-meter.yaml"
    file.write_text(file.read_text().replace('"live_{1..4}"', '"live_{1..4}", scale: 0.1, unit: V'))
    reload(bridge)
    bridge.state("main", live_1=5)
    bridge.wait_for("main/meta", lambda meta: meta["points"]["live_1"].get("unit") == "V")


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_removed_devices_retained_topics_are_cleared(start_simulator, start_bridge, start_client, how):
    sim = start_simulator("pm40:1-2")
    stays = device("stays", "pm40", poll=POLL)
    bridge = start_bridge({"buses": [sim.bus(stays, device("goes", "pm40", 2, poll=POLL))]})
    bridge.state("goes")
    bridge.wait_for("goes/meta")
    if how == "reload":
        reload(bridge, {"buses": [sim.bus(stays)]})
    else:
        bridge.stop()
        bridge.configure({"buses": [sim.bus(stays)]})
        bridge.start()

    def all_are_cleared():
        latest = {m.topic: m.payload for m in bridge.client.messages() if "goes" in m.topic}
        return not any(payload for topic, payload in latest.items() if "/backlog/" not in topic)

    until(all_are_cleared)
    kept = start_client().retained()
    assert [topic for topic in kept if "goes" in topic] == []
    assert {"meterbridge/stays/meta", "meterbridge/stays/state/live"} <= set(kept)


def test_a_changed_broker_gets_the_connection(start_meter, broker, start_broker, start_client):
    _, bridge = start_meter(poll=POLL_WITH_INFO)
    bridge.state("main", "info")
    other = start_broker()
    observer = start_client(other)
    assert "1 of 1 buses" in reload(bridge, bridge.config_file.read_text().replace(broker.url, other.url))
    bridge.wait_for_availability("offline")
    bridge.client, bridge.start_mark = observer, 0
    bridge.wait_for_availability("online", "main")
    bridge.state("main", "info", maker="XS")
    assert bridge.command("main", "relay_1", "ON")["ok"]
