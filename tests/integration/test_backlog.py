"""Readings that the broker has not acknowledged wait on the disk."""

import time

from harness import SANITIZED, pattern_meter, until


def assert_each_once_and_in_order(states):
    times = [state["time"] for state in states]
    assert times == sorted(set(times))


def test_readings_come_in_order_with_their_own_times_and_after_the_current_state(start_outage, start_client):
    outage = start_outage(rate="0s")
    bridge = outage.bridge
    since = outage.begin()
    outage.wait_for_polls(400)
    bridge.restart_broker()
    outage.expect_all(since)
    assert len(outage.backlog()) > 200
    assert_each_once_and_in_order(outage.backlog())
    topics = [message.topic for message in bridge.client.messages(bridge.topic("main/+/live"), bridge.started)]
    assert topics[0].endswith("/state/live")
    assert_each_once_and_in_order(bridge.messages("main/state/live"))
    assert start_client().retained("+/+/backlog/+") == {}


def test_what_is_delivered_is_not_delivered_again_after_a_restart(start_outage):
    outage = start_outage()
    bridge = outage.bridge
    since = outage.begin()
    outage.wait_for_polls(20)
    last_poll = pattern_meter.polls(outage.sim)[-1]
    bridge.stop()  # a clean stop loses no reading
    bridge.restart_broker()
    bridge.start()
    outage.expect_all(since, last_poll)
    bridge.wait_for_states("main", times=30)
    bridge.stop()
    bridge.start()
    bridge.wait_for_states("main", times=30)
    assert_each_once_and_in_order(outage.backlog())


def test_kill_9_loses_at_most_the_last_second(start_outage):
    outage = start_outage()
    since = outage.begin()
    outage.wait_for_polls(100)
    killed = time.monotonic()
    outage.bridge.kill()
    outage.bridge.restart_broker()
    outage.bridge.start()
    outage.expect_all(since, killed - 1)


def test_a_stalled_broker_that_then_dies_loses_nothing_and_memory_stays_flat(start_outage, broker):
    outage = start_outage(rate="0s", mqtt={"keepalive": "2s"})
    bridge = outage.bridge
    broker.pause()
    since = time.monotonic() + 0.1
    bridge.wait_for_log("mqtt: lost")
    size = bridge.resident_kib()
    outage.wait_for_polls(300)
    assert SANITIZED or bridge.resident_kib() - size < 1500
    broker.kill()
    bridge.restart_broker()
    outage.expect_all(since)
    assert_each_once_and_in_order(outage.backlog())


def test_a_stalled_broker_that_wakes_gets_everything(start_outage, broker):
    outage = start_outage()
    since = time.monotonic()
    broker.pause()
    outage.wait_for_polls(75)
    broker.resume()
    outage.expect_all(since)
    assert outage.backlog() and outage.bridge.command("main", "relay_1", "ON")["ok"]


def test_readings_beyond_max_age_are_dropped_and_counted(start_outage):
    outage = start_outage(backlog={"max_age": "2s"})
    assert_only_the_oldest_are_dropped(outage)


def test_readings_beyond_max_size_are_dropped_and_counted(start_outage):
    outage = start_outage(rate="0s", backlog={"max_size": "64KiB"})
    assert_only_the_oldest_are_dropped(outage)
    assert len(outage.backlog()) < 65536 / 100


def assert_only_the_oldest_are_dropped(outage):
    bridge = outage.bridge
    since = outage.begin()
    bridge.wait_for_log("oldest messages are dropped")
    outage.wait_for_polls(20)
    bridge.restart_broker()
    first = pattern_meter.taken_at(bridge.wait_for("main/backlog/live"))
    outage.expect_all(first)
    dropped = bridge.wait_for("bridge/health")["backlog"]["dropped"]
    # Some were dropped before `since`, and some may be after the count was taken.
    assert dropped > 0 and abs(len(outage.missing(since, first)) - dropped) < 100
    assert len(bridge.lines("oldest messages are dropped")) == 1


def test_without_a_backlog_only_the_current_state_comes(start_outage):
    outage = start_outage(backlog="off")
    outage.begin()
    outage.wait_for_polls(50)
    outage.bridge.restart_broker()
    until(lambda: len(outage.bridge.messages("main/state/live", outage.bridge.started)) > 50)
    assert outage.backlog() == []
