"""Home Assistant's entities under each choice of `publish`. Most tests share one site, with a meter for each."""

from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness import Bridge, Client, Simulator, device, until

MAPPINGS = Path(__file__).with_name("home_assistant")
ON_CHANGE = {"on_change": True, "deadband": {"W": 10, "V": 0.5}, "heartbeat": "1h"}
# By the name of the meter. With a heartbeat of an hour, nothing that Home Assistant has missed comes again by chance.
CHOICES = {
    "group": {"topics": ["group"], **ON_CHANGE},
    "device": {"topics": ["device"], **ON_CHANGE},
    "value": {"topics": ["value"], **ON_CHANGE},
    "all": {"topics": ["group", "device", "value"], **ON_CHANGE},
    "always": {"topics": ["value"]},
}
AT_FIRST = {
    "sensor.voltage_l1": 230.0,
    "sensor.active_energy_import": 5000.0,
    "sensor.tariff": "peak",
    "sensor.software_version": "1.10",
    "sensor.voltage_harmonics_l1": 1.8,
    "switch.relay_1": "off",
    "binary_sensor.input_1": "off",
    "binary_sensor.alarm": "off",
    "select.wiring": "four_wire",
    "number.limit": 5.0,
    "text.night_start": "22:00",
}


class Meter:
    """One of the site's meters. Its entities are named without it: "sensor.tariff" for sensor.NAME_tariff."""

    def __init__(self, site, hass, name):
        self.sim, self.hass, self.name = site.sim, hass, name
        self.unit = list(CHOICES).index(name) + 1

    def entity(self, short):
        return short.replace(".", f".{self.name}_")

    def shows(self, short, state):
        return self.hass.wait_for(self.entity(short), state)

    def shows_all(self, states):
        for short, state in states.items():
            self.shows(short, state)

    def set(self, point, value):
        self.sim.set(point, value, unit=self.unit)

    def wait_for_polls(self):
        """Waits until the live values have been read: a second request shows that the first is done."""
        self.sim.wait_for_exchange(len(self.sim.exchanges()), times=2, unit=self.unit, at=0)


@pytest.fixture(scope="module")
def site(tmp_path_factory, running_hass):
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        client = stack.enter_context(Client(running_hass.broker.port))
        meters = f"every-kind:1-{len(CHOICES)}"
        sim = stack.enter_context(Simulator(folder, meters, mappings=MAPPINGS, baud=0, reply_time="0s"))
        devices = [
            device(name, "every-kind", unit, poll={"all": "300ms"}, allow=["control", "settings"], publish=publish)
            for unit, (name, publish) in enumerate(CHOICES.items(), 1)
        ]
        config = {"mappings": [str(MAPPINGS)], "buses": [sim.bus(*devices)]}
        yield SimpleNamespace(sim=sim, bridge=stack.enter_context(Bridge(folder, config, running_hass.broker, client)))


@pytest.fixture(params=CHOICES)
def meter(request, hass, site):
    """A meter that is as at first. A test must leave it so."""
    meter = Meter(site, hass, request.param)
    meter.shows_all(AT_FIRST)
    return meter


def test_sensors_follow_the_meter(meter):
    for point, entity, value, state, back in [
        ("voltage_l1", "sensor.voltage_l1", 241.5, 241.5, 230),
        ("tariff", "sensor.tariff", "true", "true", "peak"),
        ("tariff", "sensor.tariff", 'the "night"', 'the "night"', "peak"),
        ("software_version", "sensor.software_version", "007", "007", "1.10"),
        ("input_1", "binary_sensor.input_1", True, "on", False),
        ("alarm_over_voltage", "binary_sensor.alarm", True, "on", False),
        ("alarm_over_current", "binary_sensor.alarm", True, "on", False),
    ]:
        meter.set(point, value)
        meter.shows(entity, state)
        meter.set(point, back)
        meter.shows(entity, AT_FIRST[entity])


def test_a_spectrum_has_its_orders_as_attributes(meter):
    entity = meter.entity("sensor.voltage_harmonics_l1")
    meter.sim.set_registers(20, [5, 42, 0, 17], unit=meter.unit)
    levels = {"2": 0.5, "3": 4.2, "4": 0, "5": 1.7}
    until(lambda: levels.items() <= meter.hass.wait_for(entity, 4.2).items(), what="the orders")
    meter.sim.release_registers(20, 4, unit=meter.unit)


def test_controls_reach_the_meter_and_show_its_state(meter):
    for service, data, point, state, value in [
        ("switch.turn_on", {}, "relay_1", "on", True),
        ("switch.turn_off", {}, "relay_1", "off", False),
        ("select.select_option", {"option": "three_wire"}, "wiring", "three_wire", "three_wire"),
        ("select.select_option", {"option": "four_wire"}, "wiring", "four_wire", "four_wire"),
        ("number.set_value", {"value": 7}, "limit", 7.0, 7),
        ("number.set_value", {"value": 5}, "limit", 5.0, 5),
        ("text.set_value", {"value": "06:45"}, "night_start", "06:45", "06:45"),
        ("text.set_value", {"value": "22:00"}, "night_start", "22:00", "22:00"),
    ]:
        entity = f"{service.split('.')[0]}.{point}"
        meter.hass.call(service, meter.entity(entity), **data)
        meter.shows(entity, state)
        assert meter.sim.get(point, unit=meter.unit) == value


def test_what_the_meter_marks_invalid_is_unknown(meter):
    registers = {0: 1, 3: 4, 10: 2, 20: 4, 30: 3}  # how many, by address
    for at, count in registers.items():
        meter.sim.set_registers(at, [0xFFFF] * count, unit=meter.unit)
    meter.shows_all(dict.fromkeys(set(AT_FIRST) - {"switch.relay_1", "sensor.software_version"}, "unknown"))
    for at, count in registers.items():
        meter.sim.release_registers(at, count, unit=meter.unit)
    meter.shows_all(AT_FIRST)


@pytest.mark.parametrize("name", [name for name, publish in CHOICES.items() if "deadband" in publish])
def test_a_change_within_the_deadband_adds_no_state(hass, site, name):
    meter = Meter(site, hass, name)
    meter.set("active_power", 1000)
    meter.shows("sensor.active_power", 1000.0)
    for watts in (1009, 991):
        meter.set("active_power", watts)
        meter.wait_for_polls()
    meter.set("active_power", 1011)
    meter.shows("sensor.active_power", 1011.0)
    assert hass.changes(meter.entity("sensor.active_power"))[-2:] == ["1000", "1011"]


@pytest.fixture
def start_own_site(hass, start_simulator, start_bridge, prefix):
    """Starts a further bridge, with a meter and a computed device, and with this `publish` at the top level."""

    def start(publish):
        sim = start_simulator("every-kind:1", mappings=MAPPINGS, baud=0, reply_time="0s")
        config = {
            "mqtt": {"prefix": prefix},
            "mappings": [str(MAPPINGS)],
            "buses": [sim.bus(device("main", "every-kind", poll={"all": "300ms"}, allow=["control", "settings"]))],
            "computed": [{"name": "house", "sum": ["main"]}],
        }
        bridge = start_bridge({**config, "publish": publish}, hass.broker)
        return sim, lambda other: bridge.reload({**config, "publish": other})

    return start


@pytest.mark.parametrize("topic", ["group", "device", "value"])
def test_the_heartbeat_brings_a_change_within_the_deadband(hass, start_own_site, prefix, topic):
    sim, _ = start_own_site({**ON_CHANGE, "topics": [topic], "heartbeat": "2s"})
    hass.wait_for(f"sensor.{prefix}_main_voltage_l1", 230.0)
    sim.set("voltage_l1", 230.1)
    hass.wait_for(f"sensor.{prefix}_main_voltage_l1", 230.1)


def test_entities_move_to_other_topics_with_a_reload(hass, start_own_site, prefix):
    def wait_until_read_from(topic):
        config = f"homeassistant/sensor/meterbridge-{prefix}-house/active_power/config"
        until(lambda: (latest := client.latest(config)) and latest.json["stat_t"] == f"~/house/{topic}", what=topic)

    sim, reload = start_own_site({"topics": ["group"]})
    with Client(hass.broker.port, ["homeassistant/#"]) as client:
        steps = [("group", "state/live"), ("value", "value/active_power"), ("device", "state"), ("group", "state/live")]
        for step, (kind, topic) in enumerate(steps):
            if step:
                reload(CHOICES[kind])
            wait_until_read_from(topic)
            sim.set("active_power", 100 * step)
            hass.wait_for(f"sensor.{prefix}_house_active_power", 100.0 * step)
            for short, state in AT_FIRST.items():
                hass.wait_for(short.replace(".", f".{prefix}_main_"), state)
    assert set(hass.changes(f"sensor.{prefix}_main_active_energy_import")) <= {"unavailable", "unknown", "5000"}


def test_entities_are_right_after_home_assistant_restarts(hass, site):
    meters = [Meter(site, hass, name) for name in CHOICES]
    hass.stop()
    for meter in meters:
        meter.set("voltage_l1", 225)
        meter.set("alarm_over_current", True)
    hass.start()
    for meter in meters:
        meter.shows_all({**AT_FIRST, "sensor.voltage_l1": 225.0, "binary_sensor.alarm": "on"})
        meter.set("voltage_l1", 230)
        meter.set("alarm_over_current", False)


def test_a_counter_books_what_is_used(meter):
    """This comes last, because a counter cannot be put back."""
    counter = meter.entity("sensor.active_energy_import")
    assert meter.hass.booked(counter) == 0
    meter.set("active_energy_import", 5000.25)
    meter.hass.wait_for(counter, 5000.25)
    assert meter.hass.booked(counter) == 0.25
