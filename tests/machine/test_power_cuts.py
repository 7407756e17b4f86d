"""Kills the guest at random moments. The meters, the broker and the client that records its messages keep running.

POWER_CUTS is how many cuts there are, and POWER_CUT_SEED chooses their moments.
"""

import os
import random
import time
from datetime import UTC, datetime, timedelta

import pytest
from guest import GUEST_TIMEOUT
from installation import CONFIG, STORE, configuration

CUTS = int(os.environ.get("POWER_CUTS", "10"))
SEED = int(os.environ.get("POWER_CUT_SEED", "1"))
COUNTER = "active_energy_import"
CONTINUOUS = f"{COUNTER}_continuous"
SETTLE_SECONDS = 3
TIMED_ON = {"value": "ON", "for": "15s"}


class Counter:
    """Sets the meter's counter, and knows what its continuous value must be. It counts in tenths of a kWh."""

    def __init__(self, meter):
        self._meter = meter
        self._reading = self._continuous = 120_000
        self.true_values = [12000.0]

    def use(self, tenths):
        self._continuous += tenths
        self.true_values.append(self._continuous / 10)
        self._move(tenths)

    def jump(self):
        """As if the meter were replaced. The bridge must store a new offset, and book nothing."""
        self._move(-500)

    def _move(self, tenths):
        self._reading += tenths
        self._meter.set(COUNTER, self._reading / 10)


class Cuts:
    """Each method whose name starts with `during` or `after` leads up to one moment for a cut."""

    def __init__(self, site):
        self.site, self.guest = site, site.guest
        self.random = random.Random(SEED)
        self.counter = Counter(site.usb)
        self.jump_is_pending = False

    def wait_up_to(self, seconds):
        """Most waits are short, because a missing flush shows best right after the write."""
        time.sleep(seconds * self.random.random() ** 3)

    def send_timed_command(self):
        self.site.client.publish("meterbridge/main/set/relay_1", TIMED_ON)

    def during_a_command(self):
        self.send_timed_command()
        self.wait_up_to(0.5)

    def after_the_relay_has_moved(self):
        self.send_timed_command()
        self.site.wait_for_relay(True)
        self.wait_up_to(0.5)

    def during_a_jump(self):
        assert self.site.command(TIMED_ON)["ok"]
        self.counter.jump()
        self.jump_is_pending = True
        time.sleep(self.random.uniform(0, SETTLE_SECONDS + 2))

    def after_a_new_offset_is_published(self):
        mark = self.site.client.mark()
        self.counter.jump()
        self.site.wait_for("main/state/totals", mark, **{CONTINUOUS: None})
        self.expect_true_counter()
        self.wait_up_to(0.5)

    def during_a_broker_outage(self):
        assert self.site.command(TIMED_ON)["ok"]
        self.site.begin_broker_outage()
        self.counter.use(1)
        time.sleep(self.random.uniform(1, 10))

    def during_the_recovery_from_another_cut(self):
        assert self.site.command(TIMED_ON)["ok"]
        self.guest.cut_power()
        self.guest.power_on()
        self.guest.connect()
        self.guest.run("until pgrep -x meterbridge; do sleep 0.1; done")
        time.sleep(self.random.uniform(0, 3))

    def expect_true_counter(self):
        self.site.wait_for("main/state/totals", self.site.client.mark(), **{CONTINUOUS: self.counter.true_values[-1]})

    def cut_and_recover(self):
        self.guest.cut_power()
        # If a jump is pending, use cannot be told from it, and only the broker knows the last value. Otherwise the
        # broker loses its copy of the offsets, so that the store alone must be right.
        if not self.jump_is_pending:
            self.counter.use(self.random.randint(1, 5))
            self.site.restart_broker()
        self.jump_is_pending = False
        was_on, mark = self.site.usb.get("relay_1"), self.site.client.mark()
        # Many boards have no battery clock.
        clock = self.random.choice(["utc", "2020-01-01"])
        self.guest.power_on(clock=clock)
        self.guest.connect()
        self.guest.open_broker_tunnel()

        totals = self.site.client.wait_for(
            "meterbridge/main/state/totals", lambda m: m.json[CONTINUOUS] is not None, mark, GUEST_TIMEOUT
        )
        assert totals.json[CONTINUOUS] == self.counter.true_values[-1]
        self.site.wait_for_relay(False)
        self.expect_a_sound_store(mark)
        return f"relay {'on' if was_on else 'off'}, clock {clock}"

    def expect_a_sound_store(self, mark):
        assert self.site.wait_for("bridge/health", mark)["store_problem"] is None
        assert self.guest.run("find /var/lib/meterbridge -name '*damaged*' -o -name 'bridge-*'") == ""
        assert self.guest.run(f"sudo -u meterbridge sqlite3 -readonly {STORE} 'PRAGMA integrity_check'") == "ok"


@pytest.fixture
def report(capsys):
    def print_at_once(*words):
        with capsys.disabled():
            print(*words)

    return print_at_once


def test_power_cuts_lose_no_switch_back_and_book_no_energy_twice(boot, package_disk, report):
    site = boot(package_disk)
    cuts = Cuts(site)
    site.guest.write(CONFIG, configuration(counters={"settle": f"{SETTLE_SECONDS}s"}))
    site.guest.run("systemctl enable meterbridge; sync; systemctl start meterbridge")
    cuts.expect_true_counter()
    # This timer must outlast every cut. The first comes while the store is only seconds old.
    assert site.command({"value": "ON", "for": "24h"}, point="relay_2")["ok"]
    report(f"\nseed {SEED}\n1 with a new store:", cuts.cut_and_recover())

    moments = [name for name in vars(Cuts) if name.startswith(("during", "after"))]
    cuts.random.shuffle(moments)
    for number in range(2, CUTS + 1):
        cuts.counter.use(cuts.random.randint(1, 5))
        cuts.expect_true_counter()
        moment = moments[number % len(moments)]
        getattr(cuts, moment)()
        report(number, f"{moment.replace('_', ' ')}:", cuts.cut_and_recover())
        assert site.usb.get("relay_2") is True

    site.guest.cut_power()
    site.guest.power_on(clock=f"{datetime.now(UTC) + timedelta(hours=25):%Y-%m-%dT%H:%M:%S}")
    site.wait_for_relay(False, "relay_2")

    def published(kind):
        values = [message.json[CONTINUOUS] for message in site.client.messages(f"meterbridge/main/{kind}/totals")]
        return [value for value in values if value is not None]

    assert published("state") == sorted(published("state"))
    assert set(published("state") + published("backlog")) <= set(cuts.counter.true_values)
    report(len(published("state")), "values and", len(published("backlog")), "from the backlog")


def test_a_power_cut_keeps_the_older_readings_of_a_broker_outage(boot, package_disk, report):
    site = boot(package_disk)
    site.start_service(configuration())
    site.guest.run("sync")
    site.expect_reading()
    site.begin_broker_outage()
    # The voltage counts the seconds of the outage. Linux writes what is older than 35 s, says docs/guarantees.md.
    for second in range(60):
        site.usb.set("voltage_l1", 100 + second)
        time.sleep(1)
    site.guest.cut_power()
    site.usb.release("voltage_l1")
    mark = site.client.mark()
    site.guest.boot()

    # Events go through the backlog, so this one arrives after all the readings.
    site.expect_reading()
    assert site.command({"value": "ON", "for": "1s"})["ok"]
    site.wait_for("main/event", mark, event_type="switched_back")
    voltages = [message.json["voltage_l1"] for message in site.client.messages("meterbridge/main/backlog/live", mark)]
    kept = [voltage - 100 for voltage in voltages if voltage not in (230, None)]
    assert set(kept) <= set(range(60))
    assert kept == sorted(kept)
    assert kept[0] < 10 and kept[-1] >= 20
    report(f"\nthe last {59 - kept[-1]:.0f} s of the backlog were lost")
