"""For tests of the backlog and its store."""

import time
from typing import Any

from . import twins
from .bridge import Bridge
from .process import until
from .simulator import Simulator


class Outage:
    """A bridge whose every reading can be accounted for, and a broker to take away from it."""

    def __init__(self, sim: Simulator, bridge: Bridge) -> None:
        self.sim, self.bridge = sim, bridge
        self.store = bridge.state_dir / "meterbridge.db"

    def let_polls_pass(self, count: int) -> None:
        self.sim.wait_for_exchange(len(self.sim.exchanges()), times=count, at=twins.GROUPS["live"])

    def begin(self) -> float:
        """Gives the time from which the bridge knows that its broker is gone."""
        before = len(self.bridge.log())
        self.bridge.broker.kill()
        self.bridge.wait_for_log("mqtt: lost", after=before)
        return time.monotonic()

    def backlog(self) -> list[Any]:
        return self.bridge.messages("main/backlog/live")

    def missing(self, since: float, before: float) -> list[float]:
        lost = twins.unreported(self.sim, self.bridge.messages("main/+/live"), before)
        return [start for start in lost if start > since]

    def expect_all(self, since: float, before: float | None = None) -> None:
        end = before or time.monotonic()
        until(lambda: not self.missing(since, end), what="every reading")
