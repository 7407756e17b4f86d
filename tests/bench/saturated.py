"""Measures one program on a bus that it polls without pause."""

import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from harness import Broker, Process, Simulator, until
from measure import Figures, command_delays, launch, memory, nodelay_client, site, useful_share, watch
from programs import Program
from workload import LONG_TIMEOUT, TIMEOUT, silence


@contextmanager
def polling(program: Program, baud: int, timeout: float) -> Iterator[tuple[ExitStack, Simulator, Broker, Process]]:
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1-8", baud=baud, steady=False))
        env = {"PORT": line.port, "BAUD": str(baud), "MQTT_URL": broker.url, "MQTT_PORT": str(broker.port)}
        env["TIMEOUT"] = str(timeout)
        process = launch(stack, program.command(folder, line, broker, timeout), folder / "program.log", env)
        until(lambda: line.exchanges(unit=8), 60, f"{program.name} to reach the last meter")
        yield stack, line, broker, process


def saturated(program: Program, baud: int, seconds: float) -> Figures:
    """Measures idle time on the line. At 9600 baud also commands, two dead meters, and memory."""
    with polling(program, baud, TIMEOUT) as (stack, line, broker, process):
        seen = watch(line, seconds)
        idle = [x["silence"] - silence(baud) for x in seen]
        figures = {
            f"line idle beyond the silence, {baud} baud (ms)": statistics.median(idle) * 1000,
            f"requests that broke the silence, {baud} baud (%)": statistics.mean(t < -1e-4 for t in idle) * 100,
        }
        if baud != 9600 or not program.is_bridge:
            return figures
        client = nodelay_client(stack, broker)
        commands = round(seconds * 25)  # many, since each arrives at a random point of an exchange
        delays = command_delays(line, client, commands, (0.15, 0.35))
        figures["command to wire, median (ms)"] = statistics.median(whole for whole, _ in delays) * 1000
        figures["  beyond the exchange in flight (ms)"] = statistics.median(rest for _, rest in delays) * 1000
        for unit in 7, 8:
            line.fault("dead", unit=unit)
        time.sleep(10)
        kept = useful_share(line, watch(line, 30), 30) / useful_share(line, seen, seconds)
        figures["throughput kept once 2 of 8 are known dead (%)"] = kept * 100
        delays = command_delays(line, client, commands, (0.15, 0.35))
        figures["command to wire with 2 dead, median (ms)"] = statistics.median(whole for whole, _ in delays) * 1000
        return figures | memory(process)


def first_minute(program: Program, seconds: float) -> Figures:
    """Measures what two meters cost in the minute after they die, with a timeout that is meant for slow meters."""
    with polling(program, 9600, LONG_TIMEOUT) as (_, line, _, _):
        healthy = useful_share(line, watch(line, seconds), seconds)
        for unit in 7, 8:
            line.fault("dead", unit=unit)
        kept = useful_share(line, watch(line, 60), 60) / healthy
        return {"throughput kept in the first minute after 2 of 8 die, timeout 3 s (%)": kept * 100}


def slow_meter(program: Program) -> Figures:
    """Counts the readings of a meter that starts to take 2 s for each reply, in the minute in which two others die."""
    with polling(program, 9600, LONG_TIMEOUT) as (stack, line, broker, _):
        time.sleep(3)
        line.fault("late", unit=3, seconds=2)
        for unit in 7, 8:
            line.fault("dead", unit=unit)
        client = nodelay_client(stack, broker, "meterbridge/m3/state/live")
        time.sleep(60)
        values = [message.json["voltage_l1"] for message in client.messages() if not message.retain]
        return {
            "a slow meter beside 2 that die: readings in that minute": len(values),
            "  of those, null": values.count(None),
        }
