"""What systemd and Docker ask of the service: readiness, reloads, the watchdog, and stopping even if a thread hangs."""

import time
import uuid
from datetime import UTC, datetime

import pytest

from harness import device, until
from harness.notify_socket import NotifySocket
from harness.preload import build_preload_library

STOP_TIMED_OUT = "stopped without waiting any longer"


@pytest.fixture
def systemd():
    with NotifySocket(f"@meterbridge-test-{uuid.uuid4()}") as listener:
        yield listener


@pytest.fixture(scope="module")
def stalling(tmp_path_factory):
    return {"LD_PRELOAD": str(build_preload_library("stall", tmp_path_factory.mktemp("stall")))}


def unplugged_site(folder, *names):
    devices = [device(name, "pm40", address) for address, name in enumerate(names, 1)]
    return {"buses": [{"name": "panel", "port": str(folder / "absent"), "devices": devices}]}


def test_the_bridge_is_ready_without_broker_or_adapter_and_says_when_it_stops(start_broker, start_bridge, tmp_path):
    with NotifySocket(str(tmp_path / "n")) as systemd:
        bridge = start_bridge(
            unplugged_site(tmp_path, "a", "b"), start_broker(start=False), env={"NOTIFY_SOCKET": systemd.address}
        )
        ready = systemd.receive()
        assert ready["READY"] == "1"
        assert ready["STATUS"].startswith("2 devices")
        bridge.stop()
        assert systemd.receive() == {"STOPPING": "1"}


@pytest.mark.parametrize(("is_journal", "start"), [(True, "<3>"), (False, r"\d{4}-\S+ \S+ ")])
def test_log_lines_have_a_priority_instead_of_a_time_only_in_the_journal(start_bridge, tmp_path, is_journal, start):
    bridge = start_bridge(unplugged_site(tmp_path, "a"), start=False)
    stream = (bridge.log_file if is_journal else tmp_path).stat()
    bridge.env["JOURNAL_STREAM"] = f"{stream.st_dev}:{stream.st_ino}"
    bridge.start()
    bridge.wait_for_log(f"(?m)^{start}error   panel: cannot open")


def test_an_invalid_configuration_is_never_ready(start_bridge, systemd):
    bridge = start_bridge({"buses": "none"}, env={"NOTIFY_SOCKET": systemd.address})
    assert bridge.wait() == 2
    assert systemd.receive(0.01) == {}


def test_a_reload_ends_in_readiness_whether_or_not_it_is_taken(start_bridge, systemd, tmp_path):
    bridge = start_bridge(unplugged_site(tmp_path, "a"), env={"NOTIFY_SOCKET": systemd.address})
    assert systemd.receive()["READY"] == "1"
    for config, status in [(unplugged_site(tmp_path, "a", "b", "c"), "3 devices"), ("buses: [", "is faulty")]:
        asked = time.monotonic_ns() // 1000
        bridge.reload(config)
        reloading, ready = systemd.receive(), systemd.receive()
        assert reloading["RELOADING"] == ready["READY"] == "1"
        assert asked <= int(reloading["MONOTONIC_USEC"]) <= time.monotonic_ns() // 1000
        assert status in ready["STATUS"]


def test_the_watchdog_is_fed_again_and_again(start_bridge, systemd, tmp_path):
    start_bridge(unplugged_site(tmp_path, "a"), env={"NOTIFY_SOCKET": systemd.address, "WATCHDOG_USEC": "400000"})
    assert systemd.receive()["READY"] == "1"
    assert [systemd.receive() for _ in range(3)] == [{"WATCHDOG": "1"}] * 3


def test_the_watchdog_of_another_process_is_not_fed(start_bridge, systemd, tmp_path):
    env = {"NOTIFY_SOCKET": systemd.address, "WATCHDOG_USEC": "40000", "WATCHDOG_PID": "1"}
    start_bridge(unplugged_site(tmp_path, "a"), env=env)
    assert systemd.receive()["READY"] == "1"
    assert systemd.receive(0.3) == {}


@pytest.mark.parametrize("address", ["nowhere", "{folder}/gone", "{folder}/" + "long" * 40])
def test_a_bad_notify_socket_is_only_a_warning(start_bridge, tmp_path, address):
    bridge = start_bridge(unplugged_site(tmp_path, "a"), env={"NOTIFY_SOCKET": address.format(folder=tmp_path)})
    bridge.wait_for_log("warning .*NOTIFY_SOCKET")
    bridge.wait_for_availability("online")


def test_a_gateway_whose_lookup_hangs_does_not_prevent_publishing_offline(start_simulator, start_bridge, stalling):
    lost = {"name": "far", "port": "tcp://stalls.invalid:502", "devices": [device("lost", "pm40")]}
    bridge = start_bridge({"buses": [start_simulator("pm40:1").bus(device("main", "pm40")), lost]}, env=stalling)
    bridge.wait_for_log("stalled on")
    bridge.wait_for_availability("online", "main")
    bridge.stop()
    bridge.wait_for_availability("offline", "main")


def test_a_broker_whose_lookup_hangs_can_be_replaced_by_a_reload(start_bridge, stalling, tmp_path):
    site = unplugged_site(tmp_path, "a")
    bridge = start_bridge({**site, "mqtt": {"url": "mqtt://stalls.invalid"}}, env=stalling)
    bridge.wait_for_log("stalled on")
    bridge.reload(site)
    bridge.wait_for_availability("online")


def test_the_bridge_stops_while_a_lookup_hangs_in_the_mqtt_library_and_keeps_its_readings(
    broker, start_simulator, start_bridge, stalling
):
    sim = start_simulator("pm40:1")
    site = {"buses": [sim.bus(device("main", "pm40", poll={"all": "off", "live": "100ms"}))]}
    bridge = start_bridge({**site, "mqtt": {"url": f"mqtt://stalls-later.invalid:{broker.port}"}}, env=stalling)
    bridge.wait_for_log("stalled on")
    bridge.wait_for_log("main: online")
    until(bridge.stored_backlog, what="a reading to be stored")
    bridge.stop()
    assert STOP_TIMED_OUT in bridge.log()
    bridge.configure(site)
    restarted = datetime.now(UTC)
    bridge.start()
    assert datetime.fromisoformat(bridge.wait_for("main/backlog/live")["time"]) < restarted


def test_the_bridge_stops_while_a_serial_driver_hangs(start_simulator, start_bridge, stalling):
    site = {"buses": [start_simulator("pm40:1").bus(device("main", "pm40"))]}
    bridge = start_bridge(site, env={**stalling, "STALL_SERIAL": "1"})
    bridge.wait_for_log("stalled on")
    bridge.wait_for_availability("online")
    bridge.stop()
    assert STOP_TIMED_OUT in bridge.log()
    bridge.wait_for_availability("offline")
