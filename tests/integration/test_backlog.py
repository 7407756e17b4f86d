"""Readings that the broker has not acknowledged wait on the disk."""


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
    topics = [message.topic for message in bridge.client.messages(bridge.topic("main/+/live"), bridge.start_mark)]
    assert topics[0].endswith("/state/live")
    assert_each_once_and_in_order(bridge.messages("main/state/live"))
    assert start_client().retained("+/+/backlog/+") == {}
