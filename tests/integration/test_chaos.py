"""Line faults, dying meters, broker restarts and kill -9 all at once, while values are known and commands flow.

    CHAOS_SECONDS=140 CHAOS_BUSES=8 CHAOS_SEED=7 scripts/test -n 0 -s -k chaos

The seed fixes the faults and their order, not the timing of threads.
"""

import bisect
import os
import random
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

from harness import SANITIZED, device, twins, until

SECONDS = float(os.environ.get("CHAOS_SECONDS", "15"))
BUSES = int(os.environ.get("CHAOS_BUSES", "3"))
SEED = int(os.environ.get("CHAOS_SEED", "1"))

# Odd, as a `foreign` reply bears the next address, and one forged in the name of a real meter cannot be told apart.
UNITS = (1, 3, 5)
PM40 = 7
METERS = [*(f"twins:{unit}" for unit in UNITS), f"pm40:{PM40}"]
# A command's 5 s, with time for its way through the broker and for the last read-back.
ANSWERED_WITHIN = 8
POISON = 65000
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
    """Its id is its place in the list, and for a setpoint also its value."""

    bus: int
    unit: int
    point: str
    value: int
    sent: float
    connection: int  # of the bridge to the broker


class Chaos:
    def __init__(self, sims, bridge):
        self.sims, self.bridge = sims, bridge
        self.random = random.Random(SEED)
        self.commands, self.kills, self.deaths, self.broker_stops, self.sizes = [], [], [], [], []
        self.repairs = []
        self.away = False

    def any_meter(self):
        return self.random.randrange(BUSES), self.random.choice(UNITS)

    def command(self):
        bus, unit = self.any_meter()
        point = "relay_1" if self.random.random() < 0.2 else "setpoint"
        value = self.random.randrange(2) if point == "relay_1" else len(self.commands)
        garbage = self.random.random() < 0.1
        if self.away:
            return
        if garbage:
            return self.bridge.send(f"b{bus}u{unit}", point, b"" if value % 2 else b"\xff1")
        connection = len(self.kills) + len(self.broker_stops)
        self.commands.append(Command(bus, unit, point, value, time.monotonic(), connection))
        self.bridge.send(f"b{bus}u{unit}", point, {"value": value, "id": len(self.commands) - 1})

    def later(self, repair):
        self.repairs.append((time.monotonic() + self.random.uniform(0.3, 1.5), repair))

    def harm_a_meter(self):
        bus, unit = self.any_meter()
        sim, kind = self.sims[bus], self.random.choice(["dead", "dead", "reboot", "reboot", "unplug"])
        if kind == "dead":
            sim.fault("dead", unit=unit)
            self.later(lambda: sim.clear("dead", unit=unit))
        elif kind == "reboot":
            sim.set("active_energy_import", 0, unit=PM40)
            self.later(lambda: sim.release("active_energy_import", unit=PM40))
        else:
            sim.unplug()
            self.later(sim.plug)

    def stop_broker(self):
        if self.away:
            return
        self.away = True
        self.broker_stops.append(time.monotonic())
        self.bridge.broker.stop()
        self.bridge.client.wait_until_disconnected()
        self.later(self.start_broker)

    def start_broker(self):
        self.bridge.broker.start()
        self.bridge.client.wait_until_connected()
        self.away = False

    def kill(self):
        self.kills.append(time.monotonic())  # first, as a process that waits for the disk is slow to die
        self.bridge.kill()
        self.deaths.append(time.monotonic())
        self.bridge.start()

    def run(self):
        """Kills come in the first half only, so that the last life is long enough to show growth."""
        every = [(0.05, self.command, 1), (1, self.harm_a_meter, 1), (5, self.stop_broker, 1), (4, self.kill, 0.5)]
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


def writes_by_command(chaos):
    """The writes that each command explains, and those that no live command does."""
    asked = defaultdict(list)
    for number, command in enumerate(chaos.commands):
        asked[command.bus, command.unit, command.point, command.value].append(number)
    explained, stray = defaultdict(list), []
    for bus, sim in enumerate(chaos.sims):
        for write in sim.writes():
            point = {(5, 0): "relay_1", (6, 0x400): "setpoint"}.get((write["function"], write["at"]))
            numbers = asked[bus, write["unit"], point, write["words"][0]]
            live = [n for n in numbers if 0 < write["start"] - chaos.commands[n].sent < 6]
            for number in live:
                explained[number].append(write)
            stray += [] if live else [write]
    return explained, stray


def owed_a_result(chaos, results, explained):
    """The commands that a bridge is known to have taken, and then had the time to answer."""
    proofs = defaultdict(list)
    for number, command in enumerate(chaos.commands):
        if number in results or (command.point == "setpoint" and number in explained):
            proofs[command.connection].append(number)
    # MQTT keeps the order, so all that lie between two which were taken were taken too.
    taken = [number for numbers in proofs.values() for number in range(numbers[0], numbers[-1] + 1)]
    return [n for n in taken if not any(0 < kill - chaos.commands[n].sent < ANSWERED_WITHIN for kill in chaos.kills)]


def judge_commands(chaos):
    results = defaultdict(list)
    for message in chaos.bridge.client.messages(chaos.bridge.topic("+/result")):
        results[message.json["id"]].append(message.json)
    assert {result["error"] for result in results.pop(None, [])} <= {"bad_value"}
    explained, stray = writes_by_command(chaos)
    owed = owed_a_result(chaos, results, explained)
    untrue, repeated = [], []
    for number, (result, *others) in results.items():
        command = chaos.commands[number]
        denied = "nothing was written" in result.get("message", "") and command.point == "setpoint"
        if (result["ok"] and (number not in explained or result["value"] != command.value)) or (
            denied and number in explained
        ):
            untrue.append(result)
        # QoS 1 repeats a message that was on its way when the broker went.
        excused = any(-1 < stop - command.sent < ANSWERED_WITHIN for stop in chaos.broker_stops)
        if others and not (excused and all(other == result for other in others)):
            repeated.append(result)
    figures = {
        "commands": len(chaos.commands),
        "owed a result": len(owed),
        "outcomes": dict(Counter(answers[0].get("error", "ok") for answers in results.values())),
        "results that QoS 1 repeated": sum(len(answers) > 1 for answers in results.values()),
    }
    unanswered = [number for number in owed if number not in results]
    return figures, {"stray writes": stray, "unanswered": unanswered, "untrue": untrue, "answered twice": repeated}


def judge_values(chaos, pm40):
    values, wrong = 0, []
    for message in chaos.bridge.client.messages(chaos.bridge.topic("+/+/+")):
        _, name, kind, group = message.topic.split("/")
        if kind not in ("state", "backlog") or group in ("status", "settings"):
            continue
        state, unit = message.json, int(name[-1])
        truth = {p: pm40[p] for p in state if p != "time"} if unit == PM40 else twins.truth(unit, group)
        values += sum(state[point] is not None for point in truth)
        wrong += [
            (message.topic, twins.taken_at(state), found) for found in [twins.wrong_values(state, truth)] if found
        ]
    return values, wrong


def lost_readings(chaos, witness, before):
    """Of the witness, whose line is sound, so that each of its polls is known to have given a reading."""
    lost = twins.unreported(witness, chaos.bridge.messages("witness1/+/live"), before)
    kills = [*chaos.kills, float("inf")]
    # A bridge's last request may reach the simulator after its death.
    polls = twins.polls(witness)
    lasts = [max(death + 0.2, next((poll for poll in polls if poll > death), 0)) for death in chaos.deaths]
    return [start for start in lost if kills[bisect.bisect_left(lasts, start)] - start > 1], len(lost)


def test_chaos_gives_no_wrong_value_no_stray_write_and_no_loss(
    tmp_path, start_broker, start_client, start_simulator, start_bridge
):
    broker = start_broker(f"persistence true\npersistence_location {tmp_path}/\nmax_queued_messages 0")
    client = start_client(broker, durable=True)
    line = {"baud": 921600, "reply_time": "200us", "mappings": twins.MAPPINGS}
    transports = ["serial", "rtu+tcp", "tcp", "serial"]
    sims = [start_simulator(*METERS, transport=transports[n % 4], seed=SEED * 100 + n, **line) for n in range(BUSES)]
    witness = start_simulator("twins:1", mappings=twins.MAPPINGS)
    twins.fill(witness, 1)
    buses = [witness.bus(device("witness1", "twins", poll={"all": "off", "live": "50ms"}), name="w", timeout="20s")]
    poll = {"all": "off", **dict.fromkeys(twins.GROUPS, "0s")}
    for n, sim in enumerate(sims):
        twins.fill(sim, *UNITS)
        devices = [device(f"b{n}u{unit}", "twins", unit, poll=poll, allow=["control", "settings"]) for unit in UNITS]
        devices.append(device(f"b{n}u{PM40}", "pm40", PM40, poll={"all": "off", "live": "0s", "energy": "0s"}))
        buses.append(sim.bus(*devices, name=f"b{n}", timeout="40ms"))
        client.publish(f"meterbridge/b{n}u1/set/setpoint", POISON, retain=True)
    pm40 = sims[0].values(unit=PM40)
    bridge = start_bridge({"buses": buses, "homeassistant": "off", "mappings": [str(twins.MAPPINGS)]}, broker, client)
    for n, sim in enumerate(sims):
        bridge.wait_for(f"b{n}u{PM40}/state/energy", lambda state: state["active_energy_import"])
        for kind, keys in LINE_FAULTS:
            sim.fault(kind, probability=0.003, **keys)
        sim.fault("lose_ack", probability=0.1)
        if n % 4 == 3:
            sim.fault("echo")
    bridge.polls_on("witness1", times=20)  # the counters' first baselines reach the disk

    chaos = Chaos(sims, bridge)
    chaos.run()
    ended = time.monotonic()
    for sim in sims:
        sim.clear()
    faults = {}

    def has_settled():
        time.sleep(0.5)
        faults.update(judge_commands(chaos)[1], lost=lost_readings(chaos, witness, ended)[0])
        return time.monotonic() > ended + 30 + SECONDS / 5 or not (faults["unanswered"] or faults["lost"])

    until(has_settled, seconds=60 + SECONDS)
    bridge.stop()
    figures, verdicts = judge_commands(chaos)
    values, wrong = judge_values(chaos, pm40)
    lost, lost_at_kills = lost_readings(chaos, witness, ended)
    exchanges = [exchange for sim in sims for exchange in sim.exchanges()]
    figures |= {
        "exchanges": len(exchanges),
        "with a fault": sum(bool(set(exchange["faults"]) - {"echo"}) for exchange in exchanges),
        "values checked": values,
        "kills": len(chaos.kills),
        "broker restarts": len(chaos.broker_stops),
        "witness readings": len(twins.polls(witness)),
        "of them lost in the second before a kill": lost_at_kills - len(lost),
        "resident KiB in the last 30 %": (chaos.sizes[0], max(chaos.sizes), chaos.sizes[-1]),
    }
    print(f"\nseed {SEED}, {SECONDS:g} s, {BUSES} buses", *(f"{key}: {n}" for key, n in figures.items()), sep="\n")
    failures = {kind: found[:5] for kind, found in (verdicts | {"wrong": wrong, "lost": lost}).items() if found}
    assert not failures, str(failures)
    assert values and figures["with a fault"] and figures["owed a result"] and figures["outcomes"]["ok"]
    assert SANITIZED or chaos.sizes[-1] - chaos.sizes[0] < 2000
