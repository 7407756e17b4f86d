"""`meterbridge run`, seen through its topics."""

import signal
import sqlite3
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import yaml

from .broker import Broker
from .client import Client
from .process import BINARY, PATIENCE, Process, until

Config = Mapping[str, Any] | str | bytes


def device(name: str, model: str, address: int = 1, **more: object) -> dict[str, Any]:
    """An entry for a bus's `devices`, such as `device("main", "pm40", 1, poll={"live": "100ms"})`."""
    return {"name": name, "model": model, "address": address, **more}


class Bridge(Process):
    """A bridge on `broker`, watched through `client`.

    A `config` that is a dict gets `mqtt.url`, `state_dir` and `http: off` unless it has its own. Text and bytes are
    written as they are, and may use ${MQTT_URL}; their state goes to the same folder, by $STATE_DIRECTORY.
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
        own = {"MQTT_URL": broker.url, "STATE_DIRECTORY": str(self.state_dir), **(env or {})}
        super().__init__([BINARY, "run", "--config", self.config_file], folder / "bridge.log", own)
        self.configure(config)
        self.started = client.mark()
        if start:
            self.start()

    def configure(self, config: Config) -> None:
        if isinstance(config, Mapping):
            mqtt = {"url": self.broker.url, **config.get("mqtt", {})}
            self.prefix = mqtt.get("prefix", "meterbridge")
            whole = {"http": "off", "state_dir": str(self.state_dir), **config, "mqtt": mqtt}
            config = yaml.safe_dump(whole, sort_keys=False, allow_unicode=True)
        self.config_file.write_bytes(config if isinstance(config, bytes) else str(config).encode())

    def start(self) -> None:
        """Starts it, also after `stop()` or `kill()`, and waits for nothing."""
        self.started = self.client.mark()
        self.spawn()

    def reload(self, config: Config | None = None) -> None:
        """SIGHUP."""
        if config is not None:
            self.configure(config)
        self.signal(signal.SIGHUP)

    def stored(self, query: str) -> list[Any]:
        """The rows of an SQL query to its store."""
        with closing(sqlite3.connect(self.state_dir / "meterbridge.db", PATIENCE)) as store, store:
            return store.execute(query).fetchall()

    def topic(self, rest: str) -> str:
        return f"{self.prefix}/{rest}"

    def messages(self, rest: str, after: int = 0) -> list[Any]:
        """The JSON of all that came on a topic under the prefix, such as "main/event"."""
        return [message.json for message in self.client.messages(self.topic(rest), after) if message.payload]

    def wait_for(
        self,
        rest: str,
        where: Callable[[Any], object] | None = None,
        after: int | None = None,
        seconds: float = PATIENCE,
    ) -> Any:
        """The JSON of the first message on a topic under the prefix that satisfies `where`.

        `after` is a `client.mark()`; by default, that of this process's start.
        """
        since = self.started if after is None else after
        found = self.client.wait_for(
            self.topic(rest), lambda message: message.payload and (where is None or where(message.json)), since, seconds
        )
        return found.json

    def state(self, name: str, group: str = "live", seconds: float = PATIENCE, **equal: object) -> Any:
        """A group's latest state, as soon as there is one whose points have the values in `equal`."""

        def current() -> Any:
            states = self.client.messages(self.topic(f"{name}/state/{group}"), self.started)
            state = states[-1].json if states and states[-1].payload else None
            return state if state and all(state[point] == value for point, value in equal.items()) else None

        return until(current, seconds, f"{name}/state/{group} {equal or ''}")

    def next_state(self, name: str, group: str = "live", seconds: float = PATIENCE) -> Any:
        """The next state to arrive. Its poll may have begun before this call."""
        return self.wait_for(f"{name}/state/{group}", after=self.client.mark(), seconds=seconds)

    def wait_until(self, availability: str = "online", name: str = "bridge", seconds: float = PATIENCE) -> None:
        """Until the latest word on the bridge, or on a device, is "online" or "offline"."""

        def is_so() -> bool:
            words = self.client.messages(self.topic(f"{name}/availability"), self.started)
            return bool(words) and words[-1].text == availability

        until(is_so, seconds, f"{name} to be {availability}")

    def polls_on(self, name: str, group: str = "live", times: int = 3) -> Any:
        """The last of `times` further states."""
        return [self.next_state(name, group) for _ in range(times)][-1]

    def restart_broker(self) -> None:
        """Starts the stopped broker, and lets the bridge see it only once the test's client is listening."""
        self.client.wait_until_disconnected()
        self.pause()
        self.broker.start()
        self.client.wait_until_connected()
        self.started = self.client.mark()
        self.resume()

    def send(self, name: str, point: str, payload: object, **more: Any) -> None:
        """Publishes a command, and waits for no result; `more` goes to `Client.publish`."""
        self.client.publish(self.topic(f"{name}/set/{point}"), payload, **more)

    def command(self, name: str, point: str, payload: object, seconds: float = PATIENCE) -> Any:
        """Sends a command once the bridge is online, and gives the device's next result."""
        self.wait_until("online")
        mark = self.client.mark()
        self.send(name, point, payload)
        return self.wait_for(f"{name}/result", after=mark, seconds=seconds)
