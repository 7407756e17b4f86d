"""The limits on threads and open files: the rest of the bridge keeps running, and what had to wait starts by itself."""

import http.client
import os
import resource
from contextlib import closing

import pytest

from harness import WAIT_TIMEOUT, device, until
from harness.host_limits import ThreadLimit, build_host_limits_library
from harness.web_client import WebClient

LIVE = {"all": "off", "live": "100ms"}


@pytest.fixture
def threads(tmp_path):
    return ThreadLimit(build_host_limits_library(tmp_path), tmp_path)


@pytest.fixture
def panel(start_simulator):
    return start_simulator("pm40:1").bus(device("main", "pm40", poll=LIVE))


def test_a_new_bus_and_the_web_server_wait_for_a_thread(start_simulator, start_bridge, panel, threads):
    bridge = start_bridge({"buses": [panel]}, env=threads.env)
    bridge.wait_for_states("main")
    threads.set(bridge)
    web = WebClient()
    garage = start_simulator("pm40:1").bus(device("car", "pm40", poll=LIVE), name="garage")
    bridge.reload({"buses": [panel, garage], "http": web.section()})
    bridge.wait_for_log("http: cannot start: there is no thread .*TasksMax")
    bridge.wait_for_log("bus garage: cannot start: there is no thread .*TasksMax")
    bridge.wait_for_availability("offline", "car")
    assert bridge.command("car", "relay_1", "ON")["error"] == "busy"
    assert bridge.command("main", "relay_1", "ON")["ok"]
    threads.lift()
    bridge.state("car", voltage_l1=230)
    assert web.state("car")
    assert len(bridge.lines("garage: cannot start")) == 1


# The old session gives three threads back: the client's own, and Paho's two.
@pytest.mark.parametrize("spare", [-3, -2, -1])
def test_a_new_mqtt_session_waits_for_its_threads(start_bridge, panel, threads, spare):
    bridge = start_bridge({"buses": [panel]}, env=threads.env)
    bridge.wait_for_states("main")
    threads.set(bridge, spare)
    bridge.reload({"buses": [panel], "mqtt": {"prefix": "moved"}})
    bridge.wait_for_log("mqtt: cannot .*threads")
    threads.lift()
    bridge.state("main", voltage_l1=230)


def test_a_new_bus_waits_for_a_descriptor(start_simulator, start_bridge, panel):
    bridge = start_bridge({"buses": [panel]})
    bridge.wait_for_states("main")
    in_use = {int(name) for name in os.listdir(f"/proc/{bridge.pid}/fd")}
    limits = resource.prlimit(bridge.pid, resource.RLIMIT_NOFILE)
    # Two descriptors are enough to read the configuration, but not for three more buses.
    free = sorted(set(range(len(in_use) + 2)) - in_use)
    resource.prlimit(bridge.pid, resource.RLIMIT_NOFILE, (free[1] + 1, limits[1]))
    more = [start_simulator("pm40:1").bus(device(name, "pm40", poll=LIVE), name=name) for name in "abc"]
    bridge.reload({"buses": [panel, *more]})
    bridge.wait_for_log("cannot start: too many open files; .*LimitNOFILE")
    bridge.wait_for_states("main")
    resource.prlimit(bridge.pid, resource.RLIMIT_NOFILE, limits)
    for name in "abc":
        bridge.state(name, voltage_l1=230)


def test_http_accepts_again_after_descriptors_ran_out_while_a_page_stays_open(start_bridge, panel):
    web = WebClient()
    bridge = start_bridge({"buses": [panel], "http": web.section()})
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
        limits = resource.prlimit(bridge.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(bridge.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
        pending = web.send("GET", "/healthz")
        bridge.wait_for_log("http: cannot accept a client: too many open files; .*LimitNOFILE")
        resource.prlimit(bridge.pid, resource.RLIMIT_NOFILE, limits)
        until(lambda: after_a_refresh(pending.is_answered), what="the waiting client to be served")
        assert pending.response().status == 200
