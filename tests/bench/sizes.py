"""Time and memory at the usual size, at ten times that, and at the limit, and how fast a larger input is refused."""

import resource
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from harness import BINARY, Broker, Process, Simulator, device, free_port, until
from measure import Figures, cpu_seconds, launch, memory, nodelay_client, site
from programs import bridge_command
from serving import SDM630_POWERS, Connection

WINDOW = 20  # seconds
RUNS = 3
EVERY_SECOND = {"all": "off", "live": "1s", "energy": "5s"}


def cost(what: str, *arguments: object, status: int = 0) -> Figures:
    """Runs a subcommand, and takes the best of some runs. A child of Python's would report Python's memory."""
    walls, cpus, peaks = [], [], []
    for run in range(RUNS):
        command = ["/usr/bin/time", "-f", "%M", str(BINARY), *(str(word).format(run=run) for word in arguments)]
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        walls.append(time.monotonic() - start)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        assert done.returncode == status, done.stderr[-2000:]
        cpus.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
        peaks.append(int(done.stderr.split()[-1]))
    return {
        f"{what}: time (ms)": min(walls) * 1000,
        f"{what}: CPU (ms)": min(cpus) * 1000,
        f"{what}: peak resident memory (MiB)": min(peaks) / 1024,
    }


def check_or_refuse(command: list[object], refused: bool) -> Figures:
    return cost("check", "check", "--config", command[-1], status=2 if refused else 0)


def start(stack: ExitStack, command: list[object], folder: Path, broker: Broker, last_topic: str) -> Process:
    """Waits for `last_topic`, and then until the bridge has stopped announcing entities."""
    client = nodelay_client(stack, broker, last_topic)
    subscriber = ["mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, "-t", "homeassistant/#", "-F", "%l"]
    discovery = launch(stack, subscriber, folder / "discovery.log")
    bridge = launch(stack, command, folder / "bridge.log")
    client.wait_for(last_topic, seconds=120)
    announced = ""
    while announced != (announced := discovery.log()) or not announced:
        assert bridge.running(), bridge.log()
        time.sleep(2)
    return bridge


def running(
    bridge: Process, meanwhile: Callable[[], object] = lambda: time.sleep(WINDOW), settle: float = 5
) -> Figures:
    starting = cpu_seconds(bridge)
    time.sleep(settle)
    cpu, began = cpu_seconds(bridge), time.monotonic()
    meanwhile()
    share = (cpu_seconds(bridge) - cpu) / (time.monotonic() - began)
    figures = {"CPU until all is announced (ms)": starting * 1000, "CPU (% of a core)": share * 100, **memory(bridge)}
    return {f"run: {row}": value for row, value in figures.items()}


def write_mapping(folder: Path, count: int) -> None:
    """A line for each point. Eight in ten are measurements, one is a counter, and one is a formula."""
    live, energy = [], []
    for n in range(count):
        if n % 10 == 8:
            energy.append(f"    - {{at: {20000 + n // 5}, name: e{n}, type: u32, unit: kWh, counter: rising}}")
        elif n % 10 == 9:
            live.append(f"    - {{name: f{n}, formula: p{n - 2} + p{n - 3}, unit: W}}")
        else:
            live.append(f"    - {{at: {n // 10 * 8 + n % 10}, name: p{n}, unit: W}}")
    folder.mkdir()
    (folder / "large.yaml").write_text("\n".join(["title: Large", "groups:", "  live:", *live, "  energy:", *energy]))


def points(count: int, refused: bool) -> Figures:
    with site() as (stack, folder, broker):
        write_mapping(folder / "maps", count)
        bus: dict[str, Any] = {"name": "panel", "port": "tcp://127.0.0.1:502"}
        if not refused:
            options: dict[str, Any] = {"transport": "tcp", "baud": 0, "log": None, "mappings": folder / "maps"}
            bus = stack.enter_context(Simulator(folder, "large:1", reply_time="0ms", **options)).bus()
        bus["devices"] = [device("m1", "large", poll=EVERY_SECOND)]
        command = bridge_command(folder, broker, [bus], mappings=[str(folder / "maps")])
        figures = check_or_refuse(command, refused)
        if refused:
            return figures
        return figures | running(start(stack, command, folder, broker, "meterbridge/m1/state/energy"))


def computed(count: int, refused: bool) -> Figures:
    """Each is a sum of three meters, with its energy, and has a formula."""
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1-3", baud=115200, steady=False, log=None))
        buses = [line.bus(*(device(f"m{unit}", "pm40", unit, poll=EVERY_SECOND) for unit in (1, 2, 3)))]
        sums = [
            {"name": f"c{n}", "sum": ["m1", "m2", "-m3"], "points": {"share": f"active_power / m1.active_power + {n}"}}
            for n in range(count)
        ]
        command = bridge_command(folder, broker, buses, computed=sums)
        figures = check_or_refuse(command, refused)
        if refused:
            return figures
        bridge = start(stack, command, folder, broker, f"meterbridge/c{count - 1}/state/energy")
        return figures | running(bridge, settle=5 + count / 10)  # it first reads back ten devices' topics a second


def clients(count: int, refused: bool) -> Figures:
    """Each keeps a connection to an emulated meter, and reads once a second. They take turns evenly."""
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1", baud=115200, log=None))
        port = free_port()
        server = {"listen": f"127.0.0.1:{port}", "emulate": "sdm630", "from": "m1", "max_clients": count}
        command = bridge_command(folder, broker, [line.bus(device("m1", "pm40", poll=EVERY_SECOND))], serve=[server])
        figures = check_or_refuse(command, refused)
        if refused:
            return figures
        bridge = start(stack, command, folder, broker, "meterbridge/m1/state/energy")
        connections, waits = [], []
        for _ in range(count):
            connections.append(Connection(stack, port))
            until(lambda: connections[-1].read(SDM630_POWERS, 4), what="the first values")

        def take_turns() -> None:
            began = time.monotonic()
            for turn in range(WINDOW * count):
                time.sleep(max(began + (turn + 1) / count - time.monotonic(), 0))
                times = connections[turn % count].read(SDM630_POWERS, 4)
                assert times, "a read got an exception"
                waits.append(times[1] - times[0])

        figures |= running(bridge, take_turns)
        return figures | {"run: read, median (ms)": sorted(waits)[len(waits) // 2] * 1000}


def rows(count: int, refused: bool) -> Figures:
    with site() as (_, folder, _broker):
        kinds = ["Voltage {};uint16;0,1;V", "Power {};int16;;W", "Current {};uint16;0,01;A", "Reserved {};uint16;;"]
        lines = [f"0x{n % 0x10000:04X};{kinds[n % 4].format(n)}" for n in range(count - 1)]  # the header is a row
        (folder / "table.csv").write_text("\n".join(["Address;Name;Type;Scale;Unit", *lines]))
        where = ["--out", folder / "site{run}", "--port", "/dev/ttyUSB0", "--address", 1]
        return cost("import", "import", folder / "table.csv", *where, status=2 if refused else 0)


# The usual size, and the limit.
KINDS: dict[str, tuple[Callable[[int, bool], Figures], int, int]] = {
    "points in a mapping": (points, 100, 10_000),
    "computed devices": (computed, 5, 500),
    "Modbus clients": (clients, 5, 512),
    "rows in a table": (rows, 100, 5000),
}


def sizes(kind: str) -> dict[str, Figures]:
    """A column for each size. The last two are refused."""
    measure, usual, limit = KINDS[kind]
    accepted = {f"{count:,} {kind}": measure(count, False) for count in (usual, 10 * usual, limit)}
    return accepted | {f"{count:,}, refused": measure(count, True) for count in (limit + 1, 100 * limit)}
