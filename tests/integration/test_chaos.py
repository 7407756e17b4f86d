"""Line faults, dying meters, broker restarts and kill -9 all at once, while commands are sent and values checked.

    CHAOS_SECONDS=140 CHAOS_BUSES=8 CHAOS_SEED=7 scripts/test -n 0 -s -k chaos

The seed fixes the faults and their order, not the timing of threads.
"""

import bisect
import itertools
import os
import random
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

from harness import SANITIZED, device, pattern_meter, until

SECONDS = float(os.environ.get("CHAOS_SECONDS", "15"))
BUSES = int(os.environ.get("CHAOS_BUSES", "3"))
SEED = int(os.environ.get("CHAOS_SEED", "1"))

# Only odd addresses: the `foreign` fault replies from the next address, and if a meter had that address, the bridge
# could not tell the false reply from a real one.
UNITS = (1, 3, 5)
PM40 = 7
METERS = [*(f"pattern-meter:{unit}" for unit in UNITS), f"pm40:{PM40}"]
# A command's lifetime of 5 s, plus time to pass through the broker and for the last read-back.
ANSWERED_WITHIN = 8
# A command's lifetime of 5 s, plus time to pass through the broker.
WRITTEN_WITHIN = 6
# A reply more than 2 s late can be taken for another (docs/guarantees.md). The `late` faults add up to 0.2 s.
MAX_SIMULATOR_STALL = 1.7
# The reference meter is polled every 50 ms, so this is the last second before a kill, not counting stalls.
POLLS_LOST_IN_A_KILL = 20
# On a busy machine the broker can be slow to acknowledge. The bridge then logs that a kill can lose 10 s.
POLLS_LOST_ON_A_SLOW_LINK = 200
# The value of a retained command, which must never be written.
RETAINED_VALUE = 65000
LINE_FAULTS = [
    ("drop", {}),
    ("corrupt", {}),
    ("foreign", {}),
    ("stale_id", {}),
    ("truncate", {"size": 6}),
    ("late", {"seconds": 0.05}),
    ("late", {"seconds": 0.075}),
    ("late", {"seconds": 0.2}),
    ("pieces", {"size": 5, "seconds": 0.003}),
    ("noise_before", {"bytes": "00 01 03"}),
    ("noise_after", {"bytes": "FF 00"}),
    ("refuse", {"exception": 6}),
]


@dataclass
class Command:
    """A command that was sent. Its id is its index in `Chaos.commands`, and a setpoint command writes that id."""

    bus: int
    unit: int
    point: str
    value: int
    sent: float
    acknowledged: float  # when the broker had confirmed it
    connection: int  # counts the connections of the bridge to the broker


class Chaos:
    def __init__(self, sims, bridge):
        self.sims, self.bridge = sims, bridge
        self.random = random.Random(SEED)
        self.commands, self.kills, self.deaths, self.broker_stops, self.sizes = [], [], [], [], []
        self.repairs, self.logs_of_killed_runs = [], []
        self.broker_is_down = False

    def any_meter(self):
        return self.random.randrange(BUSES), self.random.choice(UNITS)

    def command(self):
        bus, unit = self.any_meter()
        point = "relay_1" if self.random.random() < 0.2 else "setpoint"
        value = self.random.randrange(2) if point == "relay_1" else len(self.commands)
        garbage = self.random.random() < 0.1
        if self.broker_is_down:
            return
        if garbage:
            return self.bridge.send(f"b{bus}u{unit}", point, b"" if value % 2 else b"\xff1")
        connection = len(self.kills) + len(self.broker_stops)
        sent = time.monotonic()
        self.bridge.send(f"b{bus}u{unit}", point, {"value": value, "id": len(self.commands)})
        self.commands.append(Command(bus, unit, point, value, sent, time.monotonic(), connection))

    def repair_later(self, repair):
        self.repairs.append((time.monotonic() + self.random.uniform(0.3, 1.5), repair))

    def break_a_meter(self):
        bus, unit = self.any_meter()
        sim, kind = self.sims[bus], self.random.choice(["dead", "dead", "reboot", "reboot", "unplug"])
        if kind == "dead":
            sim.fault("dead", unit=unit)
            self.repair_later(lambda: sim.clear("dead", unit=unit))
        elif kind == "reboot":
            sim.set("active_energy_import", 0, unit=PM40)
            self.repair_later(lambda: sim.release("active_energy_import", unit=PM40))
        else:
            sim.unplug()
            self.repair_later(sim.plug)

    def stop_broker(self):
        if self.broker_is_down:
            return
        self.broker_is_down = True
        self.broker_stops.append(time.monotonic())
        self.bridge.broker.stop()
        self.bridge.client.wait_until_disconnected()
        self.repair_later(self.start_broker)

    def start_broker(self):
        self.bridge.broker.start()
        self.bridge.client.wait_until_connected()
        self.broker_is_down = False

    def kill(self):
        self.kills.append(time.monotonic())  # before the kill, which is slow if the process waits for the disk
        self.bridge.kill()
        self.deaths.append(time.monotonic())
        self.logs_of_killed_runs.append(self.bridge.log()[sum(map(len, self.logs_of_killed_runs)) :])
        self.bridge.start()

    def run(self):
        """Kills come in the first half only, so that the last process runs long enough to show memory growth."""
        every = [(0.05, self.command, 1), (1, self.break_a_meter, 1), (5, self.stop_broker, 1), (4, self.kill, 0.5)]
        plan = [
            ((slot + self.random.random()) * period, action)
            for period, action, share in every
            for slot in range(max(int(SECONDS * share / period), 2))
        ]
        began = time.monotonic()
        for offset, action in sorted(plan, key=lambda step: step[0]):
            time.sleep(max(began + offset - time.monotonic(), 0))
            self.repair(time.monotonic())
            action()
            if offset > 0.7 * SECONDS:
                self.sizes.append(self.bridge.resident_kib())
        self.repair(float("inf"))

    def repair(self, now):
        due = [repair for when, repair in self.repairs if when <= now]
        self.repairs = [entry for entry in self.repairs if entry[0] > now]
        for repair in due:
            repair()


def silences(sim, min_seconds):
    """The periods in which the simulator logged no request, as (start, end). A stall of either process leaves one."""
    starts = [exchange["start"] for exchange in sim.exchanges()]
    return [(start, end) for start, end in itertools.pairwise(starts) if end - start > min_seconds]


def could_cause(command, write, stalls):
    """Whether the write came within the command's lifetime. Time in `stalls` does not count."""
    stalled = sum(max(min(end, write["start"]) - max(start, command.acknowledged), 0) for start, end in stalls)
    return command.sent < write["start"] < command.acknowledged + WRITTEN_WITHIN + stalled


def writes_by_command(chaos):
    """Returns the writes that each command could have caused, and the stray writes that none could."""
    asked = defaultdict(list)
    for number, command in enumerate(chaos.commands):
        asked[command.bus, command.unit, command.point, command.value].append(number)
    explained, stray = defaultdict(list), []
    for bus, sim in enumerate(chaos.sims):
        stalls = silences(sim, 0.5)
        for write in sim.writes():
            point = {(5, 0): "relay_1", (6, 0x400): "setpoint"}.get((write["function"], write["at"]))
            numbers = asked[bus, write["unit"], point, write["words"][0]]
            live = [n for n in numbers if could_cause(chaos.commands[n], write, stalls)]
            for number in live:
                explained[number].append(write)
            stray += [] if live else [write]
    return explained, stray


def must_have_a_result(chaos, results, explained):
    """The commands that the bridge is known to have received, long enough before any kill to answer them."""
    proofs = defaultdict(list)
    for number, command in enumerate(chaos.commands):
        if number in results or (command.point == "setpoint" and number in explained):
            proofs[command.connection].append(number)
    # MQTT keeps the order, so every command between two received commands was received too.
    taken = [number for numbers in proofs.values() for number in range(numbers[0], numbers[-1] + 1)]
    return [n for n in taken if not any(0 < kill - chaos.commands[n].sent < ANSWERED_WITHIN for kill in chaos.kills)]


def check_commands(chaos):
    results = defaultdict(list)
    for message in chaos.bridge.client.messages(chaos.bridge.topic("+/result")):
        results[message.json["id"]].append(message.json)
    assert {result["error"] for result in results.pop(None, [])} <= {"bad_value"}
    explained, stray = writes_by_command(chaos)
    owed = must_have_a_result(chaos, results, explained)
    false_results, repeated = [], []
    for number, (result, *others) in results.items():
        command = chaos.commands[number]
        denied = "nothing was written" in result.get("message", "") and command.point == "setpoint"
        if (result["ok"] and (number not in explained or result["value"] != command.value)) or (
            denied and number in explained
        ):
            false_results.append(result)
        # QoS 1 repeats a message that was in flight when the broker stopped.
        excused = any(-1 < stop - command.sent < ANSWERED_WITHIN for stop in chaos.broker_stops)
        if others and not (excused and all(other == result for other in others)):
            repeated.append(result)
    figures = {
        "commands": len(chaos.commands),
        "that must have a result": len(owed),
        "outcomes": dict(Counter(answers[0].get("error", "ok") for answers in results.values())),
        "results that QoS 1 repeated": sum(len(answers) > 1 for answers in results.values()),
    }
    unanswered = [number for number in owed if number not in results]
    failures = {"stray writes": stray, "unanswered": unanswered, "false": false_results, "answered twice": repeated}
    return figures, failures


def expected_of_pm40(state, pm40):
    """Its counters stand still, so their continuous values equal them, and nothing is used today."""
    points = [point for point in state if point != "time"]
    return {point: 0 if point.endswith("_today") else pm40[point.removesuffix("_continuous")] for point in points}


def check_values(chaos, pm40):
    values, wrong = 0, []
    stalls = [silences(sim, MAX_SIMULATOR_STALL) for sim in chaos.sims]
    for message in chaos.bridge.client.messages(chaos.bridge.topic("+/+/+")):
        _, name, kind, group = message.topic.split("/")
        if kind not in ("state", "backlog") or group in ("status", "settings"):
            continue
        state, unit = message.json, int(name[-1])
        expected = expected_of_pm40(state, pm40) if unit == PM40 else pattern_meter.expected_values(unit, group)
        # Skip a reading that follows a long silence: if the simulator was stalled, its reply may have been too late.
        bus_stalls = stalls[int(name[1:-2])] if name.startswith("b") else []
        if any(start < pattern_meter.taken_at(state) < end + 1 for start, end in bus_stalls):
            continue
        values += sum(state[point] is not None for point in expected)
        if found := pattern_meter.wrong_values(state, expected):
            wrong.append((message.topic, pattern_meter.taken_at(state), found))
    return values, wrong


def lost_readings(chaos, reference, before):
    """Returns the lost readings that no kill explains, and the number of all lost readings.

    Only the reference meter is checked. Its line has no faults, so each of its polls must have given a reading.
    """
    lost = pattern_meter.unreported(reference, chaos.bridge.messages("reference1/+/live"), before)
    # A bridge's last request may reach the simulator after its death.
    polls = pattern_meter.polls(reference)
    lasts = [max(death + 0.2, next((poll for poll in polls if poll > death), 0)) for death in chaos.deaths]

    def is_explained_by_a_kill(start):
        run = bisect.bisect_left(lasts, start)
        if run == len(chaos.kills):
            return False
        was_slow = "slow to acknowledge" in chaos.logs_of_killed_runs[run]
        polls_until_kill = bisect.bisect(polls, chaos.kills[run]) - bisect.bisect(polls, start)
        return polls_until_kill <= (POLLS_LOST_ON_A_SLOW_LINK if was_slow else POLLS_LOST_IN_A_KILL)

    return [start for start in lost if not is_explained_by_a_kill(start)], len(lost)


def test_chaos_gives_no_wrong_value_no_stray_write_and_no_loss(
    tmp_path, start_broker, start_client, start_simulator, start_bridge
):
    broker = start_broker(f"persistence true\npersistence_location {tmp_path}/")
    client = start_client(broker, durable=True)
    line = {"baud": 921600, "reply_time": "200us", "mappings": pattern_meter.MAPPINGS}
    transports = ["serial", "rtu+tcp", "tcp", "serial"]
    sims = [start_simulator(*METERS, transport=transports[n % 4], seed=SEED * 100 + n, **line) for n in range(BUSES)]
    reference = start_simulator("pattern-meter:1", mappings=pattern_meter.MAPPINGS)
    pattern_meter.fill(reference, 1)
    buses = [
        reference.bus(
            device("reference1", "pattern-meter", poll={"all": "off", "live": "50ms"}), name="w", timeout="20s"
        )
    ]
    poll = {"all": "off", **dict.fromkeys(pattern_meter.GROUPS, "0s")}
    for n, sim in enumerate(sims):
        pattern_meter.fill(sim, *UNITS)
        devices = [
            device(f"b{n}u{unit}", "pattern-meter", unit, poll=poll, allow=["control", "settings"]) for unit in UNITS
        ]
        devices.append(device(f"b{n}u{PM40}", "pm40", PM40, poll={"all": "off", "live": "0s", "energy": "0s"}))
        buses.append(sim.bus(*devices, name=f"b{n}", timeout="40ms"))
        client.publish(f"meterbridge/b{n}u1/set/setpoint", RETAINED_VALUE, retain=True)
    pm40 = sims[0].values(unit=PM40)
    bridge = start_bridge(
        {"buses": buses, "homeassistant": "off", "mappings": [str(pattern_meter.MAPPINGS)]}, broker, client
    )
    for n, sim in enumerate(sims):
        bridge.wait_for(f"b{n}u{PM40}/state/energy", lambda state: state["active_energy_import"])
        for kind, keys in LINE_FAULTS:
            sim.fault(kind, probability=0.003, **keys)
        sim.fault("lose_ack", probability=0.1)
        if n % 4 == 3:
            sim.fault("echo")
    # Without a stored baseline, a restarted bridge would accept the counter of a rebooting meter as 0.
    until(lambda: len(bridge.run_sql("SELECT 1 FROM baselines WHERE point = 'active_energy_import'")) == BUSES)

    chaos = Chaos(sims, bridge)
    chaos.run()
    ended = time.monotonic()
    for sim in sims:
        sim.clear()
    faults = {}

    def has_settled():
        time.sleep(0.5)
        faults.update(check_commands(chaos)[1], lost=lost_readings(chaos, reference, ended)[0])
        return time.monotonic() > ended + 30 + SECONDS / 5 or not (faults["unanswered"] or faults["lost"])

    until(has_settled, seconds=60 + SECONDS)
    bridge.stop()
    figures, command_failures = check_commands(chaos)
    values, wrong = check_values(chaos, pm40)
    lost, lost_at_kills = lost_readings(chaos, reference, ended)
    exchanges = [exchange for sim in sims for exchange in sim.exchanges()]
    figures |= {
        "exchanges": len(exchanges),
        "with a fault": sum(bool(set(exchange["faults"]) - {"echo"}) for exchange in exchanges),
        "values checked": values,
        "kills": len(chaos.kills),
        "broker restarts": len(chaos.broker_stops),
        "reference readings": len(pattern_meter.polls(reference)),
        "of them lost in the second before a kill": lost_at_kills - len(lost),
        "resident KiB in the last 30 %": (chaos.sizes[0], max(chaos.sizes), chaos.sizes[-1]),
    }
    print(f"\nseed {SEED}, {SECONDS:g} s, {BUSES} buses", *(f"{key}: {n}" for key, n in figures.items()), sep="\n")
    failures = {kind: found[:5] for kind, found in (command_failures | {"wrong": wrong, "lost": lost}).items() if found}
    assert not failures, str(failures)
    assert values and figures["with a fault"] and figures["that must have a result"] and figures["outcomes"]["ok"]
    # In a short run, caches and queues are still growing to their working size, at a rate that depends on the machine.
    assert SANITIZED or SECONDS < 60 or chaos.sizes[-1] - chaos.sizes[0] < 2000
