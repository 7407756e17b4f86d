"""Modbus ASCII on real ports. test_pymodbus_slave.py has the bridge against pymodbus's ASCII slave."""

import json

import pytest
from pymodbus.client import ModbusSerialClient

from harness import LONG_TIMEOUT, SHORT_TIMEOUT, WAIT_TIMEOUT, device, meterbridge
from harness.pymodbus_names import ASCII_FRAMER, to_unit

FREQUENCY, CT_RATIO = 0x1050, 0x2002  # from the PM40's manual
ASCII = {"mode": "ascii", "format": "7E1"}


def line(sim, timeout=LONG_TIMEOUT):
    return ["--port", sim.port, "--baud", sim.baud, "--mode", "ascii", "--format", "7E1", "--timeout", timeout]


def succeed(*args):
    done = meterbridge(*args)
    assert done.returncode == 0, done.stderr
    return done


def voltage(*target):
    return json.loads(succeed("read", *target, "--json", "voltage_l1").stdout)["live"]["voltage_l1"]


def test_pymodbus_reads_and_writes_the_simulator(start_simulator, resources):
    sim = start_simulator("pm40:1", mode="ascii")
    sim.set("frequency", 49.95)
    master = ModbusSerialClient(sim.port, framer=ASCII_FRAMER, baudrate=sim.baud, timeout=WAIT_TIMEOUT)
    assert master.connect()
    resources.others.callback(master.close)
    assert master.read_holding_registers(FREQUENCY, count=1, **to_unit(1)).registers == [49950]
    assert not master.write_registers(CT_RATIO, [40], **to_unit(1)).isError()
    assert sim.get("ct_ratio") == 40
    assert master.read_holding_registers(0x7777, count=1, **to_unit(1)).exception_code == 2


@pytest.mark.parametrize("transport", ["serial", "rtu+tcp"])
def test_every_subcommand_speaks_ascii(start_simulator, transport):
    sim = start_simulator("pm40:1", transport=transport, **ASCII)
    meter = [*line(sim), "--model", "pm40"]
    assert voltage(*meter) == 230
    assert ":0103105000019B<CR><LF>" in succeed("read", *line(sim), "--raw", "0x1050+1", "--trace").stderr
    assert "(read back)" in succeed("write", *meter, "relay_1", "on").stdout
    assert sim.get("relay_1") is True
    assert "No fault found" in succeed("doctor", *meter, "--watch", "0").stdout


def test_a_scan_finds_an_ascii_meter_without_being_told(start_simulator):
    sim = start_simulator("pm40:1", mode="ascii")
    known = ["--baud", sim.baud, "--format", "8N1", "--addresses", "1", "--timeout", SHORT_TIMEOUT]
    configuration = succeed("scan", "--port", sim.port, *known).stdout
    assert "mode: ascii" in configuration
    assert "model: pm40" in configuration


def test_a_scan_claims_no_factory_settings_for_ascii(start_simulator):
    sim = start_simulator("pm40:1", **ASCII)
    advice = succeed("scan", *line(sim, SHORT_TIMEOUT), "--addresses", "1").stderr
    assert "Not tried: other settings" in advice
    assert "delivered with" not in advice


@pytest.mark.parametrize(
    ("kind", "keys"),
    [("echo", {}), ("noise_before", {}), ("noise_after", {}), ("foreign", {}), ("corrupt", {"times": 1})],
)
def test_a_fault_of_the_line_changes_no_value(start_simulator, kind, keys):
    sim = start_simulator("pm40:1", **ASCII)
    sim.fault(kind, **keys)
    meter = [*line(sim, SHORT_TIMEOUT), "--model", "pm40"]
    assert voltage(*meter) == 230
    assert "(read back)" in succeed("write", *meter, "relay_1", "on").stdout


def test_a_reply_that_breaks_off_is_explained(start_simulator):
    sim = start_simulator("pm40:1", **ASCII)
    sim.fault("truncate", size=9)
    done = meterbridge("read", *line(sim, "1s"), "--raw", "0x1050+1")
    assert (done.returncode, "breaks off after 9 characters" in done.stderr) == (1, True), done.stderr


def test_a_reply_may_pause_beyond_the_timeout(start_simulator):
    sim = start_simulator("pm40:1", **ASCII)
    sim.set("frequency", 49.95)
    sim.fault("pieces", size=3, seconds=0.3)  # 15 characters, so 1.2 s in all
    assert "49950" in succeed("read", *line(sim, "1s"), "--raw", "0x1050+1").stdout


def test_commands_take_the_mode_of_the_running_bridge(start_simulator, start_bridge):
    sim = start_simulator("pm40:1", **ASCII)
    main = device("main", "pm40", 1, poll={"all": "off", "live": "500ms"})
    bridge = start_bridge({"buses": [sim.bus(main, mode="ascii")]})
    bridge.state("main", voltage_l1=230)
    meter = ["--port", sim.port, "--model", "pm40", "--timeout", LONG_TIMEOUT]
    assert voltage(*meter) == 230
    assert "(read back)" in succeed("write", *meter, "relay_1", "on").stdout
    assert "mode: ascii" in succeed("scan", "--port", sim.port, "--addresses", "1", "--timeout", LONG_TIMEOUT).stdout
    assert not bridge.lines("pauses|offline|master")


@pytest.mark.parametrize("transport", ["serial", "rtu+tcp"])
def test_another_mode_borrows_a_serial_port_but_not_a_gateway(start_simulator, start_bridge, transport):
    sim = start_simulator("pm40:1", transport=transport, mode="ascii")
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1), timeout="100ms")]})
    bridge.wait_for_availability("offline", "main")
    done = meterbridge(
        "read", "--port", sim.port, "--mode", "ascii", "--model", "pm40", "--timeout", LONG_TIMEOUT, "voltage_l1"
    )
    if transport == "serial":
        assert ("230" in done.stdout, "polling pauses" in done.stderr) == (True, True), done.stderr
    else:
        assert (done.returncode, "with the mode rtu" in done.stderr) == (1, True), done.stderr


def test_rtu_does_not_take_the_seven_data_bits_of_the_running_bridge(start_simulator, start_bridge):
    sim = start_simulator("pm40:1")
    bridge = start_bridge({"buses": [sim.bus(device("main", "pm40", 1), timeout="100ms", **ASCII)]})
    bridge.wait_for_availability("offline", "main")
    assert voltage("--port", sim.port, "--mode", "rtu", "--model", "pm40", "--timeout", LONG_TIMEOUT) == 230


def check(tmp_path, **keys):
    bus = {"name": "panel", "port": str(tmp_path / "port"), "devices": [device("main", "pm40", 1)], **keys}
    file = tmp_path / "meterbridge.yaml"
    file.write_text(json.dumps({"mqtt": {"url": "mqtt://127.0.0.1"}, "buses": [bus]}))
    return meterbridge("check", "--config", file)


def test_the_predicted_load_counts_ascii_characters(tmp_path):
    # To read six registers takes 17 + 35 characters and a silence of 3.5, at 10 bits each, and 5 ms of reply time.
    milliseconds = (17 + 35 + 3.5) * 10 / 9.6 + 5
    assert f"{milliseconds:.1f} ms  3:0x1500+6" in check(tmp_path, **ASCII).stdout


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format": "7E1"}, "set `mode: ascii`"),
        ({"mode": "binary"}, "ascii"),
        ({"mode": "ascii", "port": "tcp://127.0.0.1:502"}, "write rtu+tcp://127.0.0.1:502"),
        ({"mode": "ascii", "listen_only": True}, "can listen only to Modbus RTU"),
        ({"mode": "ascii", "tolerate": ["swapped_crc"]}, "has no CRC"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(tmp_path, keys, message):
    done = check(tmp_path, **keys)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
