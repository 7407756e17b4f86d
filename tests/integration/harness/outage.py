"""A broker outage, for tests of the backlog and the store."""

import time
from typing import Any

from . import pattern_meter
from .bridge import Bridge
from .process import until
from .simulator import Simulator


class Outage:
    """Kills the broker of a bridge that polls one pattern meter, and checks that every poll is delivered later."""

    def __init__(self, sim: Simulator, bridge: Bridge) -> None:
        self.sim, self.bridge = sim, bridge
        self.store = bridge.state_dir / "meterbridge.db"

    def wait_for_polls(self, count: int) -> None:
        self.sim.wait_for_exchange(len(self.sim.exchanges()), times=count, at=pattern_meter.GROUPS["live"])

    def begin(self) -> float:
        """Kills the broker, waits until the bridge has noticed, and returns that time."""
        before = len(self.bridge.log())
        self.bridge.broker.kill()
        self.bridge.wait_for_log("mqtt: lost", after=before)
        return time.monotonic()

    def backlog(self) -> list[Any]:
        return self.bridge.messages("main/backlog/live")

    def missing(self, since: float, before: float) -> list[float]:
        """The start times of the polls between `since` and `before` whose readings have not arrived."""
        lost = pattern_meter.unreported(self.sim, self.bridge.messages("main/+/live"), before)
        return [start for start in lost if start > since]

    def expect_all(self, since: float, before: float | None = None) -> None:
        """Waits for the reading of every poll between `since` and `before` (by default, now)."""
        end = before or time.monotonic()
        until(lambda: not self.missing(since, end), what="every reading")
