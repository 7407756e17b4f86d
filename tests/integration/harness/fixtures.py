"""The fixtures. tests/conftest.py gives them to every folder of tests."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

from .bridge import Bridge, Config
from .broker import Broker
from .client import Client
from .simulator import Simulator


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
