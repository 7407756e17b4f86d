"""Each new record of a meter's alarm log is one event."""

import pytest

from harness import until

POLL = {"all": "off", "events": "100ms"}
WAITING_EVENTS = "SELECT 1 FROM backlog WHERE topic = 'main/event'"


def minute(number):
    return f"2027-03-01T08:{number:02}:00"


def add(sim, numbers, **more):
    for number in numbers:
        sim.add_record({"time": minute(number), "cause": "over_voltage"}, **more)


def expect(bridge, numbers):
    until(lambda: len(bridge.messages("main/event")) >= len(numbers), what=f"{len(numbers)} events")
    bridge.wait_for_states("main", "events", times=5)
    assert sorted(event["meter_time"] for event in bridge.messages("main/event")) == [minute(n) for n in numbers]


@pytest.mark.parametrize(("model", "newest_first"), [("pm40", False), ("pm40", True), ("ohr-c500", False)])
def test_records_come_once_across_restarts_and_wrap_around(start_meter, model, newest_first):
    sim, bridge = start_meter(model, poll=POLL, start=False)
    add(sim, range(3), newest_first=newest_first)  # records from before the first start are not published
    bridge.start()
    expect(bridge, [])
    for end, numbers in [(bridge.stop, range(3, 9)), (bridge.kill, range(9, 19))]:
        add(sim, numbers[:3], newest_first=newest_first)
        expect(bridge, range(3, numbers[3]))
        until(lambda: not bridge.stored(WAITING_EVENTS))  # a kill before this may publish them twice
        end()
        add(sim, numbers[3:], newest_first=newest_first)
        bridge.start()
        expect(bridge, range(3, numbers.stop))


def test_a_record_is_decoded_and_its_end_is_no_new_event(start_meter, start_client):
    sim, bridge = start_meter("ohr-c500", poll=POLL, timezone="Asia/Taipei")
    bridge.wait_for_states("main", "events")
    sim.set_registers(0x2001, [0x2703, 0x0108, 0x3015, 22, 0x0001, 0x86A0, 0, 0, 0])
    event = bridge.wait_for("main/event")
    assert (event["event_type"], event["source"], event["value"]) == ("over_current", "meter", 100)
    assert (event["meter_time"], event["end_time"]) == ("2027-03-01T08:30:15+08:00", None)
    sim.set_registers(0x2007, [0x2703, 0x0108, 0x3100])
    bridge.wait_for_states("main", "events", times=5)
    assert len(bridge.messages("main/event")) == 1
    assert start_client().retained("+/+/event") == {}


def test_a_record_read_while_the_broker_is_away_survives_kill_9(start_meter, broker):
    sim, bridge = start_meter(poll=POLL)
    bridge.wait_for_states("main", "events")
    broker.kill()
    add(sim, [1])
    until(lambda: bridge.stored(WAITING_EVENTS), what="the event to be stored")
    bridge.kill()
    sim.set_registers(0x6100, [0] * 7)
    bridge.restart_broker()
    bridge.start()
    expect(bridge, [1])
