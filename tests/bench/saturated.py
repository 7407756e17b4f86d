"""Measures one program on a bus that it polls without pause."""

import statistics
import time

from harness import Simulator, until
from measure import Figures, command_delays, launch, memory, nodelay_client, site, useful_share, watch
from programs import Program
from workload import silence


def saturated(program: Program, baud: int, seconds: float) -> Figures:
    """Measures idle time on the line. At 9600 baud also commands, two dead meters, and memory."""
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1-8", baud=baud, steady=False))
        env = {"PORT": line.port, "BAUD": str(baud), "MQTT_URL": broker.url, "MQTT_PORT": str(broker.port)}
        process = launch(stack, program.command(folder, line, broker), folder / "program.log", env)
        until(lambda: line.exchanges(unit=8), 60, f"{program.name} to reach the last meter")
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
        kept = useful_share(line, watch(line, 3 * seconds), 3 * seconds) / useful_share(line, seen, seconds)
        figures["throughput kept with 2 of 8 dead (%)"] = kept * 100
        delays = command_delays(line, client, commands, (0.15, 0.35))
        figures["command to wire with 2 dead, median (ms)"] = statistics.median(whole for whole, _ in delays) * 1000
        return figures | memory(process)
