"""The addresses under /api/test/, for what Home Assistant offers only on its WebSocket or not at all."""

from collections import defaultdict
from datetime import timedelta

from homeassistant import core
from homeassistant.components.energy import data as energy_data
from homeassistant.components.energy import validate as energy_validation
from homeassistant.components.http import HomeAssistantView
from homeassistant.components.recorder import get_instance, statistics
from homeassistant.components.recorder.tasks import CommitTask, StatisticsTask
from homeassistant.components.recorder.util import session_scope
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.helpers import device_registry, entity_registry, issue_registry
from homeassistant.util import dt

# The original, which server.py then switches off.
compile_hourly_statistics = statistics._compile_hourly_statistics


class Registries(HomeAssistantView):
    url = "/api/test/registry/{kind}"
    name = "api:test:registry"

    def __init__(self, hass):
        self.hass = hass

    async def get(self, request, kind):
        if kind == "issues":
            return self.json([issue for _, issue in issue_registry.async_get(self.hass).issues])
        if kind == "notifications":
            return self.json([one["message"] for one in self.hass.data.get("persistent_notification", {}).values()])
        if kind == "devices":
            registry = device_registry.async_get(self.hass)
            [mqtt] = self.hass.config_entries.async_entries("mqtt")
            devices = device_registry.async_entries_for_config_entry(registry, mqtt.entry_id)
            return self.json({one.id: one.dict_repr for one in devices})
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


class Statistics:
    """Compiles statistics when a test asks for them, in place of the recorder's timer."""

    def __init__(self, hass):
        self.hass = hass
        self.database = get_instance(hass)
        self.first_start = self.next_start = dt.utcnow()

    async def compile(self):
        """Compiles the states since the last call.

        The recorder compiles five minutes from any start. Here the rest of those minutes is still in the future, so
        the next period can start now, and a test need not wait for them to pass.
        """
        now = dt.utcnow()
        while self.next_start < now:
            self.database.queue_task(StatisticsTask(self.next_start, False))
            self.next_start = min(self.next_start + timedelta(minutes=5), now)
        # async_block_till_done would return at once if the recorder has already taken the task from its queue.
        await self.hass.async_add_executor_job(self.database.block_till_done)

    def sum_up_hours(self):
        hour = self.first_start.replace(minute=0, second=0, microsecond=0)
        with session_scope(hass=self.hass) as session:
            while hour < dt.utcnow():
                compile_hourly_statistics(session, hour)
                hour += timedelta(hours=1)


class StatisticsView(HomeAssistantView):
    def __init__(self, compiler):
        self.compiler, self.hass, self.database = compiler, compiler.hass, compiler.database


class Energy(StatisticsView):
    url = "/api/test/energy"
    name = "api:test:energy"

    async def post(self, request):
        """Saves the Energy dashboard's settings, and returns the result of validating them."""
        # A sensor gets its statistics at the next five minutes, and newer releases report an issue until then.
        await self.compiler.compile()
        manager = await energy_data.async_get_manager(self.hass)
        settings = await request.json()
        sources = energy_data.ENERGY_SOURCE_SCHEMA(settings["energy_sources"])
        devices = [energy_data.DEVICE_CONSUMPTION_SCHEMA(one) for one in settings["device_consumption"]]
        await manager.async_update({"energy_sources": sources, "device_consumption": devices})
        return self.json((await energy_validation.async_validate(self.hass)).as_dict())


class Sums(StatisticsView):
    """What the Energy dashboard shows: the `sum` of each sensor's statistics."""

    url = "/api/test/sums"
    name = "api:test:sums"

    async def post(self, request):
        """Returns the latest sum of each of the sensors listed."""
        await self.compiler.compile()
        query = (self.hass, self.compiler.first_start, None, set(await request.json()), "5minute", None, {"sum"})
        periods = await self.database.async_add_executor_job(statistics.statistics_during_period, *query)
        return self.json({sensor: rows[-1]["sum"] for sensor, rows in periods.items()})


class EndOfHour(StatisticsView):
    url = "/api/test/end_of_hour"
    name = "api:test:end_of_hour"

    async def post(self, request):
        """Compiles the hourly statistics that the Energy dashboard draws. An hour can be compiled only once."""
        await self.compiler.compile()
        await self.database.async_add_executor_job(self.compiler.sum_up_hours)
        return self.json({})


class Commit(StatisticsView):
    url = "/api/test/commit"
    name = "api:test:commit"

    async def post(self, request):
        """Answers once every state so far is in the database file."""
        self.database.queue_task(CommitTask())
        await self.hass.async_add_executor_job(self.database.block_till_done)
        return self.json({})


def register(hass):
    compiler = Statistics(hass)
    for view in (Registries(hass), Changes(hass), *(kind(compiler) for kind in (Energy, Sums, EndOfHour, Commit))):
        hass.http.register_view(view)
