"""A store that is full, read-only, damaged or from another release never stops live data."""

import resource
import time
from pathlib import Path

import pytest

from harness import STORE_FORMAT_1, device, until

FOR_AN_HOUR = {"value": "ON", "for": "1h"}


def switch_backs(bridge):
    return bridge.run_sql("SELECT point, value FROM duties ORDER BY point")


def expire_timers(bridge):
    """Makes the stored switch-back timers overdue. The bridge must be stopped."""
    bridge.run_sql("UPDATE duties SET due = 0")


def limit_files(bridge, size):
    """Limits the size of the files that the bridge writes, which imitates a full disk."""
    resource.prlimit(bridge.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.mark.parametrize("read_only", [False, True], ids=["writable", "read_only"])
def test_a_store_of_format_1_is_migrated_with_all_its_data(start_meter, unprivileged, read_only):
    poll = {"all": "off", "energy": "100ms", "events": "200ms"}
    sim, bridge = start_meter(start=False, transport="tcp", poll=poll)
    unprivileged(bridge)
    sim.add_record({"time": "2026-03-01T08:00:00", "cause": "over_voltage"})
    sim.add_record({"time": "2026-03-01T09:00:00", "cause": "under_voltage"})
    file = bridge.make_store(STORE_FORMAT_1 + "PRAGMA journal_mode = WAL;")
    paths = [file, Path(f"{file}-wal"), Path(f"{file}-shm"), bridge.state_dir]  # as release 1.0.0 leaves them
    for path in paths:
        path.touch()
        path.chmod(0o555 if read_only else 0o755)
    bridge.start()

    assert bridge.wait_for("main/backlog/live") == {"time": "2100-01-01T00:00:00.000Z", "voltage_l1": 229.5}
    # The meter's 12,000 kWh are doubted, because the stored baseline is 50,000 kWh.
    bridge.state("main", "energy", active_energy_import=None, active_energy_export=600)
    until(lambda: len(bridge.messages("main/event")) >= 3)
    assert sim.get("relay_2") is True
    if read_only:
        assert bridge.lines("store: cannot use")
        for path in paths:
            path.chmod(0o755)
        bridge.wait_for_log("store: .* works again")
    assert bridge.command("main", "relay_2", "OFF")["ok"]
    bridge.stop()
    assert bridge.run_sql("PRAGMA user_version") == [(2,)]

    # The migrated store still has the baseline and the place in the alarm log, and nothing is done a second time.
    bridge.broker.kill()
    bridge.start()
    bridge.restart_broker()
    assert bridge.wait_for_states("main", "energy")["active_energy_import"] is None
    sim.set("active_energy_import", 50000.5)
    bridge.state("main", "totals", active_energy_import_continuous=50000.5)
    bridge.wait_for_states("main", "events")
    kinds = sorted(event["event_type"] for event in bridge.messages("main/event"))
    assert kinds == ["over_current", "switched_back", "under_voltage"]
    assert [reading["voltage_l1"] for reading in bridge.messages("main/backlog/live")].count(229.5) == 1
    assert sim.get("relay_2") is False


@pytest.mark.parametrize("place", ["header", "backlog"])
def test_a_damaged_store_is_set_aside_and_a_new_one_serves(start_outage, place):
    outage = start_outage(start=False)
    bridge = outage.bridge
    rows = "INSERT INTO backlog SELECT NULL, time, topic, payload FROM backlog;" * 9
    file = bridge.make_store(STORE_FORMAT_1 + rows)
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


def test_two_bridges_with_one_state_folder_keep_their_timers_and_backlogs_apart(
    start_meter, start_simulator, start_bridge, start_broker
):
    # The first bridge has a backlog that it cannot deliver, and an overdue timer for a meter that it cannot reach.
    first_sim, first = start_meter(top={"mqtt": {"prefix": "first"}})
    assert first.command("main", "relay_1", FOR_AN_HOUR)["ok"]
    first.broker.kill()
    until(first.stored_backlog, what="a reading to be stored")
    first.stop()
    expire_timers(first)
    first_sim.unplug()
    before = len(first.log())
    first.start()
    first.wait_for_log("cannot open", after=before)

    sim = start_simulator("pm40:1")
    sim.set("voltage_l1", 111)
    bus = sim.bus(device("main", "pm40", 1, poll={"all": "off", "live": "100ms"}))
    config = {"state_dir": str(first.state_dir), "mqtt": {"prefix": "second"}, "homeassistant": "off", "buses": [bus]}
    second = start_bridge(config, start_broker())
    second.wait_for_log("another bridge is using its folder")
    until((first.state_dir / "bridge-2" / "meterbridge.db").exists, what="the second store")
    assert second.command("main", "relay_1", "ON")["ok"]

    first.stop()
    second.wait_for_states("main", times=30)  # longer than the 2 s after which a store is tried again
    second.stop()
    second.start()  # now no lock keeps it from the first store
    second.wait_for_states("main", times=10)
    assert second.command("main", "relay_2", FOR_AN_HOUR)["ok"]
    assert [write["words"] for write in sim.writes(at=0x5000)] == [[0x5555]]
    assert [reading for reading in second.messages("main/backlog/live") if reading["voltage_l1"] == 230] == []

    first_sim.plug()
    first.start()
    first.restart_broker()
    first.wait_for("main/backlog/live", lambda reading: reading["voltage_l1"] == 230)
    first.wait_for("main/event", lambda event: event["event_type"] == "switched_back")
    assert first_sim.get("relay_1") is False


def test_a_bridge_keeps_its_store_if_the_broker_changes_while_its_adapter_is_unplugged(start_meter, start_broker):
    sim, bridge = start_meter()
    assert bridge.command("main", "relay_1", FOR_AN_HOUR)["ok"]
    bridge.stop()
    expire_timers(bridge)
    sim.unplug()
    bridge.config_file.write_text(bridge.config_file.read_text().replace(bridge.broker.url, start_broker().url))
    before = len(bridge.log())
    bridge.start()
    bridge.wait_for_log("cannot open", after=before)
    sim.plug()
    until(lambda: sim.get("relay_1") is False, what="the relay to switch back")


def test_a_bridge_does_not_take_a_store_because_its_adapter_has_the_same_device_number(
    start_meter, start_bridge, tmp_path
):
    sim, first = start_meter()
    assert first.command("main", "relay_1", FOR_AN_HOUR)["ok"]
    first.stop()
    (tmp_path / "other-port").symlink_to(sim.port)
    bus = sim.bus(device("main", "pm40", 1)) | {"port": str(tmp_path / "other-port")}
    second = start_bridge({"state_dir": str(first.state_dir), "mqtt": {"prefix": "second"}, "buses": [bus]})
    second.wait_for_log("bridge-2")
    assert switch_backs(first) == [("relay_1", 0)]
