"""What goes wrong on RS-485 lines and behind gateways."""

import os
import struct

import pytest

from harness import LONG_TIMEOUT, SHORT_TIMEOUT, WAIT_TIMEOUT, device, meterbridge, pattern_meter, until
from harness.frames import with_crc
from harness.one_request_gateway import OneRequestGateway

POLL_ALL_GROUPS = {"all": "off", **dict.fromkeys(pattern_meter.GROUPS, "50ms")}


@pytest.fixture
def start_pattern_meter(start_meter):
    """Returns a running pattern meter, and a bridge for it that has not been started yet."""

    def start(**more):
        sim, bridge = start_meter(
            "pattern-meter", **{"poll": POLL_ALL_GROUPS, "allow": ["settings"], "start": False, **more}
        )
        pattern_meter.fill(sim, 1)
        return sim, bridge

    return start


def assert_only_correct_values(bridge):
    for group in pattern_meter.GROUPS:
        expected = pattern_meter.expected_values(1, group)
        bridge.wait_for(f"main/state/{group}", lambda s, t=expected: t.items() <= s.items(), bridge.client.mark())
        assert not any(pattern_meter.wrong_values(state, expected) for state in bridge.messages(f"main/state/{group}"))


@pytest.mark.parametrize("transport", ["serial", "rtu+tcp", "tcp"])
def test_a_late_reply_is_not_taken_for_the_next_requests(start_pattern_meter, transport):
    # The bridge recognises a late reply for four timeouts after giving up on it, so here until 5 s after the request.
    sim, bridge = start_pattern_meter(transport=transport, bus={"timeout": "1s"})
    bridge.start()
    for seconds in (1.005, 1.8, 2.4):
        assert_only_correct_values(bridge)
        before = len(sim.exchanges())
        sim.fault("late", seconds=seconds, at=0x100, times=1)
        sim.wait_for_exchange(before, faults=["late"])
    assert_only_correct_values(bridge)


@pytest.mark.parametrize("transport", ["serial", "rtu+tcp"])
def test_an_old_reply_in_the_buffer_at_the_start_is_dropped(start_pattern_meter, transport):
    sim, bridge = start_pattern_meter(transport=transport)
    sim.inject(with_crc(bytes([1, 3, 8, *range(8)])))
    bridge.start()
    assert_only_correct_values(bridge)


@pytest.mark.parametrize(
    ("transport", "kind", "keys"),
    [
        ("tcp", "stale_id", {}),
        ("serial", "foreign", {}),
        ("serial", "noise_before", {"bytes": "00 FF 01"}),
        ("serial", "noise_after", {"bytes": "00 01 03"}),
        ("serial", "pieces", {"size": 4, "seconds": 0.03}),
        ("rtu+tcp", "pieces", {"size": 4, "seconds": 0.03}),
        ("serial", "corrupt", {"probability": 0.2, "times": 2}),
        ("serial", "truncate", {"size": 6, "probability": 0.2, "times": 2}),
    ],
)
def test_the_real_reply_is_found_among_noise(start_pattern_meter, transport, kind, keys):
    # "corrupt" and "truncate" destroy the reply. With "foreign" the bridge cannot learn whether the adapter echoes,
    # so it takes the reply to a write for an echo and waits for another.
    timeout = SHORT_TIMEOUT if kind in ("corrupt", "truncate", "foreign") else LONG_TIMEOUT
    sim, bridge = start_pattern_meter(transport=transport, bus={"timeout": timeout})
    sim.fault(kind, **keys)
    bridge.start()
    sim.wait_for_exchange(times=keys.get("times", 4), faults=[kind])
    assert_only_correct_values(bridge)
    assert bridge.command("main", "setpoint", "77")["value"] == 77


def test_noise_is_counted(start_pattern_meter):
    sim, bridge = start_pattern_meter()
    sim.fault("noise_before", bytes="00 FF 00", times=5)
    bridge.start()
    bridge.wait_for("bridge/health", lambda health: health["buses"]["panel"]["noise_bytes"] == 15)


def test_a_crc_that_ends_in_zero_is_accepted(start_pattern_meter):
    sim, bridge = start_pattern_meter()
    word = next(w for w in range(65536) if with_crc(struct.pack(">3B4H", 1, 3, 8, w, 0, 0, 0))[-1] == 0)
    sim.set_registers(0x100, [word, 0, 0, 0])
    sim.fault("noise_after", bytes="00", probability=0.5)
    bridge.start()
    assert [bridge.next_state("main")["live_1"] for _ in range(6)] == [word] * 6


def test_an_echo_does_not_pass_for_the_acknowledgement_of_a_write(start_meter):
    sim, bridge = start_meter("ohr-c500", start=False, allow=["maintenance"], bus={"timeout": SHORT_TIMEOUT})
    sim.fault("echo")
    bridge.start()
    bridge.state("main", voltage_l1=230)
    assert bridge.command("main", "reset_alarm_log", {"confirm": "main"})["ok"]
    sim.fault("dead", function=6)
    assert bridge.command("main", "reset_alarm_log", {"confirm": "main"})["error"] == "no_reply"


@pytest.mark.parametrize("transport", ["serial", "tcp"])
def test_an_unplugged_adapter_is_reopened_by_its_path(start_meter, transport):
    sim, bridge = start_meter(transport=transport, bus={"timeout": SHORT_TIMEOUT})
    sim.unplug()
    bridge.wait_for_availability("offline", "main")
    taken = os.openpty()  # so that the new pseudo-terminal gets another number
    sim.plug()
    bridge.wait_for_availability("online", "main")
    bridge.state("main", voltage_l1=230)
    for descriptor in taken:
        os.close(descriptor)


@pytest.mark.parametrize("transport", ["tcp", "rtu+tcp"])
@pytest.mark.parametrize("close_delay", [0, 0.02])
def test_a_gateway_that_hangs_up_after_each_reply_is_read_and_written(
    start_simulator, start_bridge, transport, close_delay
):
    sim = start_simulator("pm40:1", transport=transport)
    with OneRequestGateway(sim.port, close_delay) as gateway:
        target = ["--port", gateway.url, "--model", "pm40", "--address", 1, "--timeout", LONG_TIMEOUT]
        assert {"230", "12000"} <= set(
            meterbridge("read", *target, "voltage_l1", "active_energy_import").stdout.split()
        )
        assert meterbridge("write", *target, "relay_1", "on").returncode == 0
        assert sim.get("relay_1") is True
        main = device("main", "pm40", poll={"all": "off", "live": "200ms"})
        bridge = start_bridge({"buses": [sim.bus(main, port=gateway.url)]})
        bridge.state("main", voltage_l1=230, frequency=50)
        assert bridge.command("main", "relay_1", "OFF")["ok"]
        assert sim.get("relay_1") is False


def test_a_long_reply_that_breaks_off_swallows_no_later_ones(start_meter):
    sim, bridge = start_meter(transport="tcp", bus={"timeout": SHORT_TIMEOUT})
    sim.fault("truncate", at=0x1200, size=7, times=1)
    until(lambda: any("truncate" in exchange["faults"] for exchange in sim.exchanges()), what="the fault")
    sim.set("voltage_l1", 240)
    bridge.state("main", voltage_l1=240)
    assert not bridge.lines("main: offline")


def test_a_deaf_adapter_and_a_gateway_that_ignores_its_old_socket_are_reopened(start_simulator, start_bridge):
    sims = {name: start_simulator("pm40:1", transport=kind) for name, kind in [("usb", "serial"), ("lan", "tcp")]}
    poll = {"all": "off", "live": "200ms"}
    buses = [sim.bus(device(name, "pm40", poll=poll), name=name, timeout=SHORT_TIMEOUT) for name, sim in sims.items()]
    bridge = start_bridge({"buses": buses})
    for name, sim in sims.items():
        bridge.wait_for_availability("online", name)
        sim.deafen()

    def went_offline_and_returned(name):
        history = [message.text for message in bridge.client.messages(bridge.topic(f"{name}/availability"))]
        return history[-2:] == ["offline", "online"]

    until(lambda: all(map(went_offline_and_returned, sims)), 3 * WAIT_TIMEOUT, "both ports to be reopened")


@pytest.mark.parametrize(("gateway", "configured"), [("tcp", "rtu+tcp"), ("rtu+tcp", "tcp")])
def test_the_wrong_framing_gets_the_other_suggested(start_meter, gateway, configured):
    sim, bridge = start_meter(transport=gateway, start=False, bus={"timeout": "100ms"})
    bridge.configure(bridge.config_file.read_text().replace(f"port: {gateway}:", f"port: {configured}:"))
    bridge.start()
    advice = bridge.wait_for_log("main: offline.*")[0]
    assert all(words in advice for words in (f"use {sim.port}", "baud", "parity", "wiring"))


def test_a_second_process_is_kept_off_the_port(start_meter, start_bridge):
    sim, first = start_meter()
    second = start_bridge({"mqtt": {"prefix": "second"}, "buses": [sim.bus(device("main", "pm40"))]})
    second.wait_for_log("it is in use. A line can have only one master")
    assert first.wait_for_states("main")["voltage_l1"] == 230
    first.stop()
    second.state("main", voltage_l1=230)


def test_a_port_named_twice_through_a_link_is_refused(start_simulator, start_bridge):
    sim = start_simulator("pm40:1-2")
    twice = sim.bus(device("b", "pm40", 2), name="again", port=os.path.realpath(sim.port))
    bridge = start_bridge({"buses": [sim.bus(device("a", "pm40", 1)), twice]}, start=False)
    done = meterbridge("run", "--config", bridge.config_file)
    assert done.returncode == 2 and "the same port" in done.stderr
