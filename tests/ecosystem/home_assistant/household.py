"""A simulated SDM630 with a restless load, for counting the rows that Home Assistant's recorder writes."""

import glob
import random

from harness import Simulator, until

from . import SLOW_TIMEOUT

BASE_WATTS = 400
APPLIANCE_WATTS = [100, 150, 500, 800, 1200, 2000]
SIMULATOR_WATTS = 2622.95  # at the simulator's `load` of 1


class Household(Simulator):
    """Appliances on top of the simulator's drift. Its time passes `speed` times as fast as real time.

    Every household has the same drift, and switches the same appliances in the same order.
    """

    def __init__(self, folder, speed):
        libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        assert libraries, "libfaketime is not installed; run scripts/test"
        clock = {"LD_PRELOAD": libraries[0], "FAKETIME": f"+0 x{speed}"} if speed != 1 else {}
        super().__init__(folder, "sdm630:1", steady=False, seed=1, baud=0, reply_time="0s", env=clock)
        self._random = random.Random(1)
        self._running = set(APPLIANCE_WATTS[::2])
        self.switch_an_appliance()

    def switch_an_appliance(self):
        """The load is spread over all three phases, so that each appliance changes as many values as it can."""
        self._running ^= {self._random.choice(APPLIANCE_WATTS)}
        self.install(load=(BASE_WATTS + sum(self._running)) / SIMULATOR_WATTS)

    def polls(self):
        """How often the live values have been read."""
        return len(self.exchanges(function=4, at=0))

    def wait_for_polls(self, total):
        until(lambda: self.polls() >= total, SLOW_TIMEOUT, f"{total} polls")
