"""What a real Home Assistant books in its statistics, and so in its Energy dashboard, when a meter's reading jumps.

The tests share one Home Assistant and one broker. Each has a bridge with its own prefix, and so its own sensor.
"""

import shutil
import struct
import time
from pathlib import Path

import pytest

from harness import STORE_FORMAT_1, device, until

IMPORT = "active_energy_import"
RETAINED_BY_1_0_0 = Path(__file__).with_name("home_assistant") / "retained-1.0.0.txt"
MAPPING = """
title: Own meter
groups:
  live:
    - {at: 2, name: voltage_l1, scale: 0.1, unit: V}
  energy:
    - {at: 0, name: active_energy_import, type: u32, scale: SCALE, unit: kWh}
"""


@pytest.fixture
def broker(hass):
    return hass.broker


class Site:
    """A meter named main, its bridge, and the sensor in Home Assistant for the energy that it imports."""

    def __init__(self, sim, bridge, hass, sensor):
        self.sim, self.bridge, self.hass, self.sensor = sim, bridge, hass, sensor

    def start(self, reading):
        """Starts the bridge, and the statistics with it."""
        self.bridge.start()
        assert self.booked_at(reading) == 0

    def booked_at(self, reading):
        """Waits until the bridge believes this reading of the meter, and returns all that has been booked, in kWh."""
        believed = self.bridge.state("main", "energy", active_energy_import=reading)
        key = f"{IMPORT}_continuous"
        totals = self.bridge.wait_for(
            "main/state/totals", lambda t: t["time"] >= believed["time"] and t[key] is not None
        )
        self.hass.wait_for(self.sensor, float(totals[key]))
        return self.hass.booked(self.sensor)

    def booked_after(self, reading):
        """The same, after setting the meter's counter to this reading."""
        self.sim.set(IMPORT, reading)
        return self.booked_at(reading)

    def stop(self):
        self.bridge.stop()
        self.hass.wait_for(self.sensor, "unavailable")

    def replace_meter(self, **points):
        self.sim.unplug()
        self.hass.wait_for(self.sensor, "unavailable")
        for point, value in points.items():
            self.sim.set(point, value)
        self.sim.plug()


@pytest.fixture
def make_site(hass, start_simulator, start_bridge, prefix):
    """`make_site(model, mappings=None, prefix=a new one, **the device's keys)`. Does not start the bridge."""

    def make(model, mappings=None, prefix=prefix, **keys):
        options = "".join(f",{name}={value}" for name, value in keys.get("options", {}).items())
        sim = start_simulator(f"{model}:1{options}", mappings=mappings)
        config = {
            "mqtt": {"prefix": prefix},
            "mappings": [str(mappings)] if mappings else [],
            "counters": {"settle": "500ms"},
            "buses": [sim.bus(device("main", model, **{"poll": {"all": "off", "energy": "100ms"}, **keys}))],
        }
        stem = "main" if prefix == "meterbridge" else f"{prefix}_main"
        return Site(sim, start_bridge(config, start=False), hass, f"sensor.{stem}_{IMPORT}")

    return make


def test_a_plain_sensor_on_the_meters_own_reading_books_every_jump(make_site, hass, client):
    """The control: without it, the other tests would also pass if the statistics missed jumps."""
    site = make_site("pm40")
    plain = {
        "name": "plain",
        "state_topic": site.bridge.topic("main/state/energy"),
        "value_template": "{{ value_json.active_energy_import }}",
        "unit_of_measurement": "kWh",
        "device_class": "energy",
        "state_class": "total_increasing",
    }
    client.publish("homeassistant/sensor/plain/config", plain, retain=True)
    site.start(12000)
    hass.wait_for("sensor.plain", 12000.0)
    assert hass.booked("sensor.plain") == 0
    # Home Assistant takes a fall for a new cycle that began at 0. The middle level is never compiled on its own.
    for reading in (20000, 300, 20000):
        site.sim.set(IMPORT, reading)
        hass.wait_for("sensor.plain", float(reading))
    assert hass.booked("sensor.plain") == 8000 + 300 + 19700
    assert site.booked_at(20000) == 0


@pytest.mark.parametrize("how", ["reload", "restart"])
@pytest.mark.parametrize(
    "counts, wrong, right",
    [(5_200_410, 0.01, 0.1), (5_200_410, 0.1, 0.01), (50, 0.01, 0.1)],
    ids=["by_468037_kwh", "downwards", "by_as_little_as_could_be_use"],
)
def test_a_corrected_scale_books_nothing(make_site, tmp_path, how, counts, wrong, right):
    def booked_after_counting(more, scale):
        site.sim.set_registers(0, list(divmod(counts + more, 0x10000)))
        return site.booked_at(round((counts + more) * scale, 2))

    mapping = tmp_path / "mappings" / "own.yaml"
    mapping.parent.mkdir()
    mapping.write_text(MAPPING.replace("SCALE", str(wrong)))
    site = make_site("own", mapping.parent)
    site.sim.set_registers(0, list(divmod(counts, 0x10000)))
    site.bridge.start()
    assert booked_after_counting(0, wrong) == 0
    assert booked_after_counting(10, wrong) == 10 * wrong

    mapping.write_text(MAPPING.replace("SCALE", str(right)))
    if how == "reload":
        site.bridge.reload()
    else:
        site.stop()
        site.bridge.start()
    assert booked_after_counting(10, right) == 10 * wrong
    assert booked_after_counting(30, right) == pytest.approx(10 * wrong + 20 * right, abs=1e-6)


def test_a_ratio_that_is_changed_on_the_panel_books_nothing(make_site):
    def count(kwh):
        """A DTSU666 counts on the secondary side of its transformers."""
        site.sim.set_registers(0x101E, list(struct.unpack(">HH", struct.pack(">f", kwh))))

    site = make_site("dtsu666")
    count(249)
    site.start(249)
    count(250)
    assert site.booked_at(250) == 1
    site.sim.set("ct_ratio", 40)
    assert site.booked_at(10000) == 1
    count(250.125)
    assert site.booked_at(10005) == 6


@pytest.mark.parametrize("reading", [12.5, 11500, 50000], ids=["far_lower", "a_little_lower", "higher"])
def test_a_replaced_meter_books_nothing(make_site, reading):
    site = make_site("pm40")
    site.start(12000)
    assert site.booked_after(12001.5) == 1.5
    site.replace_meter(active_energy_import=reading)
    assert site.booked_at(reading) == 1.5
    assert site.booked_after(reading + 2) == 3.5


def test_a_meter_with_another_serial_number_books_nothing_even_if_its_lead_could_be_use(make_site):
    site = make_site("sdm630", poll={"energy": "100ms"})
    site.start(12000)
    assert site.booked_after(12001.5) == 1.5
    site.replace_meter(active_energy_import=12006, serial_number=21630002)
    assert site.booked_at(12006) == 1.5
    assert site.booked_after(12008) == 3.5


@pytest.mark.parametrize("reading", [0, 70000, 12006], ids=["reset", "preset", "preset_that_could_be_use"])
def test_a_reset_or_preset_through_the_bridge_books_nothing(make_site, reading):
    site = make_site("ohr-c500", options={"energy_unit": "kWh"}, allow=["maintenance"])
    site.start(12000)
    assert site.booked_after(12001.5) == 1.5
    site.sim.release(IMPORT)
    others = {"active_energy_export": 600, "reactive_energy_import": 3600, "reactive_energy_export": 120}
    point, value = ("preset_energy", {"value": {IMPORT: reading, **others}}) if reading else ("reset_energy", {})
    assert site.bridge.command("main", point, {"confirm": "main", **value})["ok"]
    assert site.booked_at(reading) == 1.5
    assert site.booked_after(reading + 2) == 3.5


def test_a_wrap_books_the_use_on_both_sides_of_it(make_site):
    site = make_site("pzem-016")
    site.sim.set(IMPORT, 9999.8)
    site.start(9999.8)
    assert site.booked_after(9999.9) == 0.1
    assert site.booked_after(0.05) == 0.25
    assert site.booked_after(0.15) == 0.35


def test_a_lost_store_books_only_what_was_used_meanwhile(make_site):
    site = make_site("pm40")
    site.start(12000)
    site.replace_meter(active_energy_import=500)
    assert site.booked_at(500) == 0
    assert site.booked_after(501.5) == 1.5
    site.stop()
    shutil.rmtree(site.bridge.state_dir)
    site.sim.set(IMPORT, 502)
    site.bridge.start()
    assert site.booked_at(502) == 2
    assert site.booked_after(504) == 4


def test_an_upgrade_from_1_0_0_moves_no_sum_and_keeps_the_entity(make_site, hass, client):
    def publish_as_1_0_0(reading):
        for line in RETAINED_BY_1_0_0.read_text().splitlines():
            if not line.startswith("#"):
                topic, payload = line.split(" ", 1)
                client.publish(topic, payload.replace(f'"{IMPORT}":50000', f'"{IMPORT}":{reading}'), retain=True)
        return hass.wait_for(site.sensor, float(reading))

    site = make_site("pm40", prefix="meterbridge")
    publish_as_1_0_0(49997)
    assert hass.booked(site.sensor) == 0
    attributes = publish_as_1_0_0(50000)
    client.publish("meterbridge/bridge/availability", "offline", retain=True)
    hass.wait_for(site.sensor, "unavailable")
    assert hass.booked(site.sensor) == 3
    site.bridge.make_store(STORE_FORMAT_1 + f"UPDATE baselines SET time = {int(time.time() * 1000)};")

    site.sim.set(IMPORT, 50000)
    site.bridge.start()
    assert site.booked_at(50000) == 3
    assert site.booked_after(50002) == 5
    # The old entity now reads the continuous value.
    site.replace_meter(active_energy_import=700)
    assert site.booked_at(700) == 5
    assert hass.wait_for(site.sensor, 50002.0) == attributes
    expected = {site.sensor, f"{site.sensor}_reading", f"{site.sensor}_today"}
    until(lambda: expected <= set(hass.registry()), what="the new entities")
    assert {name for name in hass.registry() if name.startswith(site.sensor)} == expected
