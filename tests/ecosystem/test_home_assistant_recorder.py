"""How many rows a meter adds to Home Assistant's database, by default and with the recipe "A smaller database".

The comparison runs 20 times as fast as real time. RECORDER_MINUTES runs it in real time instead, for that many minutes.
Pytest's option -rP shows the figures.
"""

import os
import sqlite3
from collections import Counter
from contextlib import closing

import pytest
from home_assistant import SLOW_TIMEOUT, HomeAssistant
from home_assistant.household import Household

from harness import ROOT, Broker, device, until
from harness.recipes import recipe_config

RECIPE = "A smaller database"
REAL_MINUTES = int(os.environ.get("RECORDER_MINUTES", 0))
MINUTES, SPEED = (REAL_MINUTES, 1) if REAL_MINUTES else (15, 20)
LIVE_SECONDS, ENERGY_SECONDS = 5, 30  # the default poll intervals
POLLS_A_MINUTE = 60 // LIVE_SECONDS


@pytest.fixture(scope="module")
def running_hass(tmp_path_factory, release):
    """Unlike the usual one, this compiles its statistics by itself."""
    folder = tmp_path_factory.mktemp("home-assistant")
    with Broker(folder) as broker, HomeAssistant(folder, broker, release, "--periodic-statistics") as started:
        yield started


@pytest.fixture
def broker(hass):
    return hass.broker


def speed_up(config, folder):
    """Shortens the intervals that matter. The other groups have no entity that is enabled."""

    def shortened(seconds):
        return f"{seconds * 1000 // SPEED}ms"

    [meter] = config["buses"][0]["devices"]
    assert "poll" not in meter
    meter["poll"] = {"live": shortened(LIVE_SECONDS), "energy": shortened(ENERGY_SECONDS)}
    mapping = (ROOT / "mappings/sdm630.yaml").read_text()
    assert "pause: 60ms" in mapping
    (folder / "sdm630.yaml").write_text(mapping.replace("pause: 60ms", f"pause: {60 // SPEED}ms"))
    config["mappings"] = [str(folder)]
    # The counter is sped up too, and must not be taken for one that jumps.
    meter["counters"] = {"max_power": "1000kW"}
    if "publish" in config:
        config["publish"]["heartbeat"] = shortened(60 * int(config["publish"]["heartbeat"].removesuffix("m")))


def wait_until_known(hass, entity):
    until(lambda: set(hass.changes(entity)) - {"unknown", "unavailable"}, SLOW_TIMEOUT, f"a value of {entity}")


def count_rows(hass):
    """The rows so far, by table and entity."""
    hass.api("test/commit", {})
    query = (
        "SELECT 'states', states_meta.entity_id, count(*) FROM states JOIN states_meta USING (metadata_id) GROUP BY 2"
    )
    for table in ("statistics_short_term", "statistics"):
        query += f" UNION SELECT '{table}', statistic_id, count(*) FROM {table}"
        query += " JOIN statistics_meta ON metadata_id = statistics_meta.id GROUP BY 2"
    with closing(sqlite3.connect(f"file:{hass.folder}/home-assistant_v2.db?mode=ro", uri=True)) as database:
        return Counter({(table, entity): rows for table, entity, rows in database.execute(query)})


def test_the_recipe_brings_10000_rows_an_hour_under_1500(hass, resources, start_bridge, tmp_path):
    names = ("default", "recipe")
    homes = {name: resources.others.enter_context(Household(resources.folder(name), SPEED)) for name in names}
    configs = {
        "default": {"buses": [homes["default"].bus(device("grid", "sdm630"))]},
        "recipe": recipe_config(RECIPE, homes["recipe"]),
    }
    for name, config in configs.items():
        if SPEED != 1:
            speed_up(config, tmp_path)
        start_bridge({**config, "mqtt": {"prefix": name}})
    for name in homes:
        for point in ("active_power", "active_energy_import"):
            wait_until_known(hass, f"sensor.{name}_grid_{point}")

    rows_before = count_rows(hass)
    polls_before = {name: home.polls() for name, home in homes.items()}
    for minute in range(1, MINUTES + 1):
        for home in homes.values():
            home.switch_an_appliance()
        for name, home in homes.items():
            home.wait_for_polls(polls_before[name] + minute * POLLS_A_MINUTE)
    hours = {name: (home.polls() - polls_before[name]) / POLLS_A_MINUTE / 60 for name, home in homes.items()}
    rows = count_rows(hass) - rows_before

    hourly = Counter()
    for (table, entity), count in sorted(rows.items()):
        name = entity.split(".")[1].split("_")[0]
        # The table `statistics` gets its rows on the full hour, so a part of an hour cannot be scaled up.
        if table != "statistics":
            hourly[name, "meter" if "_grid_" in entity else "bridge", table] += count / hours[name]
        print(f"{table} {entity}: {count}")
    for key, rate in sorted(hourly.items()):
        print(f"{' '.join(key)}: {rate:.0f} rows an hour")
    assert hourly["default", "meter", "states"] > 9000
    # At least the counter and the appliances have to be recorded.
    assert 150 < hourly["recipe", "meter", "states"] < 1500


def test_with_the_recipe_a_step_of_500_w_shows_even_if_only_one_poll_sees_it(
    hass, start_simulator, start_bridge, prefix
):
    def wait_for_reads(times):
        """Waits for requests that cover the register of the active power."""
        mark = len(sim.exchanges())
        until(lambda: sum(one["at"] <= 0x34 < one["at"] + one["count"] for one in sim.exchanges(mark)) >= times)

    sim = start_simulator("sdm630:1")
    config = recipe_config(RECIPE, sim, poll={"all": "off", "live": "1s"})
    power = f"sensor.{prefix}_grid_active_power"
    sim.set("active_power", 2000)
    start_bridge({**config, "mqtt": {"prefix": prefix}})
    hass.wait_for(power, 2000.0)
    # The worst case: the step starts from as far below the value shown as the deadband allows.
    low = 2000 - config["publish"]["deadband"]["W"] + 1
    for watts, reads in [(low, 2), (low + 500, 1), (low, 1)]:
        sim.set("active_power", watts)
        wait_for_reads(reads)
    hass.wait_for(power, float(low))
    assert hass.changes(power)[-3:] == ["2000", str(low + 500), str(low)]
