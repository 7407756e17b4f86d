"""Gateways that queue, hang up, greet or are shared, and replies that nearly fit."""

import json
import os
import socket
import struct
from pathlib import Path

import pytest

from harness import LONG_TIMEOUT, device, meterbridge, pattern_meter, until
from harness.frames import with_crc
from harness.scripted_gateway import ScriptedGateway


@pytest.fixture
def start_gateway(resources):
    return lambda *args, **quirks: resources.others.enter_context(ScriptedGateway(*args, **quirks))


def meter(name, address, live="200ms"):
    return device(name, "pattern-meter", address, poll={"all": "off", "live": live}, allow=["control", "settings"])


def site(*buses):
    return {"buses": list(buses), "mappings": [str(pattern_meter.MAPPINGS)], "homeassistant": "off"}


def bus(gateway, *devices, name="panel", **keys):
    return {"name": name, "port": gateway.url, "devices": list(devices), **keys}


def run(command, gateway, *more):
    model = ["--model", "pattern-meter", "--mappings", pattern_meter.MAPPINGS]
    return meterbridge(command, "--port", gateway.url, *model, *more)


def read_live(gateway, *more):
    done = run("read", gateway, "live", "--json", *more)
    assert done.returncode == 0, done.stderr
    return {point: value for point, value in json.loads(done.stdout)["live"].items() if point != "time"}


@pytest.mark.parametrize(("scheme", "give_up_code"), [("tcp", 11), ("rtu+tcp", 0)])
def test_a_dead_meter_behind_a_queueing_gateway_goes_offline_alone(start_gateway, start_bridge, scheme, give_up_code):
    gateway = start_gateway(scheme, busy_time=2.4, give_up_code=give_up_code)
    bridge = start_bridge(site(bus(gateway, meter("main", 1), meter("dead", 2))))
    bridge.wait_for_availability("offline", "dead")
    assert pattern_meter.expected_values(1, "live").items() <= bridge.wait_for_states("main").items()
    assert bridge.lines("the gateway stays busy for")
    assert not bridge.lines("main: offline") and not bridge.lines("second master")


def test_a_write_does_not_queue_behind_the_dead_meter_of_another_bus(start_gateway, start_bridge):
    gateway = start_gateway(units=[1, 2], busy_time=1.5, give_up_code=11)
    bridge = start_bridge(site(bus(gateway, meter("main", 1)), bus(gateway, meter("dying", 2), name="other")))
    bridge.next_state("dying")
    gateway.units = [1]
    while not bridge.lines("dying: offline"):
        bridge.command("main", "setpoint", "5")
    assert gateway.writes and not any(write.behind_dead_unit for write in gateway.writes)
    assert not bridge.lines("main: offline")


@pytest.mark.parametrize("quirks", [{}, {"greeting": b"REG-0123456789"}, {"echoes": True}, {"hang_up_delay": 0.1}])
def test_a_write_is_acknowledged_through_a_transparent_gateway_that_hangs_up(
    start_gateway, start_bridge, tmp_path, quirks
):
    (tmp_path / "resettable.yaml").write_text(
        "groups: {live: [{at: 1, name: a}, {at: 2, name: b}],"
        " settings: [{name: reset, access: maintenance, steps: [{at: 9, value: 1, function: 6}]}]}"
    )
    gateway = start_gateway("rtu+tcp", hangs_up=True, **quirks)
    main = device("main", "resettable", poll={"live": "100ms"}, allow=["maintenance"])
    bridge = start_bridge({"buses": [bus(gateway, main, timeout=LONG_TIMEOUT)], "mappings": [str(tmp_path)]})
    bridge.wait_for_states("main", times=5)
    assert bridge.command("main", "reset", {"confirm": "main"})["ok"]
    assert len(gateway.writes) == 1
    bridge.stop()
    done = meterbridge("write", "--config", bridge.config_file, "--confirm", "main", "reset")
    assert done.returncode == 0, done.stderr
    assert len(gateway.writes) == 2
    gateway.tamper = lambda frame: b"" if frame[1] == 6 else frame  # an echo alone is no acknowledgement
    assert "no_reply" in meterbridge("write", "--config", bridge.config_file, "--confirm", "main", "reset").stderr


def test_a_second_master_is_reported_and_its_replies_are_not_published(start_gateway, start_bridge):
    gateway = start_gateway("rtu+tcp", units=[1, 2])
    bridge = start_bridge(site(bus(gateway, meter("main", 1), meter("other", 2))))
    bridge.wait_for_states("main")
    foreign = with_crc(struct.pack(">3B4H", 1, 3, 8, 9, 9, 9, 9))
    gateway.tamper = lambda frame: foreign + frame if frame[:3] == foreign[:3] else frame
    bridge.state("main", live_1=None)
    assert bridge.wait_for_states("other")["live_1"] == 0x2101
    expected = pattern_meter.expected_values(1, "live")
    assert not any(pattern_meter.wrong_values(state, expected) for state in bridge.messages("main/state/live"))
    assert len(bridge.lines("second master")) == 1
    done = run("read", gateway, "live")
    assert done.returncode == 1 and "second master" in done.stderr and not done.stdout


@pytest.mark.parametrize("scheme", ["tcp", "rtu+tcp"])
def test_a_greeting_and_heartbeats_are_skipped(start_gateway, scheme):
    gateway = start_gateway(scheme, greeting=b"Welcome\r\n", tamper=lambda frame: b"www.example.com" + frame)
    assert read_live(gateway) == pattern_meter.expected_values(1, "live")


@pytest.mark.parametrize("keys", [{}, {"connect_delay": "2500ms"}])
def test_a_device_that_is_deaf_at_first_never_goes_offline(start_gateway, start_bridge, keys):
    bridge = start_bridge(site(bus(start_gateway(deaf_time=2), meter("main", 1), **keys)))
    bridge.state("main", live_1=0x1101)
    assert not bridge.lines("main: offline")


def test_unit_0_is_read_on_modbus_tcp_and_refused_elsewhere(start_gateway):
    assert read_live(start_gateway(units=[0]), "--address", 0) == pattern_meter.expected_values(0, "live")
    done = run("read", start_gateway("rtu+tcp"), "--address", 0)
    assert done.returncode == 2 and "broadcast" in done.stderr


@pytest.mark.parametrize(
    ("scheme", "tolerance", "tamper"),
    [
        ("rtu+tcp", "swapped_crc", lambda frame: frame[:-2] + frame[:-3:-1]),
        ("tcp", "transaction_id", lambda frame: frame[:1] + bytes([(frame[1] + 1) % 256]) + frame[2:]),
        ("tcp", "length", lambda frame: frame[:5] + bytes([frame[5] + 2]) + frame[6:]),
    ],
)
def test_a_reply_that_nearly_fits_is_named_and_can_be_tolerated(start_gateway, start_bridge, scheme, tolerance, tamper):
    gateway = start_gateway(scheme, tamper=tamper)
    assert read_live(gateway, "--tolerate", tolerance) == pattern_meter.expected_values(1, "live")
    bridge = start_bridge(site(bus(gateway, meter("main", 1))))
    logged = bridge.wait_for_log("main: offline.*")[0]
    through_bridge = run("doctor", gateway, "--tolerate", tolerance).stderr
    for message in (logged, through_bridge):
        assert f"tolerate: [{tolerance}]" in message and "swapping A and B" not in message
    assert "only its own bus's tolerate counts" in through_bridge
    bridge.reload(site(bus(gateway, meter("main", 1), tolerate=[tolerance])))
    bridge.state("main", live_1=0x1101)


def test_read_does_not_trust_a_reply_owed_to_the_previous_master(start_gateway):
    gateway = start_gateway("rtu+tcp", owed_reply=with_crc(struct.pack(">3B4H", 1, 3, 8, 9, 9, 9, 9)))
    assert read_live(gateway) == pattern_meter.expected_values(1, "live")


def test_a_port_that_hangs_up_between_polls_is_closed(start_meter):
    sim, bridge = start_meter(poll={"all": "off", "live": "1h"})
    terminal = os.path.realpath(sim.port)
    bridge.state("main", voltage_l1=230)
    sim.unplug()
    bridge.wait_for_availability("offline", "main")
    assert not any(str(link.resolve()).startswith(terminal) for link in Path(f"/proc/{bridge.pid}/fd").iterdir())


def test_a_gateway_that_hangs_up_between_polls_is_reconnected(start_gateway, start_bridge):
    gateway = start_gateway()
    bridge = start_bridge(site(bus(gateway, meter("main", 1, live="1h"))))
    bridge.state("main", live_1=0x1101)
    gateway.connections[0].shutdown(socket.SHUT_RDWR)
    until(lambda: len(gateway.connections) == 2, what="a new connection")
    assert bridge.command("main", "relay_1", "ON")["ok"]
