"""The service without faults: topics, transports, models, starting and stopping."""

import re
import signal

import pytest

from harness import device, meterbridge


def test_each_topic_has_its_payload_and_only_state_is_retained(start_meter, start_client):
    sim, bridge = start_meter(poll={}, title="Main board", top={"mqtt": {"prefix": "site/plant-a"}})
    groups = ["live", "status", "energy", "totals", "quality", "demand", "events", "settings", "info"]
    states = {group: bridge.state("main", group) for group in groups}
    assert bridge.command("main", "relay_1", "ON")["ok"]
    meta = bridge.wait_for("main/meta")
    bridge.wait_for("bridge/health")
    bridge.wait_for("main/counters")

    kept = start_client().retained()
    expected = ["bridge/availability", "bridge/info", "bridge/health", "main/availability", "main/meta"]
    expected += ["main/counters"]
    assert set(kept) == {bridge.topic(rest) for rest in expected + [f"main/state/{group}" for group in groups]}
    assert {message.qos for message in kept.values()} == {1}
    assert kept["site/plant-a/bridge/info"].json["devices"] == [
        {"name": "main", "title": "Main board", "model": "pm40", "bus": "panel", "address": 1}
    ]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", states["live"]["time"])
    assert [states["live"][point] for point in ("voltage_l2", "current_l3", "power_factor")] == [231, 3, 0.95]
    assert (meta["points"]["voltage_l1"]["unit"], meta["points"]["ct_ratio"]["range"]) == ("V", [1, 9999])
    assert (meta["points"]["relay_1"]["allowed"], meta["points"]["ct_ratio"]["allowed"]) == (True, False)
    for group, state in states.items():
        readable = {n for n, point in meta["points"].items() if point["group"] == group and not point.get("write_only")}
        assert set(state) - {"time"} == readable


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_clean_stop_says_offline_for_all(start_meter, start_client, number):
    _, bridge = start_meter()
    bridge.signal(number)
    assert bridge.wait() == 0
    bridge.wait_for_availability("offline")
    bridge.wait_for_availability("offline", "main")
    assert [word.text for word in start_client().retained("+/+/availability").values()] == ["offline", "offline"]


def test_the_last_will_says_offline_after_a_crash(start_meter, start_client):
    _, bridge = start_meter()
    bridge.kill()
    bridge.wait_for_availability("offline")
    assert start_client().retained()["meterbridge/bridge/availability"].text == "offline"
    bridge.start()
    bridge.wait_for_availability("online")


def test_a_long_timeout_does_not_hold_up_a_stop(start_meter):
    sim, bridge = start_meter(bus={"timeout": "30s"})
    sim.fault("dead")
    sim.wait_for_exchange(faults=["dead"])
    bridge.signal(signal.SIGTERM)
    assert bridge.wait(20) == 0


def test_one_bridge_serves_all_five_models_over_three_transports(start_simulator, start_bridge):
    places = {"serial": ["pm40", "din-rail", "s6-300"], "tcp": ["ohr-c500"], "rtu+tcp": ["e8300"]}
    sims, buses = [], []
    for transport, models in places.items():
        sims.append(start_simulator(*[f"{model}:{i + 1}" for i, model in enumerate(models)], transport=transport))
        devices = [device(model, model, i + 1, poll={"all": "1h"}) for i, model in enumerate(models)]
        buses.append(sims[-1].bus(*devices, name=f"bus{len(buses)}"))
    bridge = start_bridge({"buses": buses})
    for sim, models in zip(sims, places.values(), strict=True):
        for i, model in enumerate(models):
            assert bridge.state(model)["voltage_l1"] == pytest.approx(230, abs=0.1)
            published = {}
            for group in bridge.wait_for(f"{model}/meta")["groups"]:
                published |= bridge.state(model, group)
            held = {point: value for point, value in sim.values(unit=i + 1).items() if "clock" not in point}
            assert {point: published[point] for point in held} == held
        assert not [exchange for exchange in sim.exchanges() if exchange["exception"]]
        assert sim.writes() == []


@pytest.mark.parametrize("transport", ["tcp", "rtu+tcp"])
def test_a_relay_follows_through_a_gateway(start_meter, transport):
    sim, bridge = start_meter(transport=transport)
    assert bridge.command("main", "relay_2", "ON")["ok"]
    assert sim.get("relay_2") is True


def test_get_reads_a_group_that_is_off(start_meter):
    sim, bridge = start_meter(poll={"all": "off"})
    assert sim.exchanges(at=0x1500) == []
    for _ in range(2):
        bridge.client.publish(bridge.topic("main/get/qualty"), "")
    bridge.client.publish(bridge.topic("main/get/quality"), "")
    assert bridge.state("main", "quality")["voltage_thd_l1"] == 2.1
    assert "quality" in bridge.wait_for_log("names no group.*")[0]
    assert len(bridge.lines("names no group")) == 1


def test_qos_0_carries_readings_and_results(start_meter):
    _, bridge = start_meter(top={"mqtt": {"qos": 0}}, poll={"all": "off", "status": "0s"})
    bridge.wait_for_states("main", "status", times=100)  # more than the limit of messages in flight
    assert bridge.command("main", "relay_1", "ON")["ok"]
    assert {message.qos for message in bridge.client.messages(bridge.topic("main/state/+"))} == {0}


def test_a_missing_port_is_logged_once_and_opened_when_it_comes(start_meter):
    sim, bridge = start_meter(start=False)
    sim.unplug()
    bridge.start()
    bridge.wait_for_availability("offline", "main")
    assert bridge.command("main", "relay_1", "ON")["error"] == "no_reply"  # takes 5 s, enough for many attempts to open
    sim.plug()
    bridge.state("main", voltage_l1=230)
    bridge.wait_for_log("panel: opened")
    [line] = bridge.lines("cannot open")
    assert sim.port in line and "Plug the adapter in" in line
    assert sim.writes() == []


def test_check_shows_requests_and_load_and_touches_no_port(start_meter):
    sim, bridge = start_meter(start=False, poll={"all": "off", "quality": "1s"})
    done = meterbridge("check", "--config", bridge.config_file)
    assert done.returncode == 0
    assert re.search(r"quality +1s +1 request .* 3:0x1500\+6", done.stdout)
    # 8 + 17 bytes at 38400 baud, the silence and the reply time: about 13 ms in each second.
    assert 1 < float(re.search(r"predicted load: ([\d.]+)%", done.stdout)[1]) < 2
    assert sim.exchanges() == []


@pytest.mark.parametrize("subcommand", ["check", "run"])
def test_an_invalid_configuration_gets_line_cause_and_fix_and_status_2(tmp_path, subcommand):
    file = tmp_path / "site.yaml"
    lines = ["mqtt: {url: 'mqtt://127.0.0.1:1'}", "buses:", "- name: a", f"  port: {tmp_path}/port", "  devices:"]
    file.write_text("\n".join([*lines, "  - {name: main, model: pm41, address: 1}"]))
    done = meterbridge(subcommand, "--config", file)
    assert done.returncode == 2
    assert re.search(r"site\.yaml:6:\d+: .*pm41.*; .*pm40", done.stderr)
