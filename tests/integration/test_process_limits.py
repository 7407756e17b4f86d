"""The limits on threads and open files: the rest of the bridge keeps running, and what had to wait starts by itself."""

import http.client
from contextlib import closing

import pytest

from harness import WAIT_TIMEOUT, device, until
from harness.host_limits import ProcessLimits
from harness.preload import build_preload_library
from harness.web_client import WebClient

LIVE = {"all": "off", "live": "100ms"}


@pytest.fixture
def limits(tmp_path):
    return ProcessLimits(build_preload_library("host_limits", tmp_path), tmp_path)


@pytest.fixture
def panel(start_simulator):
    return start_simulator("pm40:1").bus(device("main", "pm40", poll=LIVE))


def test_a_new_bus_and_the_web_server_wait_for_a_thread(start_simulator, start_bridge, panel, limits):
    bridge = start_bridge({"buses": [panel]}, env=limits.env)
    bridge.wait_for_states("main")
    limits.limit_threads(bridge)
    web = WebClient()
    garage = start_simulator("pm40:1").bus(device("car", "pm40", poll=LIVE), name="garage")
    bridge.reload({"buses": [panel, garage], "http": web.section()})
    bridge.wait_for_log("http: cannot start: there is no thread .*TasksMax")
    bridge.wait_for_log("bus garage: cannot start: there is no thread .*TasksMax")
    bridge.wait_for_availability("offline", "car")
    assert bridge.command("car", "relay_1", "ON")["error"] == "busy"
    assert bridge.command("main", "relay_1", "ON")["ok"]
    limits.lift()
    bridge.state("car", voltage_l1=230)
    assert web.state("car")
    assert len(bridge.lines("garage: cannot start")) == 1


# The old session gives three threads back: the client's own, and Paho's two.
@pytest.mark.parametrize("spare", [-3, -2, -1])
def test_a_new_mqtt_session_waits_for_its_threads(start_bridge, panel, limits, spare):
    bridge = start_bridge({"buses": [panel]}, env=limits.env)
    bridge.wait_for_states("main")
    limits.limit_threads(bridge, spare)
    bridge.reload({"buses": [panel], "mqtt": {"prefix": "moved"}})
    bridge.wait_for_log("mqtt: cannot .*threads")
    limits.lift()
    bridge.state("main", voltage_l1=230)


def test_a_reload_waits_for_descriptors(start_simulator, start_bridge, panel, limits):
    bridge = start_bridge({"buses": [panel]}, env=limits.env)
    bridge.wait_for_states("main")
    limits.use_up_descriptors()
    web = WebClient()
    garage = start_simulator("pm40:1").bus(device("car", "pm40", poll=LIVE), name="garage")
    bridge.reload({"buses": [panel, garage], "http": web.section(), "mqtt": {"prefix": "moved"}})
    for part in "bus garage", "http", "mqtt":
        bridge.wait_for_log(f"{part}: cannot start: too many open files; .*LimitNOFILE")
    limits.lift()
    bridge.state("car", voltage_l1=230)
    assert web.state("main")


def test_a_client_that_finds_no_descriptor_free_is_served_once_there_is_one(start_bridge, panel, limits):
    web = WebClient()
    bridge = start_bridge({"buses": [panel], "http": web.section()}, env=limits.env)
    bridge.wait_for_states("main")
    limits.use_up_descriptors()
    pending = web.send("GET", "/healthz")
    bridge.wait_for_states("main", times=5)
    assert not pending.is_answered()
    limits.lift()
    assert pending.response().status == 200


def test_http_accepts_again_after_descriptors_ran_out_while_a_page_stays_open(start_bridge, panel, limits):
    web = WebClient()
    bridge = start_bridge({"buses": [panel], "http": web.section()}, env=limits.env)
    bridge.wait_for_states("main")
    with closing(http.client.HTTPConnection("127.0.0.1", web.port, timeout=WAIT_TIMEOUT)) as page:

        def after_a_refresh(condition):
            try:
                page.request("GET", "/healthz")
                page.getresponse().read()
            except (ConnectionError, http.client.HTTPException):  # on a slow machine, the page counts as idle
                page.close()
            return condition()

        after_a_refresh(lambda: True)
        limits.use_up_descriptors()
        pending = web.send("GET", "/healthz")
        bridge.wait_for_log("http: cannot accept a client: too many open files; .*LimitNOFILE")
        limits.lift()
        until(lambda: after_a_refresh(pending.is_answered), what="the waiting client to be served")
        assert pending.response().status == 200
