"""The programs that are compared, and how each is started on the workload."""

import json
import shutil
import struct
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import BINARY, ROOT, Broker, Simulator, device, free_port
from harness.frames import with_crc
from workload import BLOCKS, COMMAND_TOPIC, RELAY, RELAY_CODES, TIMEOUT, UNITS, silence

HERE = Path(__file__).parent
CACHE = ROOT / "build-bench"
# Later releases of the Modbus nodes depend on a package outside the registry.
NODE_PACKAGES = ["node-red@4", "node-red-contrib-modbus@5.23.3"]


@dataclass(frozen=True)
class Program:
    name: str
    command: Callable[[Path, Simulator, Broker, float], list[object]]  # the last argument is the timeout in seconds
    is_bridge: bool = True  # whether it accepts commands and keeps running when a meter is dead


def bridge_command(
    folder: Path, broker: Broker, buses: list[dict[str, Any]], timeout: float = TIMEOUT, **more: object
) -> list[object]:
    """meterbridge with everything on: discovery, the status page and the store."""
    buses = [{**bus, "timeout": f"{timeout}s"} for bus in buses]
    http = {"listen": f"127.0.0.1:{free_port()}"}
    config = {"mqtt": {"url": broker.url}, "http": http, "state_dir": str(folder / "state"), "buses": buses}
    (folder / "meterbridge.yaml").write_text(json.dumps(config | more))
    return [BINARY, "run", "--config", folder / "meterbridge.yaml"]


def meterbridge() -> Program:
    meters = [device(f"m{unit}", "pm40", unit, poll={"all": "off", "live": "0s", "energy": "0s"}) for unit in UNITS]
    return Program(
        "meterbridge",
        lambda folder, line, broker, timeout: bridge_command(folder, broker, [line.bus(*meters)], timeout),
    )


def bare_loop() -> Program:
    CACHE.mkdir(exist_ok=True)
    subprocess.run(["c++", "-O2", HERE / "bare_loop.cpp", "-o", CACHE / "bare_loop"], check=True)
    bodies = [struct.pack(">BBHH", unit, 3, *block) for unit in UNITS for block in BLOCKS]
    frames = [with_crc(body).hex() for body in bodies]
    return Program(
        "bare loop",
        lambda _, line, *__: [CACHE / "bare_loop", line.port, round(silence(line.baud) * 1e9), *frames],
        False,
    )


def pymodbus() -> Program:
    return Program("pymodbus", lambda *_: [sys.executable, HERE / "pymodbus_poller.py"])


def from_shell_command(name: str, command: str) -> Program:
    return Program(name, lambda *_: ["sh", "-c", f"exec {command}"])


def node_red_flow(line: Simulator, broker: Broker, timeout: float) -> list[dict[str, Any]]:
    """The flow queues one read at a time, so that a command waits for at most one read."""
    reads = [{"fc": 3, "unitid": unit, "address": at, "quantity": count} for unit in UNITS for at, count in BLOCKS]
    ask = f"const all = {json.dumps(reads)}, n = context.get('n') || 0; context.set('n', n + 1);"
    ask += "return {payload: all[n % all.length]};"
    write = f"return {{payload: {{fc: 16, unitid: 1, address: {RELAY}, quantity: 1,"
    write += f"value: [{json.dumps(RELAY_CODES)}[msg.payload]]}}}};"
    serial = {"serialPort": line.port, "serialType": "RTU-BUFFERD", "serialBaudrate": line.baud, "serialDatabits": 8}
    serial |= {"serialStopbits": 1, "serialParity": "none", "serialConnectionDelay": 100, "clienttype": "serial"}
    timing = {"commandDelay": 1, "clientTimeout": timeout * 1000, "reconnectOnTimeout": False, "reconnectTimeout": 100}
    nodes: dict[str, dict[str, Any]] = {
        "start": {"type": "inject", "once": True, "onceDelay": 2, "wires": [["ask"]]},
        "ask": {"type": "function", "func": ask, "outputs": 1, "wires": [["read", "stalled"]]},
        "stalled": {
            "type": "trigger",
            "op1type": "nul",
            "duration": timeout + 0.5,
            "units": "s",
            "extend": True,
            "wires": [["ask"]],
        },
        "read": {"type": "modbus-flex-getter", "server": "bus", "emptyMsgOnFail": True, "wires": [["ask", "out"], []]},
        "out": {"type": "mqtt out", "broker": "broker", "topic": "peer", "qos": 1, "wires": []},
        "in": {"type": "mqtt in", "broker": "broker", "topic": COMMAND_TOPIC, "qos": 1, "wires": [["encode"]]},
        "encode": {"type": "function", "func": write, "outputs": 1, "wires": [["write"]]},
        "write": {"type": "modbus-flex-write", "server": "bus", "wires": [[], []]},
    }
    return [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": broker.port},
        {"id": "bus", "type": "modbus-client", "bufferCommands": True, "unit_id": 1, **serial, **timing},
        *({"id": name, "z": "tab", "x": 0, "y": 0, **node} for name, node in nodes.items()),
    ]


def node_red() -> Program | None:
    """Installs Node-RED if needed. If that fails, prints the reason and returns None."""
    home = CACHE / "node-red"
    program = home / "node_modules" / "node-red" / "red.js"
    if not program.exists():
        home.mkdir(parents=True, exist_ok=True)
        install = ["npm", "install", "--prefix", str(home), "--no-audit", "--no-fund", "--silent", *NODE_PACKAGES]
        if not shutil.which("npm") or subprocess.run(install, stdout=sys.stderr).returncode != 0:
            print("Node-RED is left out: it needs npm, and its Modbus nodes must install", file=sys.stderr)
            return None

    def command(folder: Path, line: Simulator, broker: Broker, timeout: float) -> list[object]:
        settings = {"httpAdminRoot": False, "httpNodeRoot": False, "telemetry": {"enabled": False}}
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)};")
        (folder / "flow.json").write_text(json.dumps(node_red_flow(line, broker, timeout)))
        return ["node", program, "--userDir", home, "--settings", folder / "settings.js", folder / "flow.json"]

    return Program("Node-RED", command)
