"""Commands to a working meter. The expected addresses and codes come from the meters' manuals."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from harness import until

ALL = ["control", "settings", "maintenance", "calibration"]


def written(sim):
    return [(write["function"], write["at"], write["words"]) for write in sim.writes()]


def test_a_relay_is_written_read_back_and_published(start_meter):
    sim, bridge = start_meter()
    result = bridge.command("main", "relay_1", {"value": "ON", "id": "a1"})
    assert result == {"id": "a1", "point": "relay_1", "ok": True, "value": True}
    bridge.state("main", "status", relay_1=True, relay_2=False)
    bridge.wait_for("main/state/live", lambda state: state["active_power"] == 2623 + 1380)
    assert bridge.command("main", "relay_1", "off")["value"] is False
    assert written(sim) == [(16, 0x5000, [0x5555]), (16, 0x5000, [0xAAAA])]


def test_a_relay_that_does_not_follow_names_the_setting_to_change(start_meter):
    sim, bridge = start_meter()
    sim.set("relay_1_mode", "over_voltage")
    result = bridge.command("main", "relay_1", "ON")
    assert (result["ok"], result["error"], result["value"]) == (False, "not_confirmed", False)
    assert "relay_1_mode to remote" in result["message"]
    assert len(sim.writes()) == 1


def test_numbers_labels_and_single_bits_are_written(start_meter):
    sim, bridge = start_meter(allow=["settings"])
    assert bridge.command("main", "ct_ratio", "40")["value"] == 40
    assert bridge.command("main", "relay_2_mode", "over_current")["value"] == "over_current"
    assert bridge.command("main", "relay_2_threshold", "100")["value"] == 100
    assert bridge.command("main", "relay_1_enabled", "false")["value"] is False
    assert written(sim) == [(16, 0x2002, [40]), (16, 0x2104, [2]), (16, 0x2106, [0x86A0, 1]), (16, 0x2005, [0b10])]


def test_a_bad_command_gets_its_error_and_writes_nothing(start_meter):
    sim, bridge = start_meter(allow=["settings", "calibration"])
    for name, point, payload, error, words in [
        ("main", "relay_1", "ON", "not_allowed", "add control to allow"),
        ("main", "password", {"value": 1, "confirm": "main"}, "not_allowed", "add maintenance to allow"),
        ("main", "calibration_enter", "true", "not_allowed", '"confirm": "main"'),
        ("main", "calibration_enter", {"confirm": "other"}, "not_allowed", '"confirm": "main"'),
        ("main", "voltage_l1", "1", "not_allowed", "read-only"),
        ("main", "ct_ration", "1", "unknown_point", "ct_ratio"),
        ("mian", "ct_ratio", "1", "unknown_point", "main"),
        ("main", "ct_ratio", "10000", "bad_value", "1 to 9999"),
        ("main", "relay_1_threshold", "501", "bad_value", "500"),
        ("main", "relay_1_enabled", "", "bad_value", "empty"),
        ("main", "relay_1_enabled", b"\xff\x00\x01", "bad_value", "UTF-8"),
        ("main", "relay_1_enabled", "perhaps", "bad_value", "ON or OFF"),
    ]:
        result = bridge.command(name, point, payload)
        assert (result["ok"], result["error"]) == (False, error), result
        assert words in result["message"]
    assert sim.writes() == []
    assert bridge.command("main", "calibration_enter", {"confirm": "main"})["ok"]
    assert written(sim) == [(16, 0x9000, [0xAA55])]


def test_the_energy_preset_sends_the_manuals_two_frames(start_meter):
    sim, bridge = start_meter("ohr-c500", allow=ALL, poll={"all": "off", "energy": "1h"})
    bridge.state("main", "energy", active_energy_import=12000)
    counters = {f"{kind}_energy_{way}": 1234567890 for kind in ("active", "reactive") for way in ("import", "export")}
    assert bridge.command("main", "preset_energy", {"value": counters, "confirm": "main"})["ok"]
    assert [bytes.fromhex(write["request"]) for write in sim.writes()] == [
        bytes.fromhex("01 06 0B 00 C0 07 9A 2C"),
        bytes.fromhex("01 10 06 00 00 09 12" + " 07 5B CD 15" * 4 + " 00 02 94 CA"),
    ]
    bridge.state("main", "energy", **counters)  # a jump that the bridge caused is accepted at once


def assert_clock_was_set(sim, zone, since):
    """Checks that the meter's clock was set to the current time at some moment after `since`."""
    shown = datetime.fromisoformat(sim.get("clock")).replace(tzinfo=ZoneInfo(zone))
    resolution = timedelta(seconds=1)
    assert since - resolution <= shown <= datetime.now(UTC) + resolution


def test_a_clock_is_set_to_a_time_or_to_now_in_its_zone(start_meter):
    sim, bridge = start_meter(allow=["settings"], timezone="Asia/Taipei")
    result = bridge.command("main", "clock", "2031-01-05T00:30:00Z")
    assert result["value"].startswith("2031-01-05T08:30:") and result["value"].endswith("+08:00")
    assert written(sim) == [(16, 0x2200, [31, 1, 5, 8, 30, 0])]
    since = datetime.now(UTC)
    assert bridge.command("main", "clock", "now")["ok"]
    assert_clock_was_set(sim, "Asia/Taipei", since)


@pytest.mark.parametrize("transport", ["serial", "tcp"])
def test_a_meters_password_is_in_no_log_or_topic_even_when_tracing(start_meter, transport):
    sim, bridge = start_meter(start=False, transport=transport, allow=ALL, poll={"all": "off"}, top={"log": "debug"})
    bridge.arguments.append("--trace")
    if transport == "serial":
        sim.fault("echo")
    bridge.start()
    assert bridge.command("main", "password", {"value": 7391, "confirm": "main"})["ok"]
    assert bridge.command("main", "password", {"value": 73910, "confirm": "main"})["error"] == "bad_value"
    bridge.client.publish(bridge.topic("main/get/settings"), "")
    assert "password" not in bridge.state("main", "settings")
    bridge.stop()
    assert written(sim) == [(16, 0x2000, [7391])]
    assert "01 03 20 01" in bridge.log(), "other frames are traced"
    ours = [m.text for m in bridge.client.messages() if "/set/" not in m.topic and "/bridge/" not in m.topic]
    said = "\n".join([*ours, *bridge.lines("^(?!.*opened|.*connected)")])
    assert not [form for form in ("7391", "1C DF", "1CDF") if form in said.upper()]


def test_a_retained_command_is_ignored_at_every_connection(start_meter, client):
    client.publish("meterbridge/main/set/relay_1", "ON", retain=True)
    sim, bridge = start_meter()
    for connections in (1, 2):
        until(lambda wanted=connections: len(bridge.lines("a retained command .* is ignored")) == wanted)
        assert bridge.command("main", "relay_2", "OFF")["point"] == "relay_2"
        bridge.stop()
        client.publish("meterbridge/main/set/relay_1", "ON")  # must not be queued for the stopped bridge
        bridge.start()
    assert bridge.command("main", "relay_2", "OFF")["point"] == "relay_2"
    assert sim.writes(at=0x5000) == []


def test_mqtt_5_results_go_to_the_response_topic_with_their_correlation(start_meter, start_client):
    _, bridge = start_meter()
    requester = start_client(version=5)
    topic = bridge.topic("main/set/relay_1")
    requester.publish(topic, "ON", ResponseTopic="app/replies", CorrelationData=b"\x00\xff1")
    reply = requester.wait_for("app/replies")
    assert (reply.json["ok"], reply.properties.CorrelationData, reply.retain) == (True, b"\x00\xff1", False)
    assert requester.wait_for(bridge.topic("main/result")).json == reply.json

    requester.publish(topic, {"value": "OFF", "id": 2}, ResponseTopic=bridge.topic("main/set/relay_2"))
    bridge.wait_for("main/result", lambda result: result["id"] == 2)
    assert requester.messages(bridge.topic("main/set/relay_2")) == [], "a result must not be published as a command"


def test_commands_to_one_device_keep_their_order(start_meter):
    sim, bridge = start_meter(allow=["control", "settings"])
    sent = [("relay_1", {"value": True, "for": "1h"}), *[("ct_ratio", {"value": n}) for n in range(2, 12)]]
    sent.append(("relay_1", {"value": False}))
    for point, payload in sent:
        bridge.send("main", point, payload)
    until(lambda: len(bridge.messages("main/result")) == len(sent))
    assert all(result["ok"] for result in bridge.messages("main/result"))
    assert [words[0] for _, _, words in written(sim)] == [0x5555, *range(2, 12), 0xAAAA]
