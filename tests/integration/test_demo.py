"""`meterbridge demo`, used by following the instructions that it prints."""

import json
import os
import pty
import re
import select
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import BINARY, WAIT_TIMEOUT, Process, meterbridge, until

MODELS = ["pm40", "ohr-c500", "din-rail", "s6-300", "e8300", "sdm120"]


@pytest.fixture
def scratch(tmp_path):
    (tmp_path / "tmp").mkdir()
    return tmp_path / "tmp"


@pytest.fixture
def demo(tmp_path, scratch):
    with Process([BINARY, "demo"], tmp_path / "demo.log", {"TMPDIR": str(scratch)}) as process:
        yield process


def printed_line(demo, pattern):
    return demo.wait_for_log(rf"(?m)^ +({pattern})\n")[1]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_the_printed_lines_switch_the_relay_and_show_the_topics(demo, tmp_path):
    demo.spawn()
    for model in MODELS:
        demo.wait_for_log(rf" {model} +2[23]\d\.\d V +\d\.\d\d A +\d+ W")
    demo.wait_for_log(r"house +computed +- V +- A +\d{4} W")
    before = int(demo.wait_for_log(r"(\d+) W.* relay_1 off")[1])

    # Subscribe first. A reading shows that the bridge has connected to the broker, so the command cannot be lost.
    with Process(["sh", "-c", "exec " + printed_line(demo, "mosquitto_sub .*")], tmp_path / "sub.log") as subscriber:
        subscriber.spawn()
        payload = subscriber.wait_for_log(r'/state/live (.*"voltage_l1":\d.*)\n')[1]
        subscriber.kill()
    assert json.loads(payload)["voltage_l1"] == pytest.approx(230, abs=2)

    subprocess.run(printed_line(demo, "mosquitto_pub .* ON"), shell=True, check=True, timeout=WAIT_TIMEOUT)
    # The heater adds 1380 W, and the rest of the load varies.
    until(lambda: any(int(watts) > before + 800 for watts in re.findall(r"(\d+) W.* relay_1 ON", demo.log())))

    mark = len(demo.log())
    subprocess.run(printed_line(demo, "mosquitto_pub .* OFF"), shell=True, check=True, timeout=WAIT_TIMEOUT)
    demo.wait_for_log("relay_1 off", after=mark)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL], ids=lambda s: s.name)
def test_no_process_is_left_behind(demo, scratch, ending):
    demo.spawn(start_new_session=True)
    port = int(demo.wait_for_log(r"mosquitto_pub .*-p (\d+)")[1])
    [broker] = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
    assert is_alive(broker)
    os.killpg(demo.pid, ending)  # as a terminal does
    assert demo.wait() == (-ending if ending == signal.SIGKILL else 0)
    until(lambda: not is_alive(broker), what="Mosquitto to end")
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
    if ending != signal.SIGKILL:
        assert list(scratch.iterdir()) == []


def test_the_demo_uses_another_broker_and_publishes_offline_when_stopped(demo, broker, client):
    demo.arguments += ["--broker", broker.url]
    demo.spawn()
    state = client.wait_for("meterbridge-demo/main/state/live", lambda message: message.json["frequency"] is not None)
    assert state.json["frequency"] == pytest.approx(50, abs=0.1)
    assert f"-p {broker.port} " in printed_line(demo, "mosquitto_pub .* ON")
    demo.stop()
    client.wait_for("meterbridge-demo/bridge/availability", lambda message: message.text == "offline")


def test_a_terminal_gets_a_table_that_is_redrawn(demo):
    master, slave = pty.openpty()
    demo.spawn(stdout=slave)
    shown = bytearray()

    def has_redrawn():
        while select.select([master], [], [], 0)[0]:
            shown.extend(os.read(master, 4096))
        return len(re.findall(rb"\x1b\[8A", shown)) > 1

    until(has_redrawn)
    demo.stop()
    os.close(master)
    os.close(slave)


def test_the_demo_ends_by_itself_and_writes_plain_text_to_a_pipe():
    done = meterbridge("demo", "--for", "1s")
    assert done.returncode == 0, done.stderr
    assert "mosquitto_pub" in done.stdout
    assert "\x1b" not in done.stdout


def test_an_invalid_broker_url_is_bad_usage():
    done = meterbridge("demo", "--broker", "gopher://127.0.0.1")
    assert done.returncode == 2
    assert "mqtt://" in done.stderr


def test_a_mosquitto_that_does_not_start_is_named_with_a_workaround(tmp_path):
    (tmp_path / "mosquitto").symlink_to("/bin/false")
    done = meterbridge("demo", env={"PATH": str(tmp_path)})
    assert done.returncode == 1
    assert "Mosquitto does not start" in done.stderr
    assert "--broker" in done.stderr
