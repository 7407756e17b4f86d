"""The guest, and what is outside it and so survives its power cuts: the meters, the broker and a recording client."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import yaml
from guest import ADAPTER, BROKER_PORT, GUEST_TIMEOUT, UART, Guest

from harness import ROOT, Broker, Client, Simulator, until
from harness.setup_bridge import Editor

CONFIG = "/etc/meterbridge/meterbridge.yaml"
STORE = "/var/lib/meterbridge/meterbridge.db"


def documented(heading: str, block: int = 0) -> str:
    """A code block of docs/deployment.md, so that tests run the lines that users copy."""
    section = re.split(rf"\n#+ {heading}\n", (ROOT / "docs/deployment.md").read_text())[1]
    return str(re.findall(r"```\w*\n(.*?)```", section, re.DOTALL)[block])


def configuration(main: dict[str, object] | None = None, **top: object) -> str:
    """The meter `main` is behind the USB adapter, and `cellar` on the 16550 port, at another baud rate."""
    meter = {"model": "pm40", "address": 1, "poll": {"all": "off", "live": "1s", "status": "1s", "energy": "1s"}}
    buses = [
        {"name": "usb", "port": ADAPTER, "baud": 9600, "devices": [{"name": "main", **meter, **(main or {})}]},
        {"name": "uart", "port": UART, "baud": 19200, "format": "8E1", "devices": [{"name": "cellar", **meter}]},
    ]
    return str(yaml.safe_dump({"mqtt": {"url": f"mqtt://127.0.0.1:{BROKER_PORT}"}, "buses": buses, **top}))


@dataclass
class Installation:
    guest: Guest
    usb: Simulator
    uart: Simulator
    broker: Broker
    client: Client  # a test with a broker inside the guest replaces this
    name: str = "main"  # the device that the methods look at, unless they are given another

    def wait_for(self, subtopic: str, after: int, **equal: object) -> Any:
        """Waits for a message since the client's mark `after` that has these values, and returns its JSON."""
        return self.client.wait_for(
            f"meterbridge/{subtopic}",
            lambda message: not message.retain and message.payload and equal.items() <= message.json.items(),
            after,
            GUEST_TIMEOUT,
        ).json

    def wait_for_availability(self, name: str, availability: str, after: int) -> None:
        topic = f"meterbridge/{name}/availability"
        self.client.wait_for(topic, lambda message: message.text == availability, after, GUEST_TIMEOUT)

    def expect_reading(self, name: str = "") -> None:
        self.wait_for(f"{name or self.name}/state/live", self.client.mark(), voltage_l1=230)

    def command(self, payload: object, name: str = "", point: str = "relay_1") -> Any:
        name, mark = name or self.name, self.client.mark()
        self.client.publish(f"meterbridge/{name}/set/{point}", payload)
        return self.wait_for(f"{name}/result", mark, point=point)

    def expect_to_work(self, name: str = "", meter: Simulator | None = None) -> None:
        """Checks that the bridge reads the meter, and switches its relay on and off."""
        meter = meter or self.usb
        self.expect_reading(name)
        for value in (True, False):
            result = self.command({"value": value}, name)
            assert result["ok"], result
            assert meter.get("relay_1") is value

    def expect_both_to_work(self) -> None:
        self.expect_to_work("main", self.usb)
        self.expect_to_work("cellar", self.uart)

    def wait_for_relay(self, value: bool, point: str = "relay_1") -> None:
        until(lambda: self.usb.get(point) is value, GUEST_TIMEOUT, f"{point} to be {value}")

    def renumber_adapter(self) -> None:
        """Unplugs the adapter, and lets another one take ttyUSB0 before it returns."""
        mark = self.client.mark()
        self.guest.unplug()
        self.wait_for_availability(self.name, "offline", mark)
        self.guest.plug_another_adapter()
        self.guest.plug()
        assert self.guest.run(f"until [ -e {ADAPTER} ]; do sleep 0.2; done; realpath {ADAPTER}") == "/dev/ttyUSB1"

    def restart_broker(self) -> None:
        """The new broker has no retained messages."""
        self.broker.kill()
        self.client.wait_until_disconnected()
        self.broker.start()
        self.client.wait_until_connected()

    def begin_broker_outage(self) -> None:
        """It lasts until `guest.open_broker_tunnel()`. The client is back before that, and so misses nothing."""
        self.guest.close_broker_tunnel()
        self.restart_broker()

    def set_up_in_browser(self, log: Callable[[], str], port: str, broker_url: str) -> None:
        """Opens the link in the log, finds the meter with a scan, and saves a configuration with it."""
        editor = self.editor(log)
        scan = editor.start_job("scan", port=port, addresses="1", baud=9600, format="8N1")
        job = until(lambda: (job := editor.get(scan).json)["state"] != "running" and job, GUEST_TIMEOUT, "the scan")
        [responder] = job["result"]["responders"]
        [found] = responder["devices"]
        assert found["model"] == "pm40"
        bus = {"name": "panel", "port": job["result"]["port"], "devices": [found | {"name": "main"}]}
        saved = editor.save(yaml.safe_dump({"mqtt": {"url": broker_url}, "buses": [bus]}))
        assert saved.status == 200, saved.text

    def editor(self, log: Callable[[], str]) -> Editor:
        """Waits for the link that `meterbridge setup` logs."""
        link = until(lambda: re.search(r"#token=(\w+)", log()), GUEST_TIMEOUT, "the link")
        return Editor(link[1], self.guest.http_port)

    def expect_to_survive_replugging(self, seconds: float) -> None:
        """Pulls the adapter while a relay is on for a time. A command in the meantime must never be carried out."""
        assert self.command({"value": "ON", "for": "20s"})["ok"]
        mark = self.client.mark()
        self.guest.unplug()
        pulled = time.monotonic()
        if seconds > 10:
            self.wait_for(f"{self.name}/state/live", mark, voltage_l1=None)
            assert not self.command("ON", point="relay_2")["ok"]
        time.sleep(max(pulled + seconds - time.monotonic(), 0))
        self.guest.plug()
        self.wait_for_availability(self.name, "offline", mark)
        self.wait_for(f"{self.name}/event", mark, event_type="switched_back")
        assert (self.usb.get("relay_1"), self.usb.get("relay_2")) == (False, False)
        self.expect_to_work()

    def start_service(self, config: str) -> None:
        self.guest.write(CONFIG, config)
        self.guest.run("systemctl enable --now meterbridge")

    def service(self, key: str) -> str:
        return self.guest.run(f"systemctl show --value --property {key} meterbridge")

    def journal(self) -> str:
        return self.guest.run("journalctl --sync; journalctl -b -u meterbridge -o cat")

    def wait_for_journal(self, pattern: str) -> None:
        until(lambda: re.search(pattern, self.journal()), GUEST_TIMEOUT, f"{pattern!r} in the journal")
