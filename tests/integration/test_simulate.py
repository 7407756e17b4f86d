"""The simulator, as other people's Modbus masters see it."""

import math
import os
import re
import select
import socket
import subprocess
import termios
import time

import pytest

from harness import ROOT, WAIT_TIMEOUT, meterbridge, until
from harness.frames import with_crc

MODELS = sorted(path.stem for path in (ROOT / "mappings").glob("*.yaml"))
READ_FREQUENCY = "01 03 10 50 00 01"
FREQUENCY = "01 03 02 C3 50"  # 50.000 Hz


def rtu(text):
    return with_crc(bytes.fromhex(text))


def mbpoll(sim, *options, write=()):
    if sim.port.startswith("tcp://"):
        place = ["-m", "tcp", "-p", sim.port.rsplit(":", 1)[1], "127.0.0.1"]
    else:
        place = ["-m", "rtu", "-b", sim.baud, "-P", "none", sim.port]
    command = ["mbpoll", "-1", "-0", "-o", 10, *options, *place, *write]
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=WAIT_TIMEOUT)


def numbers(done):
    assert done.returncode == 0, done.stderr
    return [float(number) for number in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


class Master:
    """A minimal Modbus master that sends and receives raw bytes."""

    def __init__(self, port):
        if "://" in port:
            self.link = socket.create_connection(("127.0.0.1", int(port.rsplit(":", 1)[1]))).detach()
        else:
            self.link = os.open(port, os.O_RDWR | os.O_NOCTTY)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        os.close(self.link)

    def receive(self, size, seconds=WAIT_TIMEOUT):
        got = b""
        while len(got) < size and select.select([self.link], [], [], seconds)[0]:
            if not (piece := os.read(self.link, size - len(got))):
                break
            got += piece
        return got

    def expect(self, request, reply):
        os.write(self.link, request)
        assert self.receive(len(reply) or 1, WAIT_TIMEOUT if reply else 0.2).hex(" ") == reply.hex(" ")


@pytest.mark.parametrize("transport", ["serial", "tcp"])
def test_mbpoll_reads_the_documented_steady_values(start_simulator, transport):
    sim = start_simulator("pm40:7", transport=transport)
    # The PM40 counts hundredths of a volt and milliamperes, low word first, which is also mbpoll's order.
    assert numbers(mbpoll(sim, "-a", 7, "-t", "4:int", "-r", 0x1150, "-c", 3)) == [23000, 23100, 22900]
    assert numbers(mbpoll(sim, "-a", 7, "-t", "4:int", "-r", 0x1100, "-c", 3)) == [5000, 4000, 3000]
    assert numbers(mbpoll(sim, "-a", 7, "-r", 0x4004)) == [7]


def test_mbpoll_closes_both_relays_and_the_load_rises(start_simulator):
    sim = start_simulator("pm40:1")
    assert mbpoll(sim, "-r", 0x5000, write=[0x5555, 0x5555]).returncode == 0
    assert numbers(mbpoll(sim, "-r", 0x2108)) == [0b1100]
    assert numbers(mbpoll(sim, "-t", "4:int", "-r", 0x1200)) == [2623 + 2 * 1380]
    assert [(entry["at"], entry["words"]) for entry in sim.writes()] == [(0x5000, [0x5555, 0x5555])]


def test_what_the_mapping_does_not_declare_is_refused(start_simulator):
    sim = start_simulator("pm40:1", "ohr-c500:2")
    with Master(sim.port) as master:
        for request, reply in [
            ("01 04 10 50 00 01", "01 84 01"),  # no input registers
            ("01 06 50 00 55 55", "01 86 01"),  # writes take function 16
            ("01 2B 0E 01 00", "01 AB 01"),
            ("01 03 10 50 00 03", "01 83 02"),  # runs into a reserved address
            ("01 03 20 00 00 01", "01 83 02"),  # the password is write-only
            ("01 03 10 50 00 00", "01 83 03"),
            ("02 03 01 00 00 3E", "02 83 03"),  # 61 registers at most
            ("01 10 10 50 00 01 02 00 01", "01 90 02"),  # a measurement
            ("01 10 50 00 00 01 02 00 01", "01 90 03"),  # neither of the relay's codes
            ("01 10 20 01 00 01 02 00 00", "01 90 03"),  # a ratio of 0
            ("01 10 20 01 00 02 02 00 01", "01 90 03"),  # fewer bytes than registers
        ]:
            master.expect(rtu(request), rtu(reply))
        master.expect(rtu("03 03 10 50 00 01"), b"")
        master.expect(rtu(READ_FREQUENCY)[:-1] + b"\x01", b"")
        sim.wait_for_exchange(times=13)  # or the simulator might join the next frame to the invalid one
        master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_a_value_for_every_point(start_simulator, model):
    values = start_simulator(model, steady=False).values()
    assert values
    assert [name for name, value in values.items() if value is None] == []


def test_boards_share_an_address(start_simulator):
    sim = start_simulator("e8300:2,board=0", "e8300:2,board=1")
    sim.set("frequency", 40, unit=2, nth=1)
    assert numbers(mbpoll(sim, "-a", 2, "-t", 3, "-r", 0)) == [pytest.approx(50 * 273.05, abs=1)]
    assert numbers(mbpoll(sim, "-a", 2, "-t", 3, "-r", 0x1000)) == [10922]


def test_values_move_and_agree_with_each_other(start_simulator):
    sim = start_simulator("pm40:1", steady=False)
    first = sim.get("current_l1")
    until(lambda: sim.get("current_l1") != first)
    now = sim.values()
    assert now["apparent_power_l1"] == pytest.approx(now["voltage_l1"] * now["current_l1"], abs=1)
    assert now["apparent_power_l1"] == pytest.approx(
        math.hypot(now["active_power_l1"], now["reactive_power_l1"]), abs=2
    )
    assert now["active_power"] == pytest.approx(sum(now[f"active_power_l{n}"] for n in (1, 2, 3)), abs=2)


def test_bytes_take_their_wire_time(start_simulator):
    sim = start_simulator("pm40:1", baud=1200, format="8E1", reply_time="20ms")
    wire = (8 + 7) * 11 / 1200 + 0.020
    with Master(sim.port) as master:
        began = time.monotonic()
        master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))
        assert time.monotonic() - began >= wire
    [entry] = sim.exchanges()
    assert began <= entry["start"]
    assert entry["end"] - entry["start"] == pytest.approx(wire, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "keys", "reply"),
    [
        ("dead", {}, b""),
        ("hole", {"at": 0x1050}, rtu("01 83 02")),
        ("refuse", {"exception": 6}, rtu("01 83 06")),
        ("late", {"seconds": 0.05}, rtu(FREQUENCY)),
        ("truncate", {"size": 4}, rtu(FREQUENCY)[:4]),
        ("pieces", {"size": 2, "seconds": 0.01}, rtu(FREQUENCY)),
        ("noise_before", {"bytes": "00"}, b"\0" + rtu(FREQUENCY)),
        ("noise_after", {"bytes": "FF FE"}, rtu(FREQUENCY) + b"\xff\xfe"),
        ("echo", {}, rtu(READ_FREQUENCY) + rtu(FREQUENCY)),
        ("foreign", {}, rtu("02 03 02 C2 05") + rtu(FREQUENCY)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_occurs_as_often_as_asked(start_simulator, kind, keys, reply):
    sim = start_simulator("pm40:1", transport="rtu+tcp")
    sim.fault(kind, times=1, **keys)
    with Master(sim.port) as master:
        master.expect(rtu(READ_FREQUENCY), reply)
        master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))
    assert [entry["faults"] for entry in sim.exchanges()] == [[kind], []]


def test_a_stale_transaction_precedes_the_real_reply(start_simulator):
    sim = start_simulator("pm40:1", transport="tcp")
    sim.fault("stale_id")
    with Master(sim.port) as master:
        master.expect(
            bytes.fromhex(f"0009 0000 0006 {READ_FREQUENCY}"),
            bytes.fromhex(f"0008 0000 0005 01 03 02 C2 05  0009 0000 0005 {FREQUENCY}"),
        )


@pytest.mark.parametrize("transport", ["serial", "rtu+tcp"])
def test_a_port_goes_deaf_vanishes_and_returns_with_stale_bytes(start_simulator, transport):
    sim = start_simulator("pm40:1", transport=transport)
    with Master(sim.port) as master:
        master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))
        sim.deafen()
        master.expect(rtu(READ_FREQUENCY), b"")
    with Master(sim.port) as master:
        master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))
    sim.unplug()
    with pytest.raises((FileNotFoundError, ConnectionRefusedError)):
        Master(sim.port)
    sim.plug()
    sim.inject(b"old")
    with Master(sim.port) as master:
        master.expect(rtu(READ_FREQUENCY), b"old" + rtu(FREQUENCY))


def set_mode(master, speed, parity=0):
    control = termios.CS8 | termios.CREAD | termios.CLOCAL | parity
    termios.tcsetattr(master.link, termios.TCSANOW, [0, 0, control, 0, speed, speed, termios.tcgetattr(master.link)[6]])


def test_a_master_with_parity_can_follow_one_that_did_not_restore_the_port(start_simulator):
    sim = start_simulator("pm40:1")
    for _ in range(2):
        with Master(sim.port) as master:
            set_mode(master, termios.B38400, termios.PARENB)
            master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))


def test_a_master_at_the_wrong_speed_gets_no_reply_on_request(start_simulator):
    with Master(start_simulator("pm40:1", baud=19200, check_baud=True).port) as master:
        set_mode(master, termios.B9600)
        master.expect(rtu(READ_FREQUENCY), b"")
        set_mode(master, termios.B19200)
        master.expect(rtu(READ_FREQUENCY), rtu(FREQUENCY))


def test_an_invalid_control_command_is_explained_and_survived(start_simulator):
    sim = start_simulator("pm40:1")
    for line, cause in [
        ("nonsense", "not a JSON object"),
        ('{"do": "fault", "kind": "lait"}', '"late"'),
        ('{"do": "fault", "kind": "late", "second": 1}', '"seconds"'),
        ('{"do": "get", "point": "frequncy"}', '"frequency"'),
        ('{"do": "get", "unit": 9}', "no such meter"),
        ('{"do": "set", "point": "frequency", "value": 1000}', "does not fit"),
        ('{"do": "record", "fields": {"cause": "boredom"}}', "does not fit"),
    ]:
        answer = sim.ask(line)
        assert not answer["ok"]
        assert cause in answer["message"]
    assert (sim.get("frequency"), sim.get("alarm_count")) == (50, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("pm41", '"pm40"'),
        ("pm40:0", "from 1 to 255"),
        ("pm40:1-3 s6-300:3", "two meters have the address 3"),
        ("e8300:1,board=9", "0 to 5"),
        ("pm40 --listen 5020", "tcp://127.0.0.1:5020"),
        ("pm40 --for soon", "not a duration"),
    ],
)
def test_bad_usage_names_its_cause(arguments, cause):
    done = meterbridge("simulate", *arguments.split())
    assert done.returncode == 2
    assert cause in done.stderr


def test_the_link_replaces_no_file_and_is_removed_at_the_end(tmp_path):
    link = tmp_path / "meter"
    done = meterbridge("simulate", "pm40", "--link", link, "--for", "10ms")
    assert (done.returncode, done.stdout, link.is_symlink()) == (0, f"{link}\n", False)
    link.write_text("precious")
    assert meterbridge("simulate", "pm40", "--link", link).returncode == 1
    assert link.read_text() == "precious"
