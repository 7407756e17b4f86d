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
from .pattern_meter import MAPPINGS
from .setup_bridge import SetupBridge
from .simulator import Simulator


class Resources:
    """Everything that one test has started. Bridges are stopped first, while their broker and meters still run."""

    def __init__(self, root: Path) -> None:
        self.bridges = ExitStack()
        self.others = ExitStack()
        self._root = root
        self._numbers = itertools.count(1)

    def folder(self, kind: str) -> Path:
        return self._root / f"{kind}-{next(self._numbers)}"


@pytest.fixture
def resources(tmp_path: Path) -> Iterator[Resources]:
    started = Resources(tmp_path)
    with started.others, started.bridges:
        yield started
        # pytest shows this only for a test that failed.
        for log in sorted(tmp_path.glob("bridge-*/bridge.log")):
            print(f"--- {log}\n{log.read_text(errors='replace')[-6000:]}")


@pytest.fixture
def start_broker(resources: Resources) -> Callable[..., Broker]:
    """`start_broker(config="", port=None, start=True)`"""
    return lambda *args, **more: resources.others.enter_context(Broker(resources.folder("broker"), *args, **more))


@pytest.fixture
def broker(start_broker: Callable[..., Broker]) -> Broker:
    return start_broker()


@pytest.fixture
def start_client(resources: Resources, request: pytest.FixtureRequest) -> Callable[..., Client]:
    """`start_client(broker=the fixture, topics=["#"], version=311, prepare=None)`"""

    def start(broker: Broker | None = None, **more: Any) -> Client:
        chosen = broker or request.getfixturevalue("broker")
        return resources.others.enter_context(Client(chosen.port, **{"wait": chosen.running(), **more}))

    return start


@pytest.fixture
def client(broker: Broker, start_client: Callable[..., Client]) -> Client:
    """An MQTT client that records every message on `broker`."""
    return start_client(broker)


@pytest.fixture
def start_simulator(resources: Resources) -> Callable[..., Simulator]:
    """`start_simulator("pm40:1", ..., transport="serial", baud=38400, steady=True, **options)`"""
    return lambda *meters, **more: resources.others.enter_context(
        Simulator(resources.folder("simulator"), *meters, **more)
    )


@pytest.fixture
def start_bridge(
    resources: Resources, start_client: Callable[..., Client], request: pytest.FixtureRequest
) -> Callable[..., Bridge]:
    """`start_bridge(config, broker=the fixture, client=one on that broker, env=None, start=True)`

    At the test's end the bridge gets SIGTERM, and must end with status 0 and no sanitizer's report.
    """

    def start(config: Config, broker: Broker | None = None, client: Client | None = None, **more: Any) -> Bridge:
        observer = client or (start_client(broker) if broker else request.getfixturevalue("client"))
        chosen = broker or request.getfixturevalue("broker")
        return resources.bridges.enter_context(Bridge(resources.folder("bridge"), config, chosen, observer, **more))

    return start


@pytest.fixture
def start_setup(resources: Resources, broker: Broker, client: Client) -> Callable[..., SetupBridge]:
    """`start_setup(config=None, env=None)` runs `meterbridge setup`. Without `config`, its file does not exist."""

    def start(config: Config | None = None, **more: Any) -> SetupBridge:
        bridge = resources.bridges.enter_context(
            SetupBridge(resources.folder("bridge"), config, broker, client, **more)
        )
        bridge.start()
        return bridge

    return start


@pytest.fixture
def start_meter(
    start_simulator: Callable[..., Simulator], start_bridge: Callable[..., Bridge]
) -> Callable[..., tuple[Simulator, Bridge]]:
    """`start_meter(model="pm40", top={}, bus={}, transport="serial", start=True, **the device's keys)`

    Starts one simulated meter named "main" at address 1 and a bridge for it, and waits until both are online.
    By default only the group `live` is polled, every 100 ms.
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
            bridge.wait_for_availability("online")
            bridge.wait_for_availability("online", "main")
        return sim, bridge

    return start_both


@pytest.fixture
def start_outage(start_meter: Callable[..., tuple[Simulator, Bridge]]) -> Callable[..., Outage]:
    """`start_outage(rate="20ms", start=True, **top-level settings)`"""

    def start_one(rate: str = "20ms", start: bool = True, **top: object) -> Outage:
        poll = {"all": "off", "live": rate}
        return Outage(*start_meter("pattern-meter", poll=poll, top=top, start=start))

    return start_one


@pytest.fixture
def unprivileged() -> Callable[[Bridge], None]:
    """Makes file permissions apply to a bridge even if the tests run as root. Call it before the bridge starts."""

    def drop_privileges(bridge: Bridge) -> None:
        if os.getuid() == 0:
            bridge.arguments[:0] = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]

    return drop_privileges
