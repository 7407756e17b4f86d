"""What the bridge writes to the disk in a broker outage and outside one, and what `kill -9` loses."""

import os
import random
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from harness import Bridge, Client, Simulator, device, until
from measure import Figures, memory, site

WRITE_BACK = 30  # seconds after which Linux, by default, writes a changed page to the disk
WARM_UP = 65  # seconds in which every group is polled, and the counters are saved for the first time
COUNTER_PERIOD = 900  # seconds between two saves of the counters
KILLS = 10


@dataclass(frozen=True)
class Site:
    model: str
    meters: int
    backlog: dict[str, str] | None = None


FOUR = Site("pm40", 4)
SITES = {
    "4 PM40": FOUR,
    "4 PM40, at max_size": replace(FOUR, backlog={"max_size": "1MiB"}),
    "4 PM40, at max_age": replace(FOUR, backlog={"max_age": "1m"}),
    "1 SDM120": Site("sdm120", 1),
}


def config(line: Simulator, plan: Site, **keys: object) -> dict[str, Any]:
    meters = [device(f"m{unit}", plan.model, unit, **keys) for unit in range(1, plan.meters + 1)]
    return {"buses": [line.bus(*meters)], "backlog": plan.backlog or {}}


@contextmanager
def running(plan: Site, baud: int = 9600, **keys: object) -> Iterator[tuple[Simulator, Bridge]]:
    with site() as (stack, folder, broker):
        line = stack.enter_context(
            Simulator(folder, f"{plan.model}:1-{plan.meters}", baud=baud, steady=False, log=None)
        )
        client = stack.enter_context(Client(broker.port, ["meterbridge/#"]))
        bridge = stack.enter_context(Bridge(folder, config(line, plan, **keys), broker, client))
        bridge.wait_for_availability("online", "m1")
        yield line, bridge


def write_back(bridge: Bridge) -> None:
    """Does what the kernel does by default, whatever this machine is set to. A page that changes again counts again."""
    for file in bridge.state_dir.glob("meterbridge.*"):
        with suppress(FileNotFoundError), file.open("rb") as opened:
            os.fdatasync(opened)


def wait(bridge: Bridge, seconds: float) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(left, WRITE_BACK))
        write_back(bridge)


@contextmanager
def counting_writes(bridge: Bridge) -> Iterator[dict[str, int]]:
    """Yields the growth of the counters in /proc/PID/io, which is known at the end."""
    write_back(bridge)
    growth: dict[str, int] = {}
    with open(
        f"/proc/{bridge.pid}/io", "rb", buffering=0
    ) as file:  # only root could open it once the process has ended

        def read() -> dict[str, int]:
            words = os.pread(file.fileno(), 4096, 0).decode().replace(":", "").split()
            return dict(zip(words[::2], map(int, words[1::2]), strict=True))

        before = read()
        yield growth
        growth |= {name: value - before[name] for name, value in read().items()}


def deliver(bridge: Bridge) -> None:
    """Starts the broker, and waits until the backlog has arrived."""
    bridge.restart_broker()
    count = 0
    while count != (count := len(bridge.client.messages(bridge.topic("+/backlog/+")))) or count == 0:
        assert bridge.running(), bridge.log()
        time.sleep(3)


def one_outage(plan: Site, seconds: float) -> Figures:
    fills = "max_size" in (plan.backlog or {})
    with running(plan, baud=0 if fills else 9600) as (line, bridge):
        wait(bridge, WARM_UP)
        bridge.broker.kill()
        if fills:
            bridge.reload(config(line, plan, poll={"live": "0s"}))
            bridge.wait_for_log("oldest messages are dropped", seconds=600)
            bridge.reload(config(line, plan))
        if plan.backlog:
            wait(bridge, WARM_UP)
        bridge.run_sql("PRAGMA wal_checkpoint")  # what came before is not counted
        with counting_writes(bridge) as outage:
            wait(bridge, seconds)
            private = memory(bridge)["private memory (MiB)"]
            # Stopping makes the bridge write all that it has put off, such as SQLite's checkpoint.
            bridge.signal(signal.SIGTERM)
            os.waitid(os.P_PID, bridge.pid, os.WEXITED | os.WNOWAIT)
        assert outage["write_bytes"], "the temporary folder is not on a disk; set TMPDIR"
        figures = {"write_bytes": outage["write_bytes"], "wchar": outage["wchar"], "private": private}
        bridge.wait()
        if plan.backlog:
            return figures
        bridge.configure(config(line, plan, poll={"all": "off"}))
        bridge.start()
        until(lambda: len(bridge.lines("mqtt: cannot connect")) > 0, what="the bridge to start")
        time.sleep(3)
        with counting_writes(bridge) as delivery:
            deliver(bridge)
        payload = sum(len(message.payload) for message in bridge.client.messages(bridge.topic("+/backlog/+")))
        return figures | {"delivery": delivery["write_bytes"], "payload": payload}


def written_a_day_with_broker(plan: Site) -> float:
    with running(plan) as (_, bridge):
        wait(bridge, 3 * WARM_UP)
        with counting_writes(bridge) as written:
            wait(bridge, COUNTER_PERIOD)
        return written["write_bytes"] * 86400 / COUNTER_PERIOD


def longest_loss(plan: Site) -> float:
    """The longest time from the last reading that survives to the kill, with a reading every 50 ms."""
    generator, kills = random.Random(1), []
    with running(plan, baud=115200, poll={"all": "off", "live": f"{50 * plan.meters}ms"}) as (_, bridge):
        bridge.broker.kill()
        for _kill in range(KILLS):
            time.sleep(generator.uniform(3, 6))
            kills.append(time.time())
            bridge.kill()
            bridge.start()
        deliver(bridge)
        times = [datetime.fromisoformat(reading["time"]).timestamp() for reading in bridge.messages("+/backlog/live")]
        return max(kill - max(taken for taken in times if taken < kill) for kill in kills)


def outage(seconds: float = 600) -> dict[str, Figures]:
    """A column for each site. The sites run at the same time, as bytes do not depend on the machine's load."""
    losses = {name: longest_loss(plan) for name, plan in SITES.items() if not plan.backlog}
    with ThreadPoolExecutor(2 * len(SITES)) as pool:
        outages = {plan_name: pool.submit(one_outage, plan, seconds) for plan_name, plan in SITES.items()}
        normal = {name: pool.submit(written_a_day_with_broker, SITES[name]) for name in losses}
    columns = {}
    for name, future in outages.items():
        measured = future.result()
        # A backlog that drops readings gets as many as the one that keeps them all.
        payload = measured.get("payload") or outages["4 PM40"].result()["payload"]
        columns[name] = {
            "payload (MB a day)": payload / seconds * 86400 / 1e6,
            "written in an outage (MB a day)": measured["write_bytes"] / seconds * 86400 / 1e6,
            "written, against the payload (write_bytes)": measured["write_bytes"] / payload,
            "passed to write(), against the payload (wchar)": measured["wchar"] / payload,
            "private memory in the outage (MiB)": measured["private"],
        }
        if name in losses:
            columns[name] |= {
                "written while delivering, against the payload": measured["delivery"] / payload,
                "written while the broker is up (MB a day)": normal[name].result() / 1e6,
                f"most lost to kill -9, of {KILLS} (s)": losses[name],
            }
    return columns
