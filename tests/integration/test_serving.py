"""The Modbus TCP server: who may connect, what a bad client costs the others, and its life in the service."""

import contextlib
import select
import socket
import struct
import subprocess

import pytest
import yaml

from harness import WAIT_TIMEOUT, free_port, until
from harness.host_limits import ProcessLimits
from harness.preload import build_preload_library
from harness.web_client import WebClient

# An SDM630 has the voltage of L1 as a float in the input registers 0 and 1.
READ_VOLTAGE = bytes.fromhex("04 0000 0002")
VOLTAGE = b"\x04\x04" + struct.pack(">f", 230)


def frame(pdu, unit=1, transaction=1):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


class Connection:
    def __init__(self, port, source):
        self.socket = socket.create_connection(("127.0.0.1", port), WAIT_TIMEOUT, (source, 0))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, size):
        """Fewer bytes if the server closes the connection."""
        data = b""
        with contextlib.suppress(ConnectionError):
            while len(data) < size and (more := self.socket.recv(size - len(data))):
                data += more
        return data

    def ask(self, pdu=READ_VOLTAGE, unit=1):
        """The reply's PDU, or None if the server closes the connection."""
        with contextlib.suppress(ConnectionError):
            self.socket.sendall(frame(pdu, unit))
        header = self.receive(7)
        if not header:
            return None
        assert header[:4] + header[6:] == bytes([0, 1, 0, 0, unit])
        return self.receive(header[5] - 1)

    def wait_until_closed(self):
        assert self.receive(1) == b""


class Site:
    """A simulated meter, and a bridge that serves it as an SDM630."""

    def __init__(self, start_meter, stack, **link):
        self.port, self.web, self.stack = free_port(), WebClient(), stack
        self.name = f"127.0.0.1:{self.port}"
        self.item = {"listen": self.name, "emulate": "sdm630", "from": "main", "max_age": "1m", **link}
        top = {"serve": [self.item], "http": self.web.section()}
        self.sim, self.bridge = start_meter(top=top, start=False, allow=["control"])

    def start(self):
        self.bridge.start()
        self.bridge.state("main", voltage_l1=230)
        return self

    def connect(self, source="127.0.0.1"):
        connection = Connection(self.port, source)
        self.stack.enter_context(connection.socket)
        return connection

    def health(self, where):
        def current():
            server = self.web.get("/api/status").json["health"].get("servers", {}).get(self.name)
            return server if server and where(server) else None

        return until(current, what="the server's health")

    def reload(self, *items):
        logged = len(self.bridge.log())
        self.bridge.reload(yaml.safe_load(self.bridge.config_file.read_text()) | {"serve": list(items)})
        self.bridge.wait_for_log("reloaded", after=logged)


@pytest.fixture
def site_with(start_meter):
    with contextlib.ExitStack() as stack:
        yield lambda **link: Site(start_meter, stack, **link)


def test_mbpoll_reads_a_meter_and_health_and_metrics_show_the_client(site_with):
    site = site_with().start()
    command = ["mbpoll", "-1", "-0", "-r0", "-t3:float", "-B", "-o10", f"-p{site.port}", "127.0.0.1"]
    assert "[0]: \t230\n" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
    client = site.connect("127.0.0.2")
    assert client.ask(unit=9) == b"\x84\x0a"

    site.health(lambda server: [entry["connections"] for entry in server["clients"]] == [0, 1])
    health = site.health(lambda server: server["requests"] == 2)
    meter, (mbpoll, other) = health.pop("meters")[0], health.pop("clients")
    assert health == dict(open=True, problem=None, bus=None, requests=2, failures=1, refused_connections=0)
    assert 0 <= meter.pop("data_age") <= 60 and 0 <= mbpoll.pop("data_age") <= 60
    assert meter == {"address": 1, "model": "sdm630", "from": "main", "max_age": 60, "problem": None}
    assert mbpoll.pop("since_last_request") >= other.pop("since_last_request") >= 0
    assert mbpoll == dict(address="127.0.0.1", connections=0, requests=1, failures=0)
    assert other == dict(address="127.0.0.2", connections=1, requests=1, failures=1, data_age=None)

    metrics = site.web.get("/metrics").text
    server = f'server="{site.name}"'
    assert f"meterbridge_server_requests_total{{{server}}} 2\n" in metrics
    assert f'meterbridge_emulated_meter_ok{{{server},address="1"}} 1\n' in metrics
    assert f'meterbridge_server_client_failures_total{{{server},client="127.0.0.2"}} 1\n' in metrics
    assert f'meterbridge_server_client_data_age_seconds{{{server},client="127.0.0.1"}} ' in metrics
    assert f'data_age_seconds{{{server},client="127.0.0.2"}}' not in metrics


def test_requests_may_be_wrong_split_or_pipelined(site_with):
    client = site_with().start().connect()
    assert [client.ask(unit=unit) for unit in (1, 0, 255, 2)] == [VOLTAGE, VOLTAGE, VOLTAGE, b"\x84\x0a"]
    assert client.ask(bytes.fromhex("2b 0e 01 00")) == b"\xab\x01"
    assert client.ask(bytes.fromhex("04 0000 007e")) == b"\x84\x03"
    assert client.ask(bytes.fromhex("04 ffff 0002")) == b"\x84\x02"
    for byte in frame(READ_VOLTAGE):
        client.socket.send(bytes([byte]))
    assert client.receive(13) == frame(VOLTAGE)
    client.socket.sendall(b"".join(frame(READ_VOLTAGE, transaction=n) for n in range(500)))
    client.socket.shutdown(socket.SHUT_WR)
    assert client.receive(10_000) == b"".join(frame(VOLTAGE, transaction=n) for n in range(500))


def test_only_listed_clients_may_connect(site_with):
    site = site_with(clients=["127.0.0.2/31"]).start()
    assert [site.connect().ask() for _ in range(10)] == [None] * 10
    assert site.connect("127.0.0.3").ask() == VOLTAGE
    health = site.health(lambda server: server["requests"] == 1)
    assert (health["refused_connections"], len(health["clients"])) == (10, 1)
    site.bridge.wait_for_log("refused 127.0.0.1: it is not among the clients")
    assert len(site.bridge.lines("refused 127")) == 1


def test_512_clients_are_served_side_by_side_and_one_more_is_refused(site_with):
    site = site_with(max_clients=512).start()
    connections = []
    for _ in range(512):
        connections.append(site.connect())
        assert connections[-1].ask() == VOLTAGE
    assert all(connection.ask() == VOLTAGE for connection in connections)
    assert site.connect().ask() is None
    site.bridge.wait_for_log("all 512 connections are in use; add a server on another port")


def test_neither_silent_connections_nor_one_address_lock_the_others_out(site_with):
    site = site_with(max_clients=3).start()
    silent = [site.connect() for _ in range(10)]
    greedy = []
    for _ in range(3):
        greedy.append(site.connect())
        assert greedy[-1].ask() == VOLTAGE
    for connection in silent:
        connection.wait_until_closed()
    assert site.connect().ask() is None
    site.bridge.wait_for_log("all 3 connections are in use; raise max_clients")
    assert site.connect("127.0.0.2").ask() == VOLTAGE
    assert [connection.ask() for connection in greedy] == [None, VOLTAGE, VOLTAGE]


def test_bad_clients_are_disconnected_while_a_good_one_is_served(site_with):
    site = site_with().start()
    good, half, garbled, rtu, deaf = (site.connect(f"127.0.0.{n}") for n in range(1, 6))
    half.socket.send(frame(READ_VOLTAGE)[:9])
    garbled.socket.send(b"GET / HTTP/1.1\r\n\r\n")
    rtu.socket.send(bytes.fromhex("01 04 0034 0002 3005"))
    deaf.socket.setblocking(False)
    # Otherwise the kernel enlarges the buffer, and reads megabytes of replies in the client's place.
    deaf.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16384)
    flood, sent = frame(bytes.fromhex("04 0000 0050")) * 1000, 0

    def deaf_client_is_gone():
        nonlocal sent
        assert good.ask() == VOLTAGE
        try:
            sent += deaf.socket.send(flood[sent % len(flood) :])
        except BlockingIOError:
            return False
        except ConnectionError:
            return True

    until(deaf_client_is_gone)
    for connection in half, garbled, rtu:
        connection.wait_until_closed()
    assert good.ask() == VOLTAGE
    for line in "2: it sent only part", "3: .* not Modbus TCP", "4: it sends RTU frames", "5: .* does not read":
        site.bridge.wait_for_log(f"disconnected 127.0.0.{line}")


def test_a_freeze_makes_a_write_expire_but_does_not_count_as_the_clients_idle_time(site_with):
    site = site_with(idle_timeout="3s", address=2).start()
    site.reload(site.item, {"listen": site.name, "bus": "panel", "allow": ["control"]})
    close_relay = bytes.fromhex("10 5000 0001 02 5555")  # of a PM40
    idle, writer = site.connect(), site.connect()
    assert writer.ask(unit=2) == VOLTAGE
    site.bridge.pause()
    newcomer = site.connect()
    for client in writer, newcomer:
        client.socket.send(frame(close_relay))
    assert not select.select([writer.socket], [], [], 5.2)[0]  # a command lives for 5 s
    site.bridge.resume()
    assert [client.receive(9) for client in (writer, newcomer)] == [frame(b"\x90\x06")] * 2
    assert site.sim.writes() == []
    assert site.connect().ask(close_relay) == close_relay[:5]
    idle.wait_until_closed()


def test_a_reload_keeps_connections_unless_the_link_changes(site_with):
    site = site_with().start()
    client = site.connect()
    assert client.ask() == VOLTAGE
    site.reload(site.item | {"address": 2}, site.item | {"address": 3})
    assert [client.ask(unit=unit) for unit in (1, 2, 3, 255)] == [b"\x84\x0a", VOLTAGE, VOLTAGE, b"\x84\x0a"]
    site.reload(site.item | {"clients": ["127.0.0.2"]})
    client.wait_until_closed()
    site.health(lambda server: server["open"] and not server["requests"])
    assert site.connect("127.0.0.2").ask() == VOLTAGE
    site.reload()
    with pytest.raises(ConnectionRefusedError):
        site.connect()
    until(lambda: "servers" not in site.web.get("/api/status").json["health"])


def test_a_server_waits_for_its_port(site_with):
    site = site_with()
    with socket.create_server(("127.0.0.1", site.port)):
        site.start()
        assert "address already in use. Stop the program" in site.health(lambda server: server["problem"])["problem"]
    assert site.health(lambda server: server["open"])["problem"] is None
    assert site.connect().ask() == VOLTAGE
    assert len(site.bridge.lines("cannot listen")) == 1


def test_a_server_waits_for_a_thread_and_a_client_for_a_descriptor(site_with, tmp_path):
    limits = ProcessLimits(build_preload_library("host_limits", tmp_path), tmp_path)
    site = site_with()
    site.bridge.env |= limits.env
    site.start().reload()
    limits.limit_threads(site.bridge, -1)
    site.reload(site.item)
    assert "there is no thread" in site.health(lambda server: server["problem"])["problem"]
    limits.lift()
    site.health(lambda server: server["open"])

    served = site.connect()
    assert served.ask() == VOLTAGE
    limits.use_up_descriptors()
    waiting = site.connect()
    site.bridge.wait_for_log(f"serve {site.name}: cannot accept a client: too many open files")
    assert served.ask() == VOLTAGE
    limits.lift()
    assert waiting.ask() == VOLTAGE
