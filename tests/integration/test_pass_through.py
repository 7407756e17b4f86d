"""The Modbus TCP pass-through, with clients that others wrote: mbpoll and pymodbus. Registers are the PM40 manual's."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymodbus.client import ModbusTcpClient

from harness import SHORT_TIMEOUT, WAIT_TIMEOUT, device, free_port, until
from harness.pymodbus_names import to_unit

FREQUENCY, PASSWORD, PT_RATIO, CT_RATIO, RELAY_1 = 0x1050, 0x2000, 0x2001, 0x2002, 0x5000
CLOSE, OPEN = 0x5555, 0xAAAA
BUSY, NO_PATH, NO_REPLY = 0x06, 0x0A, 0x0B


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def connect(port, resources):
    def connect_one():
        modbus = ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT, retries=0)
        until(modbus.connect, what="the pass-through to listen")
        resources.others.callback(modbus.close)
        return modbus

    return connect_one


def serve(port, **keys):
    return {"serve": [{"listen": f"127.0.0.1:{port}", "bus": "panel", **keys}]}


def outcome(reply):
    """The exception code, the registers of a read, or 0 for a write that succeeded."""
    return reply.exception_code if reply.isError() else (getattr(reply, "registers", None) or 0)


def read(modbus, address, count=1, unit=1):
    """Asks again while the line is not free, which can happen on a busy machine."""

    def ask():
        answer = outcome(modbus.read_holding_registers(address, count=count, **to_unit(unit)))
        return None if answer == BUSY else answer

    return until(ask, what="a free line")


def write(modbus, address, *words):
    return outcome(modbus.write_registers(address, list(words), **to_unit(1)))


def mbpoll(port, *options, values=()):
    command = ["mbpoll", "-m", "tcp", "-p", port, "-0", "-1", "-o", 10, *options, "127.0.0.1", *values]
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=WAIT_TIMEOUT)
    return " ".join((done.stdout + done.stderr).split())


@pytest.mark.parametrize("transport", ["serial", "rtu+tcp", "tcp"])
def test_mbpoll_reads_a_meter_that_the_bridge_polls(start_meter, port, connect, transport):
    sim, bridge = start_meter(top=serve(port), transport=transport)
    assert read(connect(), FREQUENCY) == [50000]
    assert "[4432]: 23000" in mbpoll(port, "-r", 0x1150, "-t", "4:int")
    assert "[4432]: 23000" in mbpoll(port, "-a", 255, "-r", 0x1150, "-t", "4:int")
    assert "Illegal data address" in mbpoll(port, "-r", 0x7000)
    assert sim.wait_for_exchange(at=0x7000)[0]["exception"] == 2
    assert "Illegal data address" in mbpoll(port, "-r", PASSWORD, "-c", 3)
    assert "Illegal function" in mbpoll(port, "-r", RELAY_1, values=[CLOSE])
    until(lambda: bridge.lines("may not read") and bridge.lines("may not write"), what="both refusals in the log")
    assert not sim.writes() and not sim.exchanges(at=PASSWORD)
    assert bridge.next_state("main")["voltage_l1"] == 230


def test_each_of_many_clients_gets_its_own_registers(start_meter, port, connect):
    sim, bridge = start_meter(top=serve(port), poll={"all": "off", "live": "0s"})
    sim.set_registers(0x1400, list(range(100, 108)))
    clients = [connect() for _ in range(8)]
    with ThreadPoolExecutor(len(clients)) as pool:
        answers = list(pool.map(lambda n: [read(clients[n], 0x1400 + n) for _ in range(8)], range(len(clients))))
    assert answers == [[[100 + n]] * 8 for n in range(8)]
    assert {state["voltage_l1"] for state in bridge.messages("main/state/live")} == {230}


def test_a_write_is_a_command(start_meter, port, connect):
    sim, bridge = start_meter(top=serve(port, allow=["control"]), allow=["control", "settings"])
    assert bridge.command("main", "relay_1", {"value": "ON", "for": "1h"})["ok"]
    assert bridge.run_sql("SELECT * FROM duties")
    mark = bridge.client.mark()
    assert "Written 1 references" in mbpoll(port, "-r", RELAY_1, values=[CLOSE])
    result = bridge.wait_for("main/result", after=mark)
    assert (result["ok"], result["point"], result["value"]) == (True, "relay_1", True)
    assert not bridge.run_sql("SELECT * FROM duties")

    modbus = connect()
    assert write(modbus, CT_RATIO, 40) == 1
    assert write(modbus, RELAY_1, 0x1234) == 3
    sim.fault("refuse", function=16, exception=6, times=1)
    assert write(modbus, RELAY_1, OPEN) == BUSY
    assert write(modbus, RELAY_1, OPEN) == 0
    assert sim.get("relay_1") is False
    assert [entry["words"] for entry in sim.writes()] == [[CLOSE], [CLOSE], [OPEN], [OPEN]]


def test_a_write_empties_the_memory_of_max_age(start_meter, port, connect):
    sim, _ = start_meter(top=serve(port, allow=["settings"], max_age="1h"), allow=["settings"])
    sim.set("pt_ratio", 3)
    sim.set("ct_ratio", 20)
    modbus = connect()
    assert read(modbus, PT_RATIO, 2) == [3, 20]
    sim.set("pt_ratio", 4)
    assert read(modbus, PT_RATIO) == [3]
    assert write(modbus, CT_RATIO, 40) == 0
    assert read(modbus, PT_RATIO, 2) == [4, 40]


def test_one_connection_lasts_through_faults_and_reloads(start_simulator, start_bridge, port, connect):
    sim = start_simulator("pm40:1-2")
    main = device("main", "pm40", 1, poll={"all": "off", "live": "100ms"})
    bridge = start_bridge({"buses": [sim.bus(main, timeout=SHORT_TIMEOUT)], **serve(port)})
    modbus = connect()

    def wait_for(answer, unit=1):
        until(lambda: read(modbus, FREQUENCY, unit=unit) == answer, what=f"{answer} from unit {unit}")

    wait_for([50000])
    sim.unplug()
    wait_for(NO_PATH)
    sim.plug()
    wait_for([50000])
    assert read(modbus, FREQUENCY, unit=250) == NO_PATH
    assert write(modbus, RELAY_1, CLOSE) == 1

    # Another `echo` restarts the bus.
    bridge.reload({"buses": [sim.bus(main, timeout="500ms", echo=False)], **serve(port, allow=["control"])})
    until(lambda: "0 of 1 buses kept polling" in bridge.log(), what="the reload")
    wait_for([50000])
    until(lambda: write(modbus, RELAY_1, CLOSE) == 0, what="the write to be allowed")
    wait_for([50000], unit=2)  # which is not configured
    assert read(modbus, FREQUENCY, unit=9) == NO_REPLY
