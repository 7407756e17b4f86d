"""The made-up model `twins` (mappings/twins.yaml), whose every number tells where it came from."""

import bisect
import time
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from .simulator import Simulator

MAPPINGS = Path(__file__).resolve().parents[1] / "mappings"
GROUPS = {"live": 0x100, "quality": 0x200, "demand": 0x300}
# A switch of threads between the two calls can only lower it.
WALL_OFFSET = max(time.time() - time.monotonic() for _ in range(5))


def truth(unit: int, group: str) -> dict[str, int]:
    return {f"{group}_{n}": unit * 0x1000 + GROUPS[group] + n for n in range(1, 5)}


def fill(sim: Simulator, *units: int) -> None:
    for unit in units:
        for group, at in GROUPS.items():
            sim.set_registers(at, list(truth(unit, group).values()), unit=unit)


def wrong_values(state: dict[str, Any], expected: dict[str, Any]) -> dict[str, Any]:
    """A null is no wrong value."""
    return {point: state[point] for point, value in expected.items() if state[point] not in (None, value)}


def taken_at(state: dict[str, Any]) -> float:
    """A reading's own time, on the clock of the simulator's log."""
    return datetime.fromisoformat(state["time"]).timestamp() - WALL_OFFSET


def polls(sim: Simulator) -> list[float]:
    """When each poll of `live` reached the meter."""
    return [exchange["start"] for exchange in sim.exchanges(at=GROUPS["live"], count=4)]


def unreported(sim: Simulator, states: Iterable[dict[str, Any]], before: float) -> list[float]:
    """The polls of a lone, sound meter until `before` that none of `states` came from."""
    starts = polls(sim)
    # A reading's time lies between its poll and the next.
    reported = {bisect.bisect(starts, taken_at(state)) - 1 for state in states}
    return [start for index, start in enumerate(starts) if start < before and index not in reported]
