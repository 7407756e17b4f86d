"""Measures meterbridge on the wire-timed simulator, beside a bare request loop and its peers. Use a quiet machine."""

import argparse
import sys

import bridge_only
import programs
from measure import Figures
from outage import outage
from saturated import first_minute, saturated, slow_meter
from scale import scale
from serving import serving
from sizes import KINDS, sizes

PARTS = ["peers", "latency", "load", "serving", "scale", "outage", "sizes"]
# Number of buses, meters on each bus, and baud. 32 meters overload a bus at 9600 baud.
SITES = [(2, 25, 115200), (16, 32, 115200), (16, 32, 9600)]
BRIDGE_HELP = """another bridge, as a shell command that does the job in tests/bench/workload.py;
it finds the bus and the broker in $PORT, $BAUD, $MQTT_URL and $MQTT_PORT, and its timeout in seconds in $TIMEOUT"""


def print_table(columns: dict[str, Figures]) -> None:
    rows = dict.fromkeys(row for figures in columns.values() for row in figures)
    print("\n| | " + " | ".join(columns) + " |\n|---|" + "---:|" * len(columns))
    for row in rows:
        cells = [f"{float(f'{figures[row]:.3g}'):g}" if row in figures else "" for figures in columns.values()]
        print(f"| {row} | " + " | ".join(cells) + " |", flush=True)


def compare(options: argparse.Namespace) -> dict[str, Figures]:
    compared = [programs.bare_loop(), programs.meterbridge()]
    if not options.no_peers:
        compared += filter(None, [programs.pymodbus(), programs.node_red()])
    compared += [programs.from_shell_command(*text.split("=", 1)) for text in options.bridge]
    columns: dict[str, Figures] = {program.name: {} for program in compared}
    for baud in 115200, 9600:
        for program in compared:
            print(f"{program.name} at {baud} baud", file=sys.stderr)
            try:
                columns[program.name] |= saturated(program, baud, options.seconds)
                if baud == 9600 and program.is_bridge:
                    columns[program.name] |= first_minute(program, options.seconds)
                if baud == 9600 and program.name == "meterbridge":
                    columns[program.name] |= slow_meter(program)
            except AssertionError as failure:
                if program.name == "meterbridge":
                    raise
                print(f"{program.name} has no figures at {baud} baud: {failure}", file=sys.stderr)
    return columns


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="this part; may be repeated")
    parser.add_argument("--seconds", type=float, default=8, help="the shortest window of measurement (default: 8)")
    parser.add_argument("--no-peers", action="store_true", help="leave out pymodbus and Node-RED")
    parser.add_argument("--bridge", action="append", default=[], metavar="NAME=COMMAND", help=BRIDGE_HELP)
    options = parser.parse_args()
    if any("=" not in text for text in options.bridge):
        parser.error("write --bridge NAME=COMMAND")
    parts = options.only or PARTS
    if "peers" in parts:
        print_table(compare(options))
    own: Figures = {}
    if "latency" in parts:
        own |= bridge_only.latency(round(options.seconds * 37.5))
    if "load" in parts:
        own |= bridge_only.prediction()
    if "serving" in parts:
        own |= serving(options.seconds)
    if own:
        print_table({"meterbridge": own})
    if "scale" in parts:
        print_table({f"{buses} x {meters}, {baud} baud": scale(buses, meters, baud) for buses, meters, baud in SITES})
    if "outage" in parts:
        print_table(outage())
    if "sizes" in parts:
        for kind in KINDS:
            print_table(sizes(kind))


if __name__ == "__main__":
    main()
