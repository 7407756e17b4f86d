"""An MQTT client that records what it receives."""

import json
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import paho.mqtt.client as mqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from .process import WAIT_TIMEOUT, until


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retain: bool
    qos: int
    properties: Any
    time: float  # when the message arrived, by time.monotonic()

    @property
    def text(self) -> str:
        return self.payload.decode()

    @property
    def json(self) -> Any:
        def refuse(constant: str) -> None:
            raise ValueError(f"{constant} is not JSON")

        return json.loads(self.payload, parse_constant=refuse)


class Client:
    """Connects, subscribes to `topics` with `qos`, and does both again after a broker's restart.

    `version` is 311 or 5. `prepare` gets the Paho client before it connects, for TLS or credentials.
    `durable` (311 only) asks for a persistent session: the broker queues messages while the client is disconnected.
    """

    def __init__(
        self,
        port: int,
        topics: Sequence[str] = ("#",),
        version: int = 311,
        prepare: Callable[[Any], object] | None = None,
        wait: bool = True,
        durable: bool = False,
        qos: int = 1,
    ) -> None:
        self._topics = list(topics)
        self._qos = qos
        self._received: list[Message] = []
        self._changed = threading.Condition()
        self._ready = threading.Event()
        api = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
        protocol = mqtt.MQTTv5 if version == 5 else mqtt.MQTTv311
        session = {"clean_session": False} if durable else {}
        self.paho = mqtt.Client(*api, client_id=f"test-{uuid.uuid4().hex[:12]}", protocol=protocol, **session)
        self.paho.on_connect = self._on_connect
        self.paho.on_subscribe = lambda *_: self._ready.set()
        self.paho.on_disconnect = lambda *_: self._ready.clear()
        self.paho.on_message = self._on_message
        self.paho.reconnect_delay_set(0.1, 0.2)
        if prepare:
            prepare(self.paho)
        self.paho.connect_async("127.0.0.1", port)
        self.paho.loop_start()
        if wait:
            self.wait_until_connected()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def _on_connect(self, paho: Any, _data: object, _flags: object, code: object, *_: object) -> None:
        if code == 0 and self._topics:
            paho.subscribe([(topic, self._qos) for topic in self._topics])
        elif code == 0:
            self._ready.set()

    def _on_message(self, _paho: object, _data: object, got: Any) -> None:
        properties = getattr(got, "properties", None)
        message = Message(got.topic, got.payload, bool(got.retain), got.qos, properties, time.monotonic())
        with self._changed:
            self._received.append(message)
            self._changed.notify_all()

    def wait_until_connected(self) -> None:
        assert self._ready.wait(WAIT_TIMEOUT), "the test's own MQTT client cannot connect and subscribe"

    def wait_until_disconnected(self) -> None:
        until(lambda: not self._ready.is_set(), what="the test's own MQTT client to lose its broker")

    def publish(self, topic: str, payload: object, retain: bool = False, qos: int = 1, **properties: object) -> None:
        """Sends text and bytes unchanged, anything else as JSON. `properties` are for MQTT 5, like ResponseTopic."""
        self.wait_until_connected()
        packed = Properties(PacketTypes.PUBLISH) if properties else None
        for name, value in properties.items():
            setattr(packed, name, value)
        body = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self.paho.publish(topic, body, qos, retain, packed).wait_for_publish(WAIT_TIMEOUT)

    def mark(self) -> int:
        """The number of messages so far. Pass it as `after` to see only later messages."""
        return len(self._received)

    def messages(self, topic: str = "#", after: int = 0) -> list[Message]:
        return [message for message in self._received[after:] if _matches(topic, message.topic)]

    def latest(self, topic: str) -> Message | None:
        return next((message for message in self._received[::-1] if _matches(topic, message.topic)), None)

    def wait_for(
        self,
        topic: str,
        where: Callable[[Message], object] | None = None,
        after: int = 0,
        seconds: float = WAIT_TIMEOUT,
    ) -> Message:
        """The first message since the mark `after` that matches the filter `topic` and satisfies `where`."""
        deadline = time.monotonic() + seconds
        while True:
            end = self.mark()
            for message in self._received[after:end]:
                if _matches(topic, message.topic) and (where is None or where(message)):
                    return message
            after = end
            with self._changed:
                if self.mark() == end:
                    self._changed.wait(max(deadline - time.monotonic(), 0))
            if time.monotonic() > deadline:
                raise AssertionError(
                    f"timed out after {seconds:g} s waiting on {topic}; the last was {self.latest(topic)}"
                )

    def retained(self, topic: str = "#") -> dict[str, Message]:
        """The retained messages that this client got when it subscribed, by topic. The client must subscribe to "#"."""
        self.publish("test/end", "end")
        self.wait_for("test/end")
        return {message.topic: message for message in self.messages(topic) if message.retain}

    def close(self) -> None:
        self.paho.disconnect()
        self.paho.loop_stop()


def _matches(pattern: str, topic: str) -> bool:
    return bool(mqtt.topic_matches_sub(pattern, topic)) if "#" in pattern or "+" in pattern else pattern == topic
