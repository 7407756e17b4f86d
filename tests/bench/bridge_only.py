"""Measurements of meterbridge that have no peer to compare with: latency, and the load prediction of `check`."""

import re
import time

from harness import Simulator, device, meterbridge
from measure import (
    Figures,
    command_delays,
    launch,
    nodelay_client,
    percentile,
    site,
    useful_share,
    watch,
)
from programs import bridge_command


def latency(commands: int) -> Figures:
    """Latency on a bus with nothing to poll. Some gaps exceed a second, after which Paho would sleep for 100 ms."""
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1", baud=115200))
        client = nodelay_client(stack, broker, "meterbridge/m1/availability", "meterbridge/m1/state/status")
        buses = [line.bus(device("m1", "pm40", 1, poll={"all": "off"}))]
        launch(stack, bridge_command(folder, broker, buses), folder / "bridge.log")
        client.wait_for("meterbridge/m1/availability")
        time.sleep(2)
        delays = command_delays(line, client, commands, (0.06, 0.14))
        delays += command_delays(line, client, commands // 20, (1.0, 1.4))
        time.sleep(0.5)
        # After each command, the bridge reads and publishes the group of the point.
        ends = [x["end"] for x in line.exchanges(function=3)]
        states = client.messages("meterbridge/m1/state/status")
        arrivals = [state.time - max(end for end in ends if end <= state.time) for state in states]
        return {
            f"idle bus: {what}, {name} (ms)": percentile(values, rank) * 1000
            for what, values in (("command to wire", [d for d, _ in delays]), ("last byte to subscriber", arrivals))
            for name, rank in (("median", 50), ("99th percentile", 99))
        }


def prediction() -> Figures:
    with site() as (stack, folder, broker):
        line = stack.enter_context(Simulator(folder, "pm40:1-4", baud=9600))
        rates = {"all": "off", "live": "2s", "status": "1s", "energy": "5s", "quality": "10s"}
        command = bridge_command(
            folder, broker, [line.bus(*(device(f"m{n}", "pm40", n, poll=rates) for n in range(1, 5)))]
        )
        predicted = re.findall(r"predicted load: ([\d.]+)%", meterbridge("check", "--config", command[-1]).stdout)[0]
        launch(stack, command, folder / "bridge.log")
        time.sleep(3)
        return {
            "load that check predicts (%)": float(predicted),
            "load measured (%)": useful_share(line, watch(line, 20), 20) * 100,
        }
