"""Many meters at their default rates."""

import time
from contextlib import ExitStack
from pathlib import Path

from harness import Process, Simulator, device, until
from measure import Figures, cpu_seconds, launch, memory, nodelay_client, site
from programs import bare_loop, bridge_command
from workload import TIMEOUT

WINDOW = 60  # seconds: the period of the slowest group that counts
CHECKED_A_SECOND = 10  # after connecting, the bridge reads back the retained topics of this many devices a second


def requests_sent(process: Process, thread: str) -> int:
    """Counts the write system calls of the threads named `thread`. Each Modbus request is one such call."""
    tasks = [task for task in Path(f"/proc/{process.pid}/task").iterdir() if thread in (task / "comm").read_text()]
    return sum(int((task / "io").read_text().split("syscw:")[1].split()[0]) for task in tasks)


def cpu_and_request_rate(processes: list[Process], thread: str, seconds: float) -> tuple[float, float]:
    """The share of a core that the processes use, and the requests that they send per second."""
    cpu, requests = sum(map(cpu_seconds, processes)), sum(requests_sent(p, thread) for p in processes)
    time.sleep(seconds)
    cpu, requests = sum(map(cpu_seconds, processes)) - cpu, sum(requests_sent(p, thread) for p in processes) - requests
    return cpu / seconds, requests / seconds


def start_lines(stack: ExitStack, folder: Path, buses: int, meters: int, baud: int) -> list[Simulator]:
    return [
        stack.enter_context(Simulator(folder / str(bus), f"pm40:1-{meters}", baud=baud, steady=False, log=None))
        for bus in range(buses)
    ]


def bare_cost(buses: int, meters: int, baud: int) -> float:
    """The CPU seconds for one exchange, with a bare loop on each line."""
    program = bare_loop()
    with site() as (stack, folder, broker):
        lines = start_lines(stack, folder, buses, meters, baud)
        loops = [launch(stack, program.command(folder, line, broker, TIMEOUT), folder / "bare.log") for line in lines]
        time.sleep(1)
        share, rate = cpu_and_request_rate(loops, "bare_loop", WINDOW / 3)
        return share / rate


def scale(buses: int, meters: int, baud: int) -> Figures:
    count = buses * meters
    floor = bare_cost(buses, meters, baud)
    with site() as (stack, folder, broker):
        devices = [[device(f"b{bus}m{n}", "pm40", n) for n in range(1, meters + 1)] for bus in range(buses)]
        lines = start_lines(stack, folder, buses, meters, baud)
        client = nodelay_client(stack, broker, "meterbridge/+/availability")
        subscriber = ["mosquitto_sub", "-h", "127.0.0.1", "-p", broker.port, "-t", "homeassistant/#", "-F", "%U %t"]
        discovery = launch(stack, subscriber, folder / "discovery.log")
        time.sleep(0.5)
        command = bridge_command(
            folder, broker, [lines[bus].bus(*devices[bus], name=f"b{bus}") for bus in range(buses)]
        )
        started, started_wall = time.monotonic(), time.time()
        bridge = launch(stack, command, folder / "bridge.log")
        time.sleep(6)
        until(lambda: len({m.topic for m in client.messages() if m.text == "online"}) > count, what="every meter")
        online = client.messages()[-1].time - started
        time.sleep(10 + count / CHECKED_A_SECOND)
        starting = cpu_seconds(bridge) / (time.monotonic() - started)
        # An entity is announced again when its meter's serial number has been read, so only the first time counts.
        stamps = {topic: float(at) for at, topic in map(str.split, reversed(discovery.log().splitlines()))}
        share, rate = cpu_and_request_rate([bridge], "bus ", WINDOW)
        return {
            "requests a second": rate,
            "CPU (% of a core)": share * 100,
            "CPU a meter (us a second)": share / count * 1e6,
            "CPU of bare loops at that rate (% of a core)": floor * rate * 100,
            "CPU against bare loops (times)": share / (floor * rate),
            "CPU while starting (% of a core)": starting * 100,
            **memory(bridge),
            "all online (s)": online,
            "entities": len(stamps),
            "all announced (s)": max(stamps.values()) - started_wall,
        }
