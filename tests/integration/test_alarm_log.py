"""Each new record of a meter's alarm log is one event."""

from harness import until

POLL = {"all": "off", "events": "100ms"}


def minute(number):
    return f"2027-03-01T08:{number:02}:00"


def add(sim, numbers):
    for number in numbers:
        sim.add_record({"time": minute(number), "cause": "over_voltage"})


def expect(bridge, numbers):
    until(lambda: len(bridge.messages("main/event")) >= len(numbers), what=f"{len(numbers)} events")
    bridge.wait_for_states("main", "events", times=5)
    assert sorted(event["meter_time"] for event in bridge.messages("main/event")) == [minute(n) for n in numbers]


def test_a_record_read_while_the_broker_is_away_survives_kill_9(start_meter, broker):
    sim, bridge = start_meter(poll=POLL)
    bridge.wait_for_states("main", "events")
    broker.kill()
    add(sim, [1])
    until(lambda: any(message.topic == "main/event" for message in bridge.stored_backlog()), what="a stored event")
    bridge.kill()
    sim.set_registers(0x6100, [0] * 7)
    bridge.restart_broker()
    bridge.start()
    expect(bridge, [1])
