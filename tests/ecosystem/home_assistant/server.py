"""Runs Home Assistant with its MQTT, recorder and energy integrations: `server.py FOLDER HTTP_PORT BROKER_PORT`.

This runs in Home Assistant's own Python. Tests use its REST API with the token that is printed; /api/test/ adds what
Home Assistant offers only on its WebSocket. Analytics, the cloud and network discovery are not loaded.
"""

import asyncio
import logging
import signal
import sys
from collections import defaultdict
from datetime import timedelta

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components.energy import data as energy_data
from homeassistant.components.energy import validate as energy_validation
from homeassistant.components.http import HomeAssistantView
from homeassistant.components.network import util as network
from homeassistant.components.recorder import Recorder, get_instance, statistics
from homeassistant.components.recorder.tasks import StatisticsTask
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.helpers import device_registry, entity_registry, issue_registry, recorder
from homeassistant.setup import async_setup_component
from homeassistant.util import dt

LOOPBACK = "127.0.0.1"


def keep_to_loopback(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.bind") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in (LOOPBACK, "::1", "localhost") and not (event == "socket.bind" and arguments[1][1] == 0):
        logging.error("%s to %r is refused", event, host)
        raise OSError(f"{host} is not loopback")


class Registries(HomeAssistantView):
    url = "/api/test/registry/{kind}"
    name = "api:test:registry"

    def __init__(self, hass):
        self.hass = hass

    async def get(self, request, kind):
        if kind == "issues":
            return self.json([issue for _, issue in issue_registry.async_get(self.hass).issues])
        if kind == "devices":
            return self.json({key: one.dict_repr for key, one in device_registry.async_get(self.hass).devices.items()})
        entities = entity_registry.async_get(self.hass).entities.values()
        return self.json(
            {
                one.entity_id: {"disabled_by": one.disabled_by, "entity_category": one.entity_category}
                for one in entities
            }
        )

    async def post(self, request, kind):
        """Enables the entities listed."""
        registry = entity_registry.async_get(self.hass)
        for name in await request.json():
            registry.async_update_entity(name, disabled_by=None)
        return self.json({})


class Changes(HomeAssistantView):
    """Every state that an entity has had, however briefly."""

    url = "/api/test/changes/{entity}"
    name = "api:test:changes"

    def __init__(self, hass):
        self.states = defaultdict(list)
        hass.bus.async_listen(EVENT_STATE_CHANGED, self.note)

    @core.callback
    def note(self, event):
        if event.data["new_state"]:
            self.states[event.data["entity_id"]].append(event.data["new_state"].state)

    async def get(self, request, entity):
        return self.json(self.states[entity])


class Energy(HomeAssistantView):
    url = "/api/test/energy"
    name = "api:test:energy"

    def __init__(self, hass):
        self.hass = hass

    async def post(self, request):
        """Saves the Energy dashboard's sources, and returns the result of validating them."""
        # A sensor gets its statistics at the next five minutes, and newer releases report an issue until then.
        database = get_instance(self.hass)
        database.queue_task(StatisticsTask(dt.utcnow().replace(second=0, microsecond=0), False))
        await database.async_block_till_done()
        manager = await energy_data.async_get_manager(self.hass)
        await manager.async_update({"energy_sources": energy_data.ENERGY_SOURCE_SCHEMA(await request.json())})
        return self.json((await energy_validation.async_validate(self.hass)).as_dict())


class Sums(HomeAssistantView):
    """What the Energy dashboard shows: the `sum` of each sensor's statistics."""

    url = "/api/test/sums"
    name = "api:test:sums"

    def __init__(self, hass):
        self.hass = hass
        self.first_start = self.next_start = dt.utcnow()

    async def post(self, request):
        """Compiles the states since the last call, and returns the latest sum of each of the sensors listed.

        The recorder compiles five minutes from any start. Here the rest of those minutes is still in the future, so
        the next period can start now, and a test need not wait for them to pass.
        """
        database = get_instance(self.hass)
        now = dt.utcnow()
        while self.next_start < now:
            database.queue_task(StatisticsTask(self.next_start, False))
            self.next_start = min(self.next_start + timedelta(minutes=5), now)
        # async_block_till_done would return at once if the recorder has already taken the task from its queue.
        await self.hass.async_add_executor_job(database.block_till_done)
        query = (self.hass, self.first_start, None, set(await request.json()), "5minute", None, {"sum"})
        periods = await database.async_add_executor_job(statistics.statistics_during_period, *query)
        return self.json({sensor: rows[-1]["sum"] for sensor, rows in periods.items()})


async def start(folder, http_port, broker_port):
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    config = {"http": {"server_host": [LOOPBACK], "server_port": http_port}, "recorder": {}}
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    recorder.async_initialize_recorder(hass)
    for domain in ("homeassistant", "http", "api", "recorder", "sensor", "energy"):
        assert await async_setup_component(hass, domain, config), f"{domain} does not start"
    hass.http.register_view(Registries(hass))
    hass.http.register_view(Changes(hass))
    hass.http.register_view(Energy(hass))
    hass.http.register_view(Sums(hass))
    if hass.config_entries.async_entries("mqtt"):
        assert await async_setup_component(hass, "mqtt", config), "mqtt does not start"
    await hass.async_start()
    if not hass.config_entries.async_entries("mqtt"):
        form = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        done = await hass.config_entries.flow.async_configure(
            form["flow_id"], {"broker": LOOPBACK, "port": broker_port}
        )
        assert done["type"] == "create_entry", done
    return hass


async def serve(folder, http_port, broker_port):
    hass = await start(folder, int(http_port), int(broker_port))
    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    user = await hass.auth.async_create_system_user("tests", group_ids=["system-admin"])
    print("token", hass.auth.async_create_access_token(await hass.auth.async_create_refresh_token(user)), flush=True)
    await stopping.wait()
    await hass.async_stop()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(name)s: %(message)s")
    # Home Assistant would otherwise find its own IP address by connecting a socket to a public address.
    network.async_get_source_ip = lambda target: LOOPBACK
    config_entries.RELOAD_AFTER_UPDATE_DELAY = 0.1  # in place of 30 s, after an entity is enabled
    # Only tests compile statistics. The recorder's own periods would overlap theirs, and count a state twice.
    Recorder.async_periodic_statistics = lambda recorder: None
    # Each period that starts in an hour's minute 55 would sum that hour up, and the second would fail as a duplicate.
    statistics._compile_hourly_statistics = lambda session, start: None
    sys.addaudithook(keep_to_loopback)
    asyncio.run(serve(*sys.argv[1:]))
