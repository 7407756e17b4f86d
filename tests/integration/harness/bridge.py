"""Runs `meterbridge run`, and reads and writes its MQTT topics."""

import signal
import sqlite3
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import yaml

from .broker import Broker
from .client import Client
from .process import BINARY, WAIT_TIMEOUT, Process, until
from .stored_backlog import StoredMessage, stored_backlog

Config = Mapping[str, Any] | str | bytes
STORE_FORMAT_1 = (Path(__file__).parents[1] / "data" / "store-format-1.sql").read_text()


def device(name: str, model: str, address: int = 1, **more: object) -> dict[str, Any]:
    """An entry for a bus's `devices`, such as `device("main", "pm40", 1, poll={"live": "100ms"})`."""
    return {"name": name, "model": model, "address": address, **more}


class Bridge(Process):
    """A bridge process that connects to `broker`. The test sees its messages through `client`.

    If `config` is a dict, `mqtt.url`, `state_dir` and `http: off` are added unless it sets them. Text and bytes are
    written unchanged and may use ${MQTT_URL}. Unless they set `state_dir`, the bridge uses `self.state_dir`, which it
    finds in $STATE_DIRECTORY.
    """

    def __init__(
        self,
        folder: Path,
        config: Config,
        broker: Broker,
        client: Client,
        env: Mapping[str, str] | None = None,
        start: bool = True,
    ) -> None:
        self.config_file = folder / "meterbridge.yaml"
        self.state_dir = folder / "state"
        self.broker = broker
        self.client = client
        self.prefix = "meterbridge"
        process_env = {"MQTT_URL": broker.url, "STATE_DIRECTORY": str(self.state_dir), **(env or {})}
        super().__init__([BINARY, "run", "--config", self.config_file], folder / "bridge.log", process_env)
        self.configure(config)
        self.start_mark = client.mark()
        if start:
            self.start()

    def configure(self, config: Config) -> None:
        if isinstance(config, Mapping):
            mqtt = {"url": self.broker.url, **config.get("mqtt", {})}
            self.prefix = mqtt.get("prefix", "meterbridge")
            whole = {"http": "off", "state_dir": str(self.state_dir), **config, "mqtt": mqtt}
            config = yaml.safe_dump(whole, sort_keys=False, allow_unicode=True)
        # Replace the file in one step, so that a reload in progress never reads half of it.
        new_file = self.config_file.with_suffix(".new")
        new_file.write_bytes(config if isinstance(config, bytes) else str(config).encode())
        new_file.replace(self.config_file)

    def start(self) -> None:
        """Starts the bridge, also after `stop()` or `kill()`. Does not wait for it to connect."""
        self.start_mark = self.client.mark()
        self.spawn()

    def reload(self, config: Config | None = None) -> None:
        """Writes `config`, if given, and sends SIGHUP. Does not wait for the reload."""
        if config is not None:
            self.configure(config)
        self.signal(signal.SIGHUP)

    def make_store(self, script: str) -> Path:
        """Creates the bridge's store from an SQL script, such as `STORE_FORMAT_1`, and returns its file."""
        self.state_dir.mkdir(exist_ok=True)
        file = self.state_dir / "meterbridge.db"
        with closing(sqlite3.connect(file)) as store:
            store.executescript(script)
        return file

    def run_sql(self, query: str) -> list[Any]:
        """Runs an SQL statement on the bridge's SQLite store and returns the rows."""
        with closing(sqlite3.connect(self.state_dir / "meterbridge.db", timeout=WAIT_TIMEOUT)) as store, store:
            return store.execute(query).fetchall()

    def stored_backlog(self) -> list[StoredMessage]:
        return stored_backlog(self.state_dir)

    def topic(self, subtopic: str) -> str:
        return f"{self.prefix}/{subtopic}"

    def messages(self, subtopic: str, after: int = 0) -> list[Any]:
        """The JSON payloads received so far on a topic under the prefix, such as "main/event"."""
        return [message.json for message in self.client.messages(self.topic(subtopic), after) if message.payload]

    def wait_for(
        self,
        subtopic: str,
        where: Callable[[Any], object] | None = None,
        after: int | None = None,
        seconds: float = WAIT_TIMEOUT,
    ) -> Any:
        """Waits for a message on a topic under the prefix whose JSON satisfies `where`, and returns that JSON.

        `after` is a value from `client.mark()`, and earlier messages are ignored. By default, messages count from the
        last `start()` or `restart_broker()`.
        """
        since = self.start_mark if after is None else after
        found = self.client.wait_for(
            self.topic(subtopic),
            lambda message: message.payload and (where is None or where(message.json)),
            since,
            seconds,
        )
        return found.json

    def state(self, name: str, group: str = "live", seconds: float = WAIT_TIMEOUT, **equal: object) -> Any:
        """Waits until a group's latest state has the point values in `equal`, and returns that state."""

        def current() -> Any:
            states = self.client.messages(self.topic(f"{name}/state/{group}"), self.start_mark)
            state = states[-1].json if states and states[-1].payload else None
            return state if state and all(state[point] == value for point, value in equal.items()) else None

        return until(current, seconds, f"{name}/state/{group} {equal or ''}")

    def next_state(self, name: str, group: str = "live", seconds: float = WAIT_TIMEOUT) -> Any:
        """Waits for the next state message.

        Its values may have been read before this call, so they may not show a change that the test has just made.
        """
        return self.wait_for(f"{name}/state/{group}", after=self.client.mark(), seconds=seconds)

    def wait_for_availability(
        self, availability: str = "online", name: str = "bridge", seconds: float = WAIT_TIMEOUT
    ) -> None:
        """Waits until the latest availability message of the bridge, or of a device, is "online" or "offline"."""

        def matches() -> bool:
            received = self.client.messages(self.topic(f"{name}/availability"), self.start_mark)
            return bool(received) and received[-1].text == availability

        until(matches, seconds, f"{name} to be {availability}")

    def wait_for_states(self, name: str, group: str = "live", times: int = 3) -> Any:
        """Waits for `times` more state messages, and returns the last."""
        return [self.next_state(name, group) for _ in range(times)][-1]

    def restart_broker(self) -> None:
        """Starts the stopped broker. The bridge is paused until the test's client has subscribed, to miss nothing."""
        self.client.wait_until_disconnected()
        self.pause()
        self.broker.start()
        self.client.wait_until_connected()
        self.start_mark = self.client.mark()
        self.resume()

    def send(self, name: str, point: str, payload: object, **more: Any) -> None:
        """Publishes a command, without waiting for its result; `more` goes to `Client.publish`."""
        self.client.publish(self.topic(f"{name}/set/{point}"), payload, **more)

    def command(self, name: str, point: str, payload: object, seconds: float = WAIT_TIMEOUT) -> Any:
        """Sends a command once the bridge is online, and returns the device's next result."""
        self.wait_for_availability("online")
        mark = self.client.mark()
        self.send(name, point, payload)
        return self.wait_for(f"{name}/result", after=mark, seconds=seconds)
