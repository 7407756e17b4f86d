"""A store that is full, read-only, damaged or from another release never stops live data."""

import resource
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from harness import until

FORMAT_1 = Path(__file__).with_name("data") / "store-format-1.sql"
FOR_AN_HOUR = {"value": "ON", "for": "1h"}


def make_store(bridge, script):
    bridge.state_dir.mkdir(exist_ok=True)
    file = bridge.state_dir / "meterbridge.db"
    with closing(sqlite3.connect(file)) as store:
        store.executescript(script)
    return file


def switch_backs(bridge):
    return bridge.run_sql("SELECT point, value FROM duties ORDER BY point")


def expire_timers(bridge):
    """Makes the stored switch-back timers overdue. The bridge must be stopped."""
    bridge.run_sql("UPDATE duties SET due = 0")


def limit_files(bridge, size):
    """Limits the size of the files that the bridge writes, which imitates a full disk."""
    resource.prlimit(bridge.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_store_of_format_1_opens_with_all_its_data(start_meter):
    sim, bridge = start_meter(start=False, poll={"all": "off", "energy": "200ms", "events": "200ms"})
    sim.add_record({"time": "2026-03-01T08:00:00", "cause": "over_voltage"})
    sim.add_record({"time": "2026-03-01T09:00:00", "cause": "under_voltage"})
    make_store(bridge, FORMAT_1.read_text())
    bridge.start()
    assert bridge.wait_for("main/backlog/live") == {"time": "2100-01-01T00:00:00.000Z", "voltage_l1": 229.5}
    bridge.state("main", "energy", active_energy_import=None, active_energy_export=600)
    until(lambda: len(bridge.messages("main/event")) >= 3)
    bridge.wait_for_states("main", "events")
    kinds = sorted(event["event_type"] for event in bridge.messages("main/event"))
    assert kinds == ["over_current", "switched_back", "under_voltage"]
    assert sim.get("relay_2") is True


@pytest.mark.parametrize("place", ["header", "backlog"])
def test_a_damaged_store_is_set_aside_and_a_new_one_serves(start_outage, place):
    outage = start_outage(start=False)
    bridge = outage.bridge
    rows = "INSERT INTO backlog SELECT NULL, time, topic, payload FROM backlog;" * 9
    file = make_store(bridge, FORMAT_1.read_text() + rows)
    damaged = bytearray(file.read_bytes())
    start = 0 if place == "header" else 12 * 4096
    damaged[start : start + 4096] = b"damaged " * 512
    file.write_bytes(damaged)
    bridge.start()
    kept = Path(bridge.wait_for_log(r"is damaged. It is set aside as (\S+),")[1])
    assert b"damaged " * 512 in kept.read_bytes()
    assert bridge.command("main", "relay_1", FOR_AN_HOUR)["ok"]
    since = outage.begin()
    outage.wait_for_polls(50)
    bridge.restart_broker()
    outage.expect_all(since)


def test_a_full_disk_is_reported_once_and_costs_nothing_if_it_is_soon_freed(start_outage):
    outage = start_outage()
    bridge = outage.bridge
    limit_files(bridge, 16384)  # room for the log, which is a file too
    since = outage.begin()
    bridge.wait_for_log("store: cannot use")
    outage.wait_for_polls(50)
    bridge.restart_broker()
    assert bridge.wait_for("bridge/health")["store_problem"]
    outage.expect_all(since)
    assert bridge.command("main", "relay_1", FOR_AN_HOUR)["error"] == "busy"
    assert outage.sim.writes() == []
    assert bridge.command("main", "relay_1", "OFF")["ok"]
    outage.wait_for_polls(120)
    assert len(bridge.lines("store:")) == 1
    limit_files(bridge, resource.RLIM_INFINITY)
    bridge.wait_for_log("store: .* works again")
    assert bridge.command("main", "relay_1", FOR_AN_HOUR)["ok"]


def test_a_store_that_is_deleted_to_free_the_disk_is_refilled_and_delivers(start_outage):
    outage = start_outage()
    bridge = outage.bridge
    assert bridge.command("main", "relay_1", FOR_AN_HOUR)["ok"]
    since = outage.begin()
    outage.wait_for_polls(50)
    bridge.restart_broker()
    outage.expect_all(since)

    limit_files(bridge, 16384)
    outage.begin()
    bridge.wait_for_log("store: cannot use")
    bridge.pause()
    for file in bridge.state_dir.iterdir():
        file.unlink()
    limit_files(bridge, resource.RLIM_INFINITY)
    since = time.monotonic()
    bridge.resume()
    bridge.wait_for_log("store: .* works again")
    bridge.restart_broker()
    outage.expect_all(since)
    bridge.kill()
    assert switch_backs(bridge) == [("relay_1", 0)]


def test_a_read_only_store_is_reported_once_and_what_it_holds_is_used(start_meter, unprivileged):
    sim, bridge = start_meter(start=False, transport="tcp")
    unprivileged(bridge)
    bridge.start()
    assert bridge.command("main", "relay_1", FOR_AN_HOUR)["ok"]
    bridge.stop()
    paths = [bridge.state_dir, *bridge.state_dir.iterdir()]
    expire_timers(bridge)
    for path in paths:
        path.touch()  # expire_timers removes the -wal and -shm files, which the bridge keeps for a read-only open
        path.chmod(0o555)
    bridge.start()
    bridge.wait_for("main/event")
    assert sim.get("relay_1") is False
    assert bridge.command("main", "relay_2", FOR_AN_HOUR)["error"] == "busy"
    bridge.wait_for_states("main", times=25)
    assert len(bridge.lines("store:")) == 1
    for path in paths:
        path.chmod(0o755)
    bridge.wait_for_log("store: .* works again")
    assert bridge.command("main", "relay_2", FOR_AN_HOUR)["ok"]


def test_two_bridges_do_not_share_a_store(start_meter):
    _, first = start_meter()
    _, second = start_meter(top={"state_dir": str(first.state_dir), "mqtt": {"prefix": "second"}})
    second.wait_for_log("another bridge is using its folder")
    second.state("main", voltage_l1=230)
