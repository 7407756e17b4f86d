"""The fixtures. tests/conftest.py gives them to every folder of tests."""

import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

from .bridge import Bridge, Config, device
from .broker import Broker
from .client import Client
from .outage import Outage
from .simulator import Simulator
from .twins import MAPPINGS


class Parts:
    """What one test has started. Bridges stop first, so that they do not see the rest vanish."""

    def __init__(self, root: Path) -> None:
        self.bridges = ExitStack()
        self.others = ExitStack()
        self._root = root
        self._numbers = itertools.count(1)

    def folder(self, kind: str) -> Path:
        return self._root / f"{kind}-{next(self._numbers)}"


@pytest.fixture
def parts(tmp_path: Path) -> Iterator[Parts]:
    started = Parts(tmp_path)
    with started.others, started.bridges:
        yield started
        # pytest shows this only for a test that failed.
        for log in sorted(tmp_path.glob("bridge-*/bridge.log")):
            print(f"--- {log}\n{log.read_text(errors='replace')[-6000:]}")


@pytest.fixture
def start_broker(parts: Parts) -> Callable[..., Broker]:
    """`start_broker(config="", port=None, start=True)`"""
    return lambda *args, **more: parts.others.enter_context(Broker(parts.folder("broker"), *args, **more))


@pytest.fixture
def broker(start_broker: Callable[..., Broker]) -> Broker:
    return start_broker()


@pytest.fixture
def start_client(parts: Parts, request: pytest.FixtureRequest) -> Callable[..., Client]:
    """`start_client(broker=the fixture, topics=["#"], version=311, prepare=None)`"""

    def start(broker: Broker | None = None, **more: Any) -> Client:
        chosen = broker or request.getfixturevalue("broker")
        return parts.others.enter_context(Client(chosen.port, **{"wait": chosen.running(), **more}))

    return start


@pytest.fixture
def client(broker: Broker, start_client: Callable[..., Client]) -> Client:
    """Records everything on `broker`."""
    return start_client(broker)


@pytest.fixture
def start_simulator(parts: Parts) -> Callable[..., Simulator]:
    """`start_simulator("pm40:1", ..., transport="serial", baud=38400, steady=True, **options)`"""
    return lambda *meters, **more: parts.others.enter_context(Simulator(parts.folder("simulator"), *meters, **more))


@pytest.fixture
def start_bridge(
    parts: Parts, start_client: Callable[..., Client], request: pytest.FixtureRequest
) -> Callable[..., Bridge]:
    """`start_bridge(config, broker=the fixture, client=one on that broker, env=None, start=True)`

    At the test's end the bridge gets SIGTERM, and must end with status 0 and no sanitizer's report.
    """

    def start(config: Config, broker: Broker | None = None, client: Client | None = None, **more: Any) -> Bridge:
        watcher = client or (start_client(broker) if broker else request.getfixturevalue("client"))
        chosen = broker or request.getfixturevalue("broker")
        return parts.bridges.enter_context(Bridge(parts.folder("bridge"), config, chosen, watcher, **more))

    return start


@pytest.fixture
def start_meter(
    start_simulator: Callable[..., Simulator], start_bridge: Callable[..., Bridge]
) -> Callable[..., tuple[Simulator, Bridge]]:
    """`start_meter(model="pm40", top={}, bus={}, transport="serial", start=True, **the device's keys)`

    One meter named "main" at address 1, and a bridge for it. By default only `live` is polled, and often.
    """

    def start_both(
        model: str = "pm40",
        top: dict[str, Any] | None = None,
        bus: dict[str, Any] | None = None,
        transport: str = "serial",
        start: bool = True,
        **keys: Any,
    ) -> tuple[Simulator, Bridge]:
        sim = start_simulator(f"{model}:1", transport=transport, mappings=MAPPINGS)
        main = device("main", model, 1, **{"poll": {"all": "off", "live": "100ms"}, **keys})
        config = {"buses": [sim.bus(main, **(bus or {}))], "mappings": [str(MAPPINGS)], "homeassistant": "off"}
        bridge = start_bridge(config | (top or {}), start=start)
        if start:
            bridge.wait_until("online")
            bridge.wait_until("online", "main")
        return sim, bridge

    return start_both


@pytest.fixture
def start_outage(start_meter: Callable[..., tuple[Simulator, Bridge]]) -> Callable[..., Outage]:
    """`start_outage(rate="20ms", start=True, **top-level settings)`"""

    def start_one(rate: str = "20ms", start: bool = True, **top: object) -> Outage:
        poll = {"all": "off", "live": rate}
        return Outage(*start_meter("twins", poll=poll, bus={"timeout": "10s"}, top=top, start=start))

    return start_one


@pytest.fixture
def unprivileged() -> Callable[[Bridge], None]:
    """Makes a bridge that has not been started heed the modes of files, which root does not."""

    def demote(bridge: Bridge) -> None:
        if os.getuid() == 0:
            bridge.arguments[:0] = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]

    return demote
