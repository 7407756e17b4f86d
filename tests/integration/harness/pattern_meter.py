"""Helpers for the made-up model in mappings/pattern-meter.yaml.

Each register holds a number made from its unit and its address, so a value that came from the wrong reply is detected.
"""

import bisect
import time
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from .simulator import Simulator

MAPPINGS = Path(__file__).resolve().parents[1] / "mappings"
GROUPS = {"live": 0x100, "quality": 0x200, "demand": 0x300}
# Wall time minus monotonic time. A delay between the two calls can only lower the result, so take the max of several.
WALL_OFFSET = max(time.time() - time.monotonic() for _ in range(5))


def expected_values(unit: int, group: str) -> dict[str, int]:
    return {f"{group}_{n}": unit * 0x1000 + GROUPS[group] + n for n in range(1, 5)}


def fill(sim: Simulator, *units: int) -> None:
    for unit in units:
        for group, at in GROUPS.items():
            sim.set_registers(at, list(expected_values(unit, group).values()), unit=unit)


def wrong_values(state: dict[str, Any], expected: dict[str, Any]) -> dict[str, Any]:
    """The points of `state` that differ from `expected`. A null does not count as wrong."""
    return {point: state[point] for point, value in expected.items() if state[point] not in (None, value)}


def taken_at(state: dict[str, Any]) -> float:
    """A reading's timestamp, converted to the monotonic clock that the simulator's log uses."""
    return datetime.fromisoformat(state["time"]).timestamp() - WALL_OFFSET


def polls(sim: Simulator) -> list[float]:
    """When each poll of `live` reached the meter."""
    return [exchange["start"] for exchange in sim.exchanges(at=GROUPS["live"], count=4)]


def unreported(sim: Simulator, states: Iterable[dict[str, Any]], before: float) -> list[float]:
    """The start times of the polls before `before` that have no reading in `states`. Needs one fault-free meter."""
    starts = polls(sim)
    # A reading's time lies between its poll and the next.
    reported = {bisect.bisect(starts, taken_at(state)) - 1 for state in states}
    return [start for index, start in enumerate(starts) if start < before and index not in reported]
