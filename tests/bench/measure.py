"""Measures a process from outside, with the simulator's log of the wire, the broker, and /proc."""

import bisect
import random
import socket
import statistics
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from harness import Broker, Client, Process, Simulator, until
from workload import COMMAND_TOPIC, silence

Figures = dict[str, float]
Exchanges = list[dict[str, Any]]


@contextmanager
def site() -> Iterator[tuple[ExitStack, Path, Broker]]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="meterbridge-bench-")))
        yield stack, folder, stack.enter_context(Broker(folder))


def launch(stack: ExitStack, command: Sequence[object], log: Path, env: dict[str, str] | None = None) -> Process:
    process = Process(command, log, env)
    process.spawn()
    stack.callback(process.kill)
    return process


def nodelay_client(stack: ExitStack, broker: Broker, *topics: str) -> Client:
    client = stack.enter_context(Client(broker.port, topics))
    client.paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def memory(process: Process) -> Figures:
    """The peak resident memory, which includes shared libraries, and the private memory now, which does not."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    fields = {"peak resident memory (MiB)": "VmHWM:", "private memory (MiB)": "RssAnon:"}
    return {row: int(status.split(field)[1].split()[0]) / 1024 for row, field in fields.items()}


def cpu_seconds(process: Process) -> float:
    return sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{process.pid}/task").glob("*/schedstat")) / 1e9


def machine_ticks() -> tuple[int, int]:
    """The CPU time since boot that a virtual machine's host has withheld from it, and all CPU time."""
    ticks = [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[7], sum(ticks)


def percentile(values: Sequence[float], rank: int) -> float:
    return statistics.quantiles(values, n=100, method="inclusive")[rank - 1]


def watch(line: Simulator, seconds: float) -> Exchanges:
    first = len(line.exchanges())
    time.sleep(seconds)
    return line.exchanges(first)


def useful_share(line: Simulator, exchanges: Exchanges, seconds: float) -> float:
    """The share of the time that went into answered exchanges and the silence that Modbus requires after each."""
    return float(sum(x["end"] - x["start"] + silence(line.baud) for x in exchanges if x["reply"]) / seconds)


def command_delays(line: Simulator, client: Client, count: int, gap: tuple[float, float]) -> list[tuple[float, float]]:
    """Sends commands and returns two delays for each, in seconds, until its write began.

    The first counts from sending. The second leaves out the wait for the exchange in flight and its silence.
    """
    first, generator, sent = len(line.exchanges()), random.Random(1), []
    for i in range(count):
        time.sleep(generator.uniform(*gap))
        sent.append(time.monotonic())
        client.paho.publish(COMMAND_TOPIC, ("ON", "OFF")[i % 2], 1)
    until(lambda: len(line.writes(first)) >= count, what="every command's write")
    log = line.exchanges(max(first - 1, 0))
    starts = [x["start"] for x in log]
    delays = []
    for at, write in zip(sent, line.writes(first), strict=False):
        in_flight = log[max(bisect.bisect(starts, at) - 1, 0)]
        delays.append((write["start"] - at, write["start"] - max(at, in_flight["end"] + silence(line.baud))))
    return delays
