"""`meterbridge read` and `write`, on simulated meters. The values are those of docs/simulator.md."""

import json
import re

import pytest

from harness import LONG_TIMEOUT, SHORT_TIMEOUT, device, meterbridge


def target(sim, model=None, address=1, timeout=LONG_TIMEOUT):
    """The command-line options that select a simulated meter."""
    line = ["--port", sim.port, "--baud", sim.baud, "--timeout", timeout]
    return [*line, "--address", address, *(["--model", model] if model else [])]


def configuration(folder, sim, *devices):
    file = folder / "site.json"
    file.write_text(json.dumps({"mqtt": {"url": "mqtt://127.0.0.1:1"}, "buses": [sim.bus(*devices)]}))
    return ["--config", file]


def read_json(*args):
    done = meterbridge("read", "--json", *args)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("transport", ["serial", "tcp", "rtu+tcp"])
def test_read_gives_the_groups_that_are_on(start_simulator, transport):
    sim = start_simulator("pm40:7", transport=transport)
    groups = read_json(*target(sim, "pm40", 7))
    assert groups["live"]["voltage_l2"] == 231
    assert groups["energy"]["active_energy_import"] == 12000
    assert not sim.writes()


def test_read_shows_chosen_points_with_units_and_traces_frames(start_simulator):
    done = meterbridge("read", *target(start_simulator("pm40:1"), "pm40"), "Voltage_L1", "frequency", "--trace")
    assert done.stdout.split() == ["live", "frequency", "50", "Hz", "voltage_l1", "230", "V"]
    assert re.search(r"\d\.\d{4} > 1: read holding 0x1\S+  01 03 ", done.stderr)
    assert re.search(r"\d\.\d{4} < reply after [\d.]+ ms  01 03 ", done.stderr)


def test_read_shows_the_alarm_log(start_simulator):
    sim = start_simulator("pm40:1")
    sim.add_record({"time": "2026-01-05T08:00:00", "cause": "over_voltage"})
    records = read_json(*target(sim, "pm40"), "events")["alarm_log"]
    assert ("2026-01-05T08:00:00", "over_voltage") in [(r["meter_time"], r["cause"]) for r in records]
    assert re.search("2026-01-05T08:00:00 +over_voltage", meterbridge("read", *target(sim, "pm40"), "events").stdout)


def test_a_device_comes_from_the_configuration(start_simulator, tmp_path):
    sim = start_simulator("pm40:1", "s6-300:2")
    sim.set("frequency", 49.5, unit=2)
    site = configuration(tmp_path, sim, device("main", "pm40", 1), device("pump", "s6-300", 2))
    assert read_json(*site, "--device", "pump", "live")["live"]["frequency"] == 49.5
    for more, advice in ([], "main, pump"), (["--device", "pmup"], 'did you mean "pump"'):
        done = meterbridge("read", *site, *more)
        assert (done.returncode, advice in done.stderr) == (2, True), done.stderr
    assert read_json(*configuration(tmp_path, sim, device("main", "pm40", 1)), "live")["live"]["frequency"] == 50


def test_a_late_reply_is_not_taken_for_the_next_one(start_simulator):
    sim = start_simulator("pm40:1")
    expected = read_json(*target(sim, "pm40"), "live")["live"]
    sim.fault("late", seconds=3.5, times=1)
    live = read_json(*target(sim, "pm40", timeout=SHORT_TIMEOUT), "live")["live"]
    assert live | {"time": 0} == expected | {"time": 0}


def test_a_silent_meter_fails_with_what_to_check(start_simulator):
    done = meterbridge("read", *target(start_simulator("pm40:1"), "pm40", 9, timeout="20ms"), "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert "no reply from address 9" in done.stderr
    assert "meterbridge scan" in done.stderr


def test_raw_shows_each_decoding_and_reads_around_refusals(start_simulator):
    sim = start_simulator("pm40:1")
    sim.set_registers(0x1100, [0x86A0, 0x0001, 0x4366, 0x199A])
    rows = read_json(*target(sim), "--raw", "0x10FE+6")
    assert [row["hex"] for row in rows] == [None, None, "86A0", "0001", "4366", "199A"]
    assert (rows[2]["u32_low_first"], rows[2]["s16"], rows[2]["f32"]) == (100000, -31072, None)
    assert (rows[4]["f32"], rows[4]["text"]) == (230.1, "Cf")
    assert re.search(r"0x10FE +4350 +refused", meterbridge("read", *target(sim), "--raw", "0x10FE-0x1101").stdout)
    done = meterbridge("read", *target(sim), "--raw", "0+4", "--table", "input")
    assert (done.returncode, "illegal function" in done.stderr) == (1, True)


def test_write_switches_a_relay_and_reads_it_back(start_simulator):
    sim = start_simulator("pm40:1")
    done = meterbridge("write", *target(sim, "pm40"), "relay_1", "on")
    assert (done.returncode, done.stdout) == (0, "relay_1: true (read back)\n")
    assert [(write["at"], write["words"]) for write in sim.writes()] == [(0x5000, [0x5555])]


def test_a_write_that_does_not_take_fails(start_simulator):
    sim = start_simulator("pm40:1")
    sim.fault("ignore_write")
    done = meterbridge("write", *target(sim, "pm40"), "relay_1", "on", "--json")
    assert (done.returncode, json.loads(done.stdout)["error"]) == (1, "not_confirmed")


def test_an_action_takes_its_fields_once_allowed_and_confirmed(start_simulator):
    sim = start_simulator("ohr-c500:1")
    names = ["active_energy_import", "active_energy_export", "reactive_energy_import", "reactive_energy_export"]
    flags = ["--allow", "maintenance", "--confirm", "meter"]
    done = meterbridge(
        "write", *target(sim, "ohr-c500"), *flags, "preset_energy", json.dumps(dict.fromkeys(names, 500))
    )
    assert done.returncode == 0, done.stderr
    assert sim.get("active_energy_import") == 500


def test_mistakes_are_refused_before_anything_is_sent(start_simulator, tmp_path):
    sim = start_simulator("pm40:1")
    meter = target(sim, "pm40")
    site = configuration(
        tmp_path, sim, device("a", "pm40", 1, allow=[]), device("b", "ohr-c500", 2, allow=["maintenance"])
    )
    for args, advice in [
        (["read", *meter, "voltage_1"], 'did you mean "voltage_l1"'),
        (["read", *target(sim)], "needs --model"),
        (["read", *target(sim, "pm4")], 'did you mean "pm40"'),
        (["read", *target(sim, "pm40", 256)], "1 to 255"),
        (["read", *target(sim, "pm40", timeout="0")], "10ms to 30s"),
        (["read", *target(sim), "--raw", "0xFFFF+2"], "not a range"),
        (["write", *meter, "ct_ratio", "40"], "--allow settings"),
        (["write", *meter, "--allow", "settings", "ct_ratio", "-4"], "out of range"),
        (["write", *meter, "--allow", "maintenance", "password", "5"], "--confirm meter"),
        (["write", *meter, "relay_1", "on", "--confirm", "other"], "--confirm meter"),
        (["write", *meter, "relay_1", "on", "--for", "5s"], "only the service"),
        (["write", *meter, "relay_1", '{"value": "on", "for": "5s"}'], "only the service"),
        (["write", *meter, "relay_1"], "the value is missing"),
        (["write", *meter, "voltage_l1", "1"], "read-only"),
        (["write", *site, "-d", "a", "relay_1", "on"], "add control to allow"),
        (["write", *site, "-d", "a", "--allow", "control", "relay_1", "on"], "--port"),
        (["write", *site, "-d", "b", "--confirm", "b", "address", "1"], "a has the address 1"),
    ]:
        done = meterbridge(*args)
        assert (done.returncode, advice in done.stderr) == (2, True), (args, done.stderr)
    assert not sim.exchanges()


def test_a_computed_device_is_not_offered_for_reading(tmp_path):
    file = tmp_path / "meterbridge.yaml"
    file.write_text("""
        mqtt: {url: mqtt://localhost}
        buses: [{name: a, port: /dev/ttyUSB9, devices: [{name: main, model: pm40, address: 1}]}]
        computed: [{name: house, sum: [main]}]
    """)
    done = meterbridge("read", "--config", file, "--device", "house")
    assert done.returncode == 2 and "house is computed, so it has no registers; use one of: main" in done.stderr
