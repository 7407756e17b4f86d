"""Measures the bridge's Modbus TCP servers: an emulated meter, and the pass-through with and without `max_age`."""

import bisect
import os
import socket
import statistics
import struct
import termios
import threading
import time
import tty
from contextlib import ExitStack

from harness import Simulator, device, free_port, until
from harness.frames import with_crc
from measure import (
    Figures,
    command_delays,
    launch,
    machine_ticks,
    nodelay_client,
    percentile,
    site,
    useful_share,
    watch,
)
from programs import bridge_command
from workload import UNITS

CLIENTS = 16
# Address and count. The polls never ask for the PM40's settings, so the wire's log shows whose request it was.
PM40_SETTINGS = (0x2001, 8)
PM40_POWERS = (0x1200, 24)
SDM630_POWERS = (0x0C, 6)


class Connection:
    """A bare Modbus TCP client, which adds as little time of its own as Python can."""

    def __init__(self, stack: ExitStack, port: int) -> None:
        def connect() -> socket.socket | None:
            try:
                return socket.create_connection(("127.0.0.1", port), 10)
            except ConnectionRefusedError:
                return None

        self.socket = stack.enter_context(until(connect, what="the bridge's server"))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def read(self, block: tuple[int, int], function: int = 3, unit: int = 1) -> tuple[float, float] | None:
        """When the request was sent and when its reply came, or None if the reply is an exception."""
        request = struct.pack(">HHHBBHH", 1, 0, 6, unit, function, *block)
        start = time.monotonic()
        self.socket.sendall(request)
        reply = self.socket.recv(512)
        end = time.monotonic()
        assert len(reply) in (9, 9 + 2 * block[1]), f"the reply is {reply.hex()}"
        return (start, end) if reply[7] == function else None

    def sample(self, block: tuple[int, int], function: int, seconds: float, gap: float) -> list[tuple[float, float]]:
        """Reads with a `gap` between, so that the bridge's threads have gone to sleep, as they would in real use."""
        until(lambda: self.read(block, function), what="the first values")
        times, end = [], time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(gap)
            answered = self.read(block, function)
            assert answered, "a read got an exception"
            times.append(answered)
        return times


def sample_without_bridge(line: Simulator, seconds: float, gap: float) -> list[tuple[float, float]]:
    """The pass-through's read, sent straight to the port. It shows how late the simulator and the machine are."""
    request = with_crc(struct.pack(">BBHH", 1, 3, *PM40_SETTINGS))
    with open(os.open(line.port, os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0) as port:
        tty.setraw(port.fileno())
        settings = termios.tcgetattr(port)
        settings[4] = settings[5] = termios.B115200
        termios.tcsetattr(port, termios.TCSANOW, settings)
        times, end = [], time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(gap)
            start, reply = time.monotonic(), b""
            port.write(request)
            while len(reply) < 5 + 2 * PM40_SETTINGS[1]:
                reply += port.read(256)
            times.append((start, time.monotonic()))
        return times


def beyond_the_wire(line: Simulator, times: list[tuple[float, float]]) -> list[float]:
    """Each read's whole wait, less its exchange on the wire. Reads that had to wait for a poll are left out."""
    time.sleep(0.1)
    log = line.exchanges()
    starts = [x["start"] for x in log]
    added = []
    for start, end in times:
        index = bisect.bisect(starts, start)
        before, own = log[index - 1], log[index]
        if before["at"] == own["at"] == PM40_SETTINGS[0]:
            added.append(end - start - (own["end"] - own["start"]))
    return added


def delays(seconds: float) -> Figures:
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1", baud=115200))
        without_bridge = beyond_the_wire(line, sample_without_bridge(line, 2 * seconds, 0.003))
        emulated, cached, uncached = free_port(), free_port(), free_port()
        servers = [
            {"listen": f"127.0.0.1:{emulated}", "emulate": "sdm630", "from": "m1"},
            {"listen": f"127.0.0.1:{cached}", "bus": "panel", "max_age": "5s"},
            {"listen": f"127.0.0.1:{uncached}", "bus": "panel"},
        ]
        buses = [line.bus(device("m1", "pm40", 1, poll={"all": "off", "live": "1s", "energy": "5s"}))]
        launch(stack, bridge_command(folder, broker, buses, serve=servers), folder / "bridge.log")
        from_memory = {
            "emulated read": Connection(stack, emulated).sample(SDM630_POWERS, 4, seconds, 0.003),
            "cached read": Connection(stack, cached).sample(PM40_POWERS, 3, seconds, 0.003),
        }
        waits = {what: [end - start for start, end in times] for what, times in from_memory.items()}

        # The gap is longer than the silence between frames, so the line is free unless a poll has it.
        times = Connection(stack, uncached).sample(PM40_SETTINGS, 3, 2 * seconds, 0.003)
        waits["added to an uncached read"] = beyond_the_wire(line, times)
        waits["added to the same read without the bridge"] = without_bridge
        return {
            f"{what}, {name} (ms)": percentile(values, rank) * 1000
            for what, values in waits.items()
            for name, rank in (("median", 50), ("99th percentile", 99))
        }


def shares(seconds: float) -> Figures:
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1-8", baud=9600))
        port = free_port()
        buses = [line.bus(*(device(f"m{unit}", "pm40", unit, poll={"all": "off", "live": "0s"}) for unit in UNITS))]
        servers = [{"listen": f"127.0.0.1:{port}", "bus": "panel"}]
        launch(stack, bridge_command(folder, broker, buses, serve=servers), folder / "bridge.log")
        until(lambda: line.exchanges(unit=8, at=PM40_POWERS[0]), 60, "the polls to reach the last meter")
        stop = threading.Event()
        answers: list[list[tuple[float, float] | None]] = [[] for _ in range(CLIENTS)]

        def flood(connection: Connection, number: int) -> None:
            while not stop.is_set():
                answers[number].append(connection.read(PM40_SETTINGS, unit=1 + number % len(UNITS)))

        threads = [threading.Thread(target=flood, args=(Connection(stack, port), n)) for n in range(CLIENTS)]
        for thread in threads:
            thread.start()
            stack.callback(thread.join)
        stack.callback(stop.set)
        seen = watch(line, 2 * seconds)
        answered = [[times for times in own if times] for own in answers]
        total = sum(len(own) for own in answered)
        failures = sum(own.count(None) for own in answers)
        polls = [x for x in seen if x["at"] != PM40_SETTINGS[0]]
        commands = command_delays(line, nodelay_client(stack, broker), round(seconds * 5), (0.15, 0.35))
        figures = {
            "polling's share of the time on the wire (%)": 100
            * useful_share(line, polls, 1)
            / useful_share(line, seen, 1),
            "share of the client that got least (%)": 100 * min(len(own) for own in answered) / total,
            "longest wait (ms)": 1000 * max(end - start for own in answered for start, end in own),
            "reads that got an exception": failures,
            "command to wire, median (ms)": 1000 * statistics.median(whole for whole, _ in commands),
        }
        return {f"{CLIENTS} clients: {what}": value for what, value in figures.items()}


def serving(seconds: float) -> Figures:
    stolen_before, all_before = machine_ticks()
    figures = delays(seconds)
    stolen_after, all_after = machine_ticks()
    # Even one percent is enough to decide the 99th percentiles.
    figures["CPU time withheld by the host meanwhile (%)"] = (
        100 * (stolen_after - stolen_before) / (all_after - all_before)
    )
    return figures | shares(seconds)
