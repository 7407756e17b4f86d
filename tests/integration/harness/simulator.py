"""Runs and controls `meterbridge simulate`. docs/simulator.md lists its values, faults and commands."""

import json
import select
import subprocess
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .process import BINARY, WAIT_TIMEOUT, Process, until

# The Modbus timeout for tests in which every request is answered. On a busy machine the simulator can reply seconds
# late, which the bridge's default of 500 ms would count as a failure.
LONG_TIMEOUT = "10s"
# The Modbus timeout for tests that have to wait for some requests to time out while others must still succeed. It is
# shorter than a command's lifetime of 5 s, so that a lost write can be repeated.
SHORT_TIMEOUT = "3s"


class Simulator(Process):
    """Meters such as "pm40:1-3" or "e8300:2,board=1", on the transport "serial", "tcp" or "rtu+tcp".

    Further keywords become options: `reply_time="1ms"`, `seed=7`, `mappings=folder`, `check_baud=True`.
    A method that concerns one meter takes `unit=` (by default, the first meter) and, for boards, `nth=`.
    """

    def __init__(
        self,
        folder: Path,
        *meters: str,
        transport: str = "serial",
        baud: int = 38400,
        format: str = "8N1",
        steady: bool = True,
        env: Mapping[str, str] | None = None,
        **options: object,
    ) -> None:
        self.baud = baud
        self.format = format
        self.exchange_file = folder / "exchanges.jsonl"
        place = {"link": folder / "port"} if transport == "serial" else {"listen": f"{transport}://127.0.0.1:0"}
        chosen = {"baud": baud, "format": format, "steady": steady, "log": self.exchange_file, **place, **options}
        flags = [
            f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
            for name, value in chosen.items()
            if value is not False and value is not None
        ]
        super().__init__([BINARY, "simulate", *meters, "--control", *flags], folder / "simulator.log", env)
        self._lock = threading.Lock()
        self._exchanges: list[dict[str, Any]] = []
        self._logged_bytes = 0
        self._pipes = self.spawn(stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.port = self._read_line()

    def _read_line(self) -> str:
        output = self._pipes.stdout
        line = output.readline() if output and select.select([output], [], [], WAIT_TIMEOUT)[0] else ""
        assert line, f"the simulator does not answer:\n{self.log()}"
        return line.strip()

    def bus(self, *devices: dict[str, Any], name: str = "panel", **more: object) -> dict[str, Any]:
        """An entry for a configuration's `buses`, connected to this simulator. `more` adds or replaces keys."""
        wiring = {"port": self.port, "baud": self.baud or 115200, "format": self.format, "timeout": LONG_TIMEOUT}
        return {"name": name, **wiring, "devices": list(devices), **more}

    def ask(self, line: str) -> Any:
        """Sends one line to the control input, and returns the JSON answer even if it reports an error."""
        with self._lock:
            print(line, file=self._pipes.stdin, flush=True)
            return json.loads(self._read_line())

    def control(self, verb: str, **keys: object) -> Any:
        answer = self.ask(json.dumps({"do": verb, **keys}))
        assert answer["ok"], answer["message"]
        return answer["value"]

    def get(self, point: str, **meter: int) -> Any:
        return self.control("get", point=point, **meter)

    def values(self, **meter: int) -> Any:
        """The values of all published points, by name."""
        return self.control("get", **meter)

    def set(self, point: str, value: object, **meter: int) -> None:
        """Changes a setting or the clock, or pins a measurement. None is the meter's "no value"."""
        self.control("set", point=point, value=value, **meter)

    def release(self, point: str, **meter: int) -> None:
        self.control("release", point=point, **meter)

    def registers(self, at: int, count: int = 1, **where: object) -> Any:
        return self.control("get", at=at, count=count, **where)

    def set_registers(self, at: int, words: list[int], **where: object) -> None:
        self.control("set", at=at, words=words, **where)

    def release_registers(self, at: int, count: int = 1, **where: object) -> None:
        self.control("release", at=at, count=count, **where)

    def add_record(self, fields: dict[str, object], **more: object) -> None:
        self.control("record", fields=fields, **more)

    def install(self, **keys: object) -> None:
        """Changes the simulated load or wiring: `load=-1`, `reversed_ct=[2]`, `swapped_cts=[1, 3]`."""
        self.control("install", **keys)

    def fault(self, kind: str, **keys: object) -> None:
        """Adds a fault, such as `fault("late", unit=2, seconds=0.7, times=1)`. Without `times` it stays on."""
        self.control("fault", kind=kind, **keys)

    def clear(self, kind: str | None = None, **keys: int) -> None:
        self.control("clear", **({"kind": kind} if kind else {}), **keys)

    def inject(self, data: bytes) -> None:
        self.control("inject", bytes=data.hex())

    def unplug(self) -> None:
        self.control("unplug")

    def plug(self) -> None:
        self.control("plug")

    def deafen(self) -> None:
        self.control("deafen")

    def exchanges(self, after: int = 0, **equal: object) -> list[dict[str, Any]]:
        """The logged requests after the first `after`, filtered as in `exchanges(unit=2, function=3)`."""
        with self._lock, self.exchange_file.open("rb") as log:
            log.seek(self._logged_bytes)
            for line in log:
                if not line.endswith(b"\n"):
                    break
                self._logged_bytes += len(line)
                self._exchanges.append(json.loads(line))
            return [entry for entry in self._exchanges[after:] if all(entry.get(k) == v for k, v in equal.items())]

    def wait_for_exchange(self, after: int = 0, times: int = 1, **equal: object) -> list[dict[str, Any]]:
        """Waits until `exchanges()` has at least `times` entries, and returns them."""
        until(lambda: len(self.exchanges(after, **equal)) >= times, what=f"{times} exchanges with {equal}")
        return self.exchanges(after, **equal)

    def writes(self, after: int = 0, **equal: object) -> list[dict[str, Any]]:
        """Every write request, whether or not a meter applied it."""
        return [entry for entry in self.exchanges(after, **equal) if entry.get("function") in (5, 6, 15, 16)]

    def close(self) -> None:
        with self._pipes:  # closes the pipes
            self.stop()
