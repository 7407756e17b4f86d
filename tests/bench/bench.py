"""Measures meterbridge on the wire-timed simulator, beside a bare request loop and its peers. Use a quiet machine."""

import argparse
import sys

import alone
import contenders
from measure import Figures
from saturated import saturated
from scale import scale

PARTS = ["peers", "latency", "load", "scale"]
# Buses, meters on each, and baud. So many meters overload a bus at 9600.
SITES = [(2, 25, 115200), (16, 32, 115200), (16, 32, 9600)]
GIVEN_HELP = """another bridge, as a shell command that does the job in tests/bench/workload.py;
it finds the bus and the broker in $PORT, $BAUD, $MQTT_URL and $MQTT_PORT"""


def print_table(columns: dict[str, Figures]) -> None:
    rows = dict.fromkeys(row for figures in columns.values() for row in figures)
    print("\n| | " + " | ".join(columns) + " |\n|---|" + "---:|" * len(columns))
    for row in rows:
        cells = [f"{float(f'{figures[row]:.3g}'):g}" if row in figures else "" for figures in columns.values()]
        print(f"| {row} | " + " | ".join(cells) + " |", flush=True)


def compare(options: argparse.Namespace) -> dict[str, Figures]:
    field = [contenders.bare_loop(), contenders.meterbridge()]
    if not options.no_peers:
        field += filter(None, [contenders.pymodbus(), contenders.node_red()])
    field += [contenders.given(*text.split("=", 1)) for text in options.bridge]
    columns: dict[str, Figures] = {contender.name: {} for contender in field}
    for baud in 115200, 9600:
        for contender in field:
            print(f"{contender.name} at {baud} baud", file=sys.stderr)
            try:
                columns[contender.name] |= saturated(contender, baud, options.seconds)
            except AssertionError as failure:
                if contender.name == "meterbridge":
                    raise
                print(f"{contender.name} has no figures at {baud} baud: {failure}", file=sys.stderr)
    return columns


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="this part; may be repeated")
    parser.add_argument("--seconds", type=float, default=8, help="the shortest window of measurement (default: 8)")
    parser.add_argument("--no-peers", action="store_true", help="leave out pymodbus and Node-RED")
    parser.add_argument("--bridge", action="append", default=[], metavar="NAME=COMMAND", help=GIVEN_HELP)
    options = parser.parse_args()
    if any("=" not in text for text in options.bridge):
        parser.error("write --bridge NAME=COMMAND")
    parts = options.only or PARTS
    if "peers" in parts:
        print_table(compare(options))
    own: Figures = {}
    if "latency" in parts:
        own |= alone.latency(round(options.seconds * 37.5))
    if "load" in parts:
        own |= alone.prediction()
    if own:
        print_table({"meterbridge": own})
    if "scale" in parts:
        print_table({f"{buses} x {meters}, {baud} baud": scale(buses, meters, baud) for buses, meters, baud in SITES})


if __name__ == "__main__":
    main()
