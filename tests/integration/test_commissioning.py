"""`meterbridge scan` and `doctor` on real ports. tests/unit/commissioning covers more wiring mistakes."""

import json
import signal
import subprocess
from datetime import datetime, timedelta, timezone

import pytest
import yaml

from harness import BINARY, LONG_TIMEOUT, SHORT_TIMEOUT, WAIT_TIMEOUT, meterbridge, until

AMBIGUOUS_MAPPING = """
identify: {likely: frequency > 45 and frequency < 65}
groups: {live: [{at: 0x7000, name: frequency, scale: 0.01, unit: Hz}]}
"""


def scan(sim, addresses, *more, timeout=LONG_TIMEOUT):
    """Each address without a meter takes the whole `timeout`."""
    line = ["--port", sim.port, "-b", sim.baud, "--format", "8N1", "--timeout", timeout]
    done = meterbridge("scan", *line, "--addresses", addresses, *more)
    assert not sim.writes()
    return done


def devices(output):
    return [(d["address"], d["model"], d.get("options")) for d in yaml.safe_load(output)["buses"][0]["devices"]]


def doctor(sim, model, *more):
    done = meterbridge(
        "doctor", "-p", sim.port, "-b", sim.baud, "-m", model, "--timeout", LONG_TIMEOUT, "--json", *more
    )
    print(done.stdout, done.stderr)
    assert not sim.writes()
    return done.returncode, {finding["check"]: finding for finding in json.loads(done.stdout)["findings"]}


def test_the_printed_configuration_runs_as_it_is(start_simulator, start_bridge, tmp_path):
    meters = ["pm40:1", "ohr-c500:2", "din-rail:3,variant=single-phase", "s6-300:4", "e8300:5", "e8300:5,board=3"]
    done = scan(start_simulator(*meters, baud=115200, reply_time="1ms"), "1-5")
    assert done.returncode == 0, done.stderr
    assert devices(done.stdout) == [
        (1, "pm40", None),
        (2, "ohr-c500", None),
        (3, "din-rail", {"variant": "single-phase"}),
        (4, "s6-300", None),
        (5, "e8300", None),
        (5, "e8300", {"board": 3}),
    ]
    assert "address 1: sure" in done.stderr
    assert "address 4: likely" in done.stderr
    (tmp_path / "found.yaml").write_text(done.stdout)
    assert meterbridge("check", "--config", tmp_path / "found.yaml").returncode == 0
    buses = yaml.safe_load(done.stdout)["buses"]
    bridge = start_bridge({"buses": buses})
    for found in buses[0]["devices"]:
        bridge.state(found["name"], voltage_l1=pytest.approx(230, abs=0.1))


def test_an_unknown_baud_is_found(start_simulator):
    sim = start_simulator("pm40:1", baud=19200, check_baud=True)
    done = meterbridge("scan", "--port", sim.port, "--format", "8N1", "--addresses", "1", "--timeout", "1s")
    assert yaml.safe_load(done.stdout)["buses"][0]["baud"] == 19200


@pytest.mark.parametrize("transport", ["serial", "tcp", "rtu+tcp"])
def test_a_meter_that_replies_after_the_sweep_has_moved_on_is_found(start_simulator, transport):
    sim = start_simulator("pm40:3", transport=transport)
    # The reply misses the timeout of address 3. The scan keeps listening while it waits for addresses 4 and 5.
    sim.fault("late", unit=3, seconds=2.5, times=2)
    done = scan(sim, "3-5", timeout="2s")
    assert devices(done.stdout) == [(3, "pm40", None)]
    assert "timeout" in yaml.safe_load(done.stdout)["buses"][0]["devices"][0]


def test_a_garbled_reply_is_asked_for_again(start_simulator):
    sim = start_simulator("pm40:1")
    sim.fault("corrupt", times=1)
    done = scan(sim, "1", timeout=SHORT_TIMEOUT)
    assert devices(done.stdout) == [(1, "pm40", None)]
    assert "Garbled" in done.stderr


def test_a_thorough_scan_finds_a_meter_that_ignores_the_usual_read(start_simulator):
    sim = start_simulator("ohr-c500:1")
    sim.fault("dead", at=0, count=2)
    done = scan(sim, "1", timeout="20ms")
    assert (done.returncode, done.stdout, "--thorough" in done.stderr) == (1, "", True)
    assert devices(scan(sim, "1", "--thorough", timeout=SHORT_TIMEOUT).stdout) == [(1, "ohr-c500", None)]


def test_unknown_and_ambiguous_meters_are_reported_as_such(start_simulator, tmp_path):
    folder = tmp_path / "my models"
    folder.mkdir()
    for name in "similar-a", "similar-b":
        (folder / f"{name}.yaml").write_text(AMBIGUOUS_MAPPING)
    sim = start_simulator("similar-b:1", mappings=folder)
    done = scan(sim, "1")
    assert (done.returncode, "address 1: unknown" in done.stderr) == (1, True)
    done = scan(sim, "1", "--mappings", folder)
    assert "ambiguous: similar-a fits best, but it may be similar-b" in done.stdout
    (tmp_path / "found.yaml").write_text(done.stdout)
    assert "50" in meterbridge("read", "--config", tmp_path / "found.yaml", "--timeout", LONG_TIMEOUT).stdout


def test_ctrl_c_keeps_what_was_found(start_simulator):
    sim = start_simulator("pm40:1", baud=9600)
    # The scan is still waiting for a reply from address 2 when the signal arrives.
    command = [BINARY, "scan", "--port", sim.port, "--timeout", "30s"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            until(lambda: sim.exchanges(unit=2))
            child.send_signal(signal.SIGINT)
            output = child.communicate(timeout=WAIT_TIMEOUT)[0]
        finally:
            child.kill()
    assert (child.returncode, devices(output)) == (0, [(1, "pm40", None)])
    assert not sim.exchanges(unit=3)


@pytest.mark.parametrize("once_silent", [False, True])
def test_a_device_that_answers_at_any_address_is_listed_once(start_simulator, once_silent):
    sim = start_simulator("pm40:1-255", transport="tcp")
    if once_silent:
        sim.fault("drop", unit=251, times=1)
    done = scan(sim, "1-247", timeout=SHORT_TIMEOUT if once_silent else LONG_TIMEOUT)
    assert devices(done.stdout) == [(1, "pm40", None)]
    assert "any address" in done.stderr


def test_a_missing_port_or_a_bad_range_is_named(tmp_path):
    done = meterbridge("scan", "--port", tmp_path / "gone")
    assert (done.returncode, "cannot open" in done.stderr) == (1, True)
    done = meterbridge("scan", "--port", tmp_path / "gone", "--addresses", "0-5")
    assert (done.returncode, "1-255" in done.stderr) == (2, True)


def test_the_doctor_passes_a_healthy_meter_and_finds_a_reversed_ct(start_simulator):
    sim = start_simulator("pm40:1")
    status, findings = doctor(sim, "pm40", "--watch", "0")
    assert (status, findings["current transformers"]["verdict"]) == (0, "ok")
    assert findings["counter against power"]["verdict"] == "unsure"
    sim.install(reversed_ct=[2])
    line = ["--port", sim.port, "-b", sim.baud, "--timeout", LONG_TIMEOUT]
    done = meterbridge("doctor", *line, "--model", "pm40", "--watch", "0", "--trace")
    assert done.returncode == 1
    lines = done.stdout.splitlines()
    assert lines[2].startswith("  fault   Direction of the power: L1 draws ")
    assert 'set "reverse: [l2]".' in done.stdout
    assert "add --watch " in done.stdout
    assert "against" not in done.stdout
    assert lines[-1].startswith("1 fault found.")
    assert "> 1: read holding" in done.stderr


def test_the_option_that_the_doctor_names_fixes_the_counter(start_simulator):
    sim = start_simulator("ohr-c500:1,energy_unit=kWh", steady=False)
    sim.install(load=100)
    status, findings = doctor(sim, "ohr-c500", "--watch", "30s")
    counter = findings["counter against power"]
    assert (status, counter["title"]) == (1, "Energy counter")
    assert counter["cure"].endswith('set "options: {energy_unit: kWh}".')
    assert counter["settings"] == [{"path": ["options", "energy_unit"], "value": "kWh"}]
    status, findings = doctor(sim, "ohr-c500", "--watch", "30s", "--option", "energy_unit=kWh")
    assert (status, findings["option energy_unit"]["verdict"]) == (0, "ok")


def test_a_doctor_without_a_time_zone_offers_the_one_that_the_meter_keeps(start_simulator, tmp_path):
    sim = start_simulator("pm40:1")
    sim.set("clock", f"{datetime.now(timezone(timedelta(hours=8))):%Y-%m-%dT%H:%M:%S}")

    def clock_finding(**keys):
        meter = {"name": "main", "model": "pm40", "address": 1, "timeout": LONG_TIMEOUT, **keys}
        bus = {"name": "panel", "port": str(sim.port), "baud": sim.baud, "devices": [meter]}
        (tmp_path / "site.yaml").write_text(yaml.safe_dump({"mqtt": {"url": "mqtt://127.0.0.1"}, "buses": [bus]}))
        done = meterbridge("doctor", "--config", tmp_path / "site.yaml", "--watch", "0", "--json", env={"TZ": "UTC"})
        return next(finding for finding in json.loads(done.stdout)["findings"] if finding["check"] == "clock")

    assert clock_finding()["settings"] == [{"path": ["timezone"], "value": "Etc/GMT-8"}]
    assert clock_finding(timezone="Etc/GMT-8")["verdict"] == "ok"


def test_the_doctor_says_when_nothing_answers(start_simulator):
    done = meterbridge("doctor", "--port", start_simulator("pm40:2").port, "--model", "pm40", "--timeout", "20ms")
    assert (done.returncode, "no reply from address 1" in done.stderr) == (1, True)
