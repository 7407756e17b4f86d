"""The JSON API, /healthz and /metrics, and their access control."""

import contextlib
import re
import socket
import time

import pytest

from harness import WAIT_TIMEOUT, device, meterbridge, until
from harness.web_client import WebClient

TOKEN = "a-token-for-the-tests"
MAIN = device("main", "pm40", 1, poll={"live": "200ms"})


@pytest.fixture
def sim(start_simulator):
    return start_simulator("pm40:1", "ohr-c500:2")


@pytest.fixture
def serve(sim, start_bridge):
    """Starts a bridge, waits until the device "main" has been read, and returns the bridge and a WebClient."""

    def start(*devices, token="", **http):
        web = WebClient(token)
        bridge = start_bridge({"http": web.section(**http), "buses": [sim.bus(*(devices or [MAIN]))]})
        web.state("main")
        return bridge, web

    return start


def test_the_api_shows_what_mqtt_does(serve):
    bridge, web = serve(device("main", "pm40", 1, poll={"live": "1s", "energy": "1h"}))  # one energy reading only
    assert web.state("main")["voltage_l1"] == 230
    assert web.state("main", "energy") == bridge.state("main", "energy")
    assert web.get("/api/devices/main/meta").json == bridge.wait_for("main/meta")
    (main,) = web.get("/api/devices").json
    assert (main["name"], main["bus"], main["online"], main["active_power"]) == ("main", "panel", True, 2623)
    power = web.get("/api/devices/main/power").json
    assert power["active_power"] == [2623] * len(power["age"]) != []
    until(lambda: web.get("/api/status").json["health"]["buses"]["panel"]["requests"] > 0)
    for path in ("/api/devices/none", "/api/devices/", "/api/devices/main/x", "/api", "/../etc/passwd", "/%ff"):
        assert web.get(path).json["error"] == "not_found", path


def test_an_offline_meter_shows_no_old_number_and_leaves_the_bridge_alive(serve, sim, broker):
    _, web = serve()
    sim.unplug()
    broker.stop()
    until(lambda: web.get("/api/devices/main/power").json["active_power"][-1] is None)
    until(lambda: not (health := web.get("/healthz").json)["broker_connected"] and health["devices_online"] == 0)
    assert web.get("/healthz").status == 200
    until(lambda: web.state("main")["voltage_l1"] is None)
    main = web.get("/api/devices/main").json
    assert (main["online"], main["active_power"], main["state"]["live"]["voltage_l1"]) == (False, None, None)
    assert {"online": False, "reason": main["reason"]} in [event["detail"] for event in web.get("/api/events").json]
    metrics = web.get("/metrics").text
    assert 'meterbridge_device_online{device="main"} 0\n' in metrics
    assert "voltage_l1" not in metrics


def test_metrics_carry_values_counters_and_spectra_and_keep_titles_as_text(serve):
    _, web = serve({**MAIN, "title": 'a "b" \\ c'}, device("shop", "ohr-c500", 2, poll={"harmonics": "1h"}))
    web.state("main", "energy"), web.state("main", "status")
    third = web.state("shop", "harmonics")["current_harmonics_l1"]["3"]
    lines = web.get("/metrics").text.splitlines()
    for line in (
        'meterbridge_point_value{device="main",point="voltage_l1",unit="V"} 230',
        'meterbridge_point_value{device="main",point="relay_1",unit=""} 0',
        'meterbridge_point_total{device="main",point="active_energy_import",unit="kWh"} 12000',
        f'meterbridge_harmonic{{device="shop",point="current_harmonics_l1",unit="%",order="3"}} {third}',
        r'meterbridge_device_info{device="main",title="a \"b\" \\ c",model="pm40",bus="panel",address="1"} 1',
    ):
        assert line in lines


def test_commands_are_off_without_a_token(serve, sim):
    _, web = serve()
    for headers in ({}, {"Authorization": "Bearer "}, {"Authorization": f"Bearer {TOKEN}"}):
        refusal = web.set("main", "relay_1", "ON", headers)
        assert (refusal.status, refusal.json["error"]) == (403, "commands_off")
    assert web.get("/api/status").json["commands"] == "off"
    assert sim.writes() == []


def test_a_command_is_confirmed_and_passes_the_same_checks_as_on_mqtt(serve, sim):
    bridge, web = serve(token=TOKEN)
    bridge.wait_for_availability("online")
    for name, point, body, status, error in (
        ("main", "ct_ratio", "40", 403, "not_allowed"),
        ("main", "relay_1", "perhaps", 400, "bad_value"),
        ("main", "relay_9", "ON", 404, "unknown_point"),
        ("%23", "relay_1", "ON", 404, "not_found"),
    ):
        refusal = web.set(name, point, body)
        assert (refusal.status, refusal.json["error"]) == (status, error)
    assert web.get("/api/devices/main/set/relay_1").status == 405
    assert sim.writes() == []

    result = web.set("main", "relay_1", '{"value": true, "id": "a1"}')
    assert (result.status, result.json) == (200, {"id": "a1", "point": "relay_1", "ok": True, "value": True})
    assert sim.get("relay_1") is True
    assert bridge.wait_for("main/result", lambda seen: seen["ok"]) == result.json
    assert web.get("/api/events").json[0]["detail"] == result.json
    sim.fault("ignore_write")
    ignored = web.set("main", "relay_1", "OFF")
    assert (ignored.status, ignored.json["error"]) == (502, "not_confirmed")


@pytest.mark.parametrize("public", [False, True])
def test_a_token_guards_commands_and_unless_public_the_data(serve, sim, public):
    bridge, web = serve(token=TOKEN, public=public)
    for token in ("", TOKEN[:-1], TOKEN + TOKEN, TOKEN.upper()):
        unauthorized = WebClient(token, web.port)
        assert unauthorized.set("main", "relay_1", "ON").status == 401
        for path in ("/api/devices", "/%61pi/devices", "/api/status", "/api/events", "/metrics"):
            assert unauthorized.get(path).status == (200 if public else 401), path
        assert unauthorized.get("/").status == unauthorized.get("/healthz").status == 200
    assert sim.writes() == []
    assert TOKEN not in bridge.log() + web.get("/api/status").text


def test_commands_from_other_origins_are_refused_even_with_the_token(serve, sim):
    _, web = serve(token=TOKEN, hosts=["meters.example"])
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "https://meters.example:8443", "Host": "meters.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert web.set("main", "relay_1", "ON", headers).json["error"] == "foreign_origin", headers
    preflight = web.request("OPTIONS", "/api/devices/main/set/relay_1", headers={"Origin": "http://other.example"})
    assert (preflight.status, preflight.headers["Access-Control-Allow-Origin"]) == (403, None)
    assert sim.writes() == []
    for origin in (web.url.rstrip("/"), "https://meters.example"):
        assert web.set("main", "relay_1", "ON", {"Origin": origin}).status == 200


def test_only_its_own_host_names_are_served(serve):
    _, web = serve(hosts=["Meters.example"])
    for host in ("other.example", "127.0.0.1.other.example", "localhost.other.example", "192.0.2.1", ""):
        for path in ("/", "/api/devices", "/healthz"):
            assert web.get(path, Host=host).status == 421, host
    for host in ("localhost:9000", "[::1]:8485", "meters.example", "METERS.example:443"):
        assert web.get("/api/devices", Host=host).status == 200, host
    assert "default-src 'none'" in web.get("/").headers["Content-Security-Policy"]


def test_oversized_and_malformed_requests_are_refused(serve, sim):
    _, web = serve(token=TOKEN)
    assert web.set("main", "relay_1", None, {"Content-Length": str(2**30)}).status == 413
    assert web.set("main", "relay_1", iter([b"ON", *[b" " * 4096] * 100])).status == 413
    for request in (b"GET /" + b"a" * 100_000, b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 20_000, b"\x16\x03\x01\r\n\r\n"):
        with (
            socket.create_connection(("127.0.0.1", web.port), WAIT_TIMEOUT) as link,
            contextlib.suppress(ConnectionError),
        ):
            link.sendall(request)
            assert re.fullmatch(rb"(HTTP/1.1 4\d\d)?", link.recv(12))
    assert sim.writes() == []
    assert web.set("main", "relay_1", iter([b"O", b"N"])).json["value"] is True


def test_slow_clients_are_dropped_and_hold_up_nobody(serve):
    bridge, web = serve()
    with contextlib.ExitStack() as stack:
        idle_clients = [
            stack.enter_context(socket.create_connection(("127.0.0.1", web.port), WAIT_TIMEOUT)) for _ in range(100)
        ]
        # With all client slots taken, a client has 0.5 s to send its request. The pause keeps that time from running.
        bridge.pause()
        pending = web.send("GET", "/healthz")
        bridge.resume()
        assert pending.response().status == 200
        assert bridge.next_state("main")["voltage_l1"] == 230
        slow_client = stack.enter_context(socket.create_connection(("127.0.0.1", web.port), WAIT_TIMEOUT))
        slow_client.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\nSlow: ")
        with pytest.raises(ConnectionError):
            for _ in range(int(WAIT_TIMEOUT * 5)):
                slow_client.sendall(b"a")
                time.sleep(0.2)
        assert all(idle.recv(1) == b"" for idle in idle_clients)


def test_new_clients_are_served_after_the_max_number_disconnect_at_once(serve):
    bridge, web = serve()
    with contextlib.ExitStack() as stack:
        bridge.pause()  # so that the last client's request is there as soon as the bridge accepts the connection
        for _ in range(64):
            last = stack.enter_context(socket.create_connection(("127.0.0.1", web.port), WAIT_TIMEOUT))
        last.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        bridge.resume()
        assert last.recv(4096).startswith(b"HTTP/1.1 200")
        bridge.pause()
    bridge.resume()
    assert web.get("/healthz").status == 200


def test_a_command_that_expired_during_a_stall_moves_no_relay(serve, sim):
    bridge, web = serve(token=TOKEN)
    bridge.pause()
    pending = web.send("POST", "/api/devices/main/set/relay_1", "ON")
    time.sleep(6)  # longer than a command's lifetime of 5 s
    bridge.resume()
    result = pending.response()
    assert (result.status, result.json.get("error")) == (503, "busy")
    assert web.set("main", "relay_2", "ON").status == 200
    assert sim.writes(at=0x5000) == []


def test_a_reload_changes_devices_token_and_port(serve, sim):
    bridge, web = serve()
    shop = device("shop", "ohr-c500", 2)
    locked = WebClient(TOKEN, web.port)
    bridge.reload({"http": locked.section(), "buses": [sim.bus(shop)]})
    assert locked.state("shop")["voltage_l1"] == 230
    assert [entry["name"] for entry in locked.get("/api/devices").json] == ["shop"]
    assert web.get("/api/devices").status == 401

    moved = WebClient()
    bridge.reload({"http": moved.section(), "buses": [sim.bus(shop)]})
    first = moved.state("shop")["time"]
    until(lambda: not web.is_up())
    bridge.reload({"http": moved.section(), "buses": [sim.bus(MAIN, shop)]})
    until(lambda: moved.state("shop")["time"] > first)
    bridge.reload({"http": "off", "buses": [sim.bus(shop)]})
    until(lambda: not moved.is_up())


@pytest.mark.parametrize("change", ["move", "stop"])
def test_a_command_under_way_gets_its_result_when_the_port_closes(serve, sim, change):
    bridge, web = serve(token=TOKEN)
    sim.fault("dead", function=16)  # the command stays in progress, waiting for the reply to its write
    pending = web.send("POST", "/api/devices/main/set/relay_1", "ON")
    until(sim.writes)
    if change == "stop":
        bridge.stop()
    else:
        bridge.reload({"http": WebClient(TOKEN).section(), "buses": [sim.bus(MAIN, name="renamed")]})
    result = pending.response().json
    assert (result["point"], result["ok"]) == ("relay_1", False)


def test_a_chosen_port_that_is_taken_is_tried_until_it_is_free(sim, start_bridge):
    web = WebClient()
    with socket.create_server(("127.0.0.1", web.port)):
        bridge = start_bridge({"http": web.section(), "buses": [sim.bus(MAIN)]})
        bridge.wait_for_log(f"error.*cannot listen on 127.0.0.1:{web.port}: address already in use")
        assert bridge.state("main")["voltage_l1"] == 230
    assert web.state("main")["voltage_l1"] == 230


def test_a_taken_default_port_is_only_a_warning(sim, start_bridge):
    with contextlib.ExitStack() as stack:

        def take_port():
            with contextlib.suppress(OSError):
                return stack.enter_context(socket.create_server(("127.0.0.1", 8485)))

        # Another test's demo may hold the port briefly. If another program keeps it, the test works as well.
        with contextlib.suppress(AssertionError):
            until(take_port)
        bridge = start_bridge({"http": {}, "buses": [sim.bus(MAIN)]})
        bridge.wait_for_log("warning.*there is no status page.*127.0.0.1:8485")
    assert bridge.state("main")["voltage_l1"] == 230


def test_the_health_command_tells_whether_the_bridge_answers(serve):
    bridge, _ = serve(token=TOKEN)
    healthy = meterbridge("health", "--config", bridge.config_file)
    assert (healthy.returncode, '"alive":true' in healthy.stdout) == (0, True)
    bridge.stop()
    gone = meterbridge("health", "--config", bridge.config_file)
    assert (gone.returncode, "no bridge answers" in gone.stderr) == (1, True)
    assert meterbridge("health", "--config", "missing.yaml").returncode == 1
