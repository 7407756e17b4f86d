"""Problems of the host: file permissions, a system clock that jumps, and flash wear from needless writes."""

import glob
import os
from datetime import UTC, datetime

import pytest

from harness import SANITIZED, until


def test_a_port_that_may_not_be_opened_names_its_group_and_the_fix(start_meter, unprivileged):
    sim, bridge = start_meter(start=False)
    unprivileged(bridge)
    os.chmod(sim.port, 0o060)
    bridge.start()
    group = os.stat(sim.port).st_gid
    bridge.wait_for_log(rf"permission denied. It belongs to group .*\({group}\): add this user .*--group-add {group}")
    os.chmod(sim.port, 0o660)
    bridge.state("main", voltage_l1=230)


@pytest.fixture
def set_clock(tmp_path):
    """`set_clock(bridge, "+30d")` shifts the wall clock only. The first call must come before the bridge starts."""
    if SANITIZED:
        pytest.skip("libfaketime and a sanitizer both replace the clock's functions")
    libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    assert libraries, "libfaketime is not installed; run scripts/test"

    def set_it(bridge, offset):
        (tmp_path / "next").write_text(offset)
        file = (tmp_path / "next").replace(tmp_path / "offset")
        bridge.env |= {"LD_PRELOAD": libraries[0], "FAKETIME_TIMESTAMP_FILE": str(file), "FAKETIME_NO_CACHE": "1"}
        bridge.env |= {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0"}

    return set_it


def days_ahead(state):
    return round((datetime.fromisoformat(state["time"]) - datetime.now(UTC)).total_seconds() / 86400)


@pytest.mark.parametrize("days", [30, -30])
def test_a_step_of_the_clock_disturbs_neither_polling_nor_commands(start_meter, set_clock, days):
    sim, bridge = start_meter(start=False)
    set_clock(bridge, "+0d")
    bridge.start()
    assert bridge.command("main", "relay_1", {"value": "ON", "for": "3s"})["ok"]
    set_clock(bridge, f"{days:+}d")
    bridge.wait_for("main/state/live", lambda state: days_ahead(state) == days)
    assert bridge.command("main", "relay_2", "ON")["ok"]
    bridge.wait_for("main/event")
    on, off = sim.writes(at=0x5000)
    assert off["start"] - on["start"] >= 3
    assert bridge.lines("offline|lost") == []


def test_readings_from_before_the_clock_was_set_are_delivered_with_todays_date(start_meter, set_clock, broker):
    _, bridge = start_meter(start=False)
    broker.stop()
    set_clock(bridge, "-3000d")
    bridge.start()
    bridge.wait_for_log("cannot connect")
    until(lambda: len(bridge.stored_backlog()) >= 3)
    set_clock(bridge, "+0d")
    bridge.wait_for_log("clock was put forward")
    bridge.restart_broker()
    until(lambda: len(bridge.messages("main/backlog/live")) >= 3)
    assert {days_ahead(reading) for reading in bridge.messages("main/backlog/live")} == {0}


def restart_with_a_timer(start_meter, set_clock, duration):
    sim, bridge = start_meter(start=False)
    set_clock(bridge, "+0d")
    bridge.start()
    assert bridge.command("main", "relay_1", {"value": "ON", "for": duration})["ok"]
    bridge.kill()
    bridge.wait_for_availability("offline")
    bridge.start()
    bridge.wait_for_states("main")
    return sim, bridge


def test_a_stored_timer_ends_when_a_step_of_the_clock_shows_that_it_is_overdue(start_meter, set_clock):
    """As on a computer without a battery clock, which boots with its old time after two hours without power."""
    sim, bridge = restart_with_a_timer(start_meter, set_clock, "1h")
    assert sim.get("relay_1") is True
    set_clock(bridge, "+2h")
    assert bridge.wait_for("main/event")["event_type"] == "switched_back"
    assert sim.get("relay_1") is False


def test_a_step_back_does_not_put_a_stored_timer_off(start_meter, set_clock):
    sim, bridge = restart_with_a_timer(start_meter, set_clock, "3s")
    set_clock(bridge, "-2h")
    until(lambda: sim.get("relay_1") is False, what="the relay to switch back")


def test_polling_writes_nothing_to_the_disk_while_the_broker_is_up(start_meter):
    sim, bridge = start_meter(poll={"all": "off", "live": "100ms", "energy": "100ms", "events": "100ms"})
    level = 12000

    def stamps():
        return {file.name: (file.stat().st_size, file.stat().st_mtime_ns) for file in bridge.state_dir.iterdir()}

    def five_polls_write_nothing():
        nonlocal level
        before = stamps()
        for _ in range(5):
            level += 1
            sim.set("active_energy_import", level)
            bridge.state("main", "energy", active_energy_import=level)
        return before and stamps() == before

    # Wait for a period without writes: the first counter baseline and alarm log position are written once, and so is
    # any reading that a busy broker acknowledges late.
    until(lambda: five_polls_write_nothing() and five_polls_write_nothing())
