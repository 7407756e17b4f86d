"""Sharing meters in Chromium: a bus that an inverter polls, pass-through, and emulated meters."""

import socket
import struct
from contextlib import closing

import pytest
import yaml
from polled_bus import PolledBus
from pymodbus.client import ModbusTcpClient
from setup_page import JOB_TIMEOUT

from harness import WAIT_TIMEOUT, device, free_port
from harness.pymodbus_names import to_unit

# From Chint's manual: the voltages, currents and powers, the frequency, and the imported energy. Like a real inverter,
# this one never reads the transformer ratios.
DTSU666_READS = [(1, 3, 0x2006, 28), (1, 3, 0x2044, 2), (1, 3, 0x101E, 2)]
SDM630_READS = [(1, 4, 0, 18), (1, 4, 0x34, 2), (1, 4, 0x46, 2)]
ILLEGAL_FUNCTION = 0x01


@pytest.fixture
def page(setup_page):
    return setup_page


@pytest.fixture
def sim(start_simulator):
    return start_simulator("pm40:1", "sdm630:2")


@pytest.fixture
def open_site(page, broker, sim, start_setup):
    """Opens a site with the meters grid and solar, and these further top-level keys."""

    def start(width=1280, grid=None, **more):
        bus = sim.bus(device("grid", "pm40", 1, title="Grid", **(grid or {})), device("solar", "sdm630", 2))
        service = start_setup(yaml.safe_dump({"mqtt": {"url": broker.url}, "buses": [bus], **more}, sort_keys=False))
        page.open(service.link, width=width)
        page.shows("#meters-count", "2 of 2 online")
        return service

    return start


def saved(service):
    return yaml.safe_load(service.file.read_text())


def connect(page, port):
    page.shows("#servers .pill", "Open")
    client = ModbusTcpClient("127.0.0.1", port=port, timeout=WAIT_TIMEOUT)
    assert client.connect()
    return closing(client)


def sdm630_voltage(client, unit):
    """Input register 0 is the voltage of L1, as a float. None if the request fails."""
    reply = client.read_input_registers(0, count=2, **to_unit(unit))
    return None if reply.isError() else struct.unpack(">f", struct.pack(">2H", *reply.registers))[0]


def test_a_bus_that_an_inverter_polls_is_set_up_without_sending_a_byte(page, broker, start_simulator, start_setup):
    sim = start_simulator("dtsu666:1", transport="rtu+tcp")
    service = start_setup()
    with PolledBus(sim, DTSU666_READS) as bus:
        page.open(service.link, width=360, scheme="dark")
        page.broker_step(broker.url)
        page.adapter_step(sim.port.removeprefix("rtu+"), has_other_master=True)
        page.shows(".message[data-tone=bad]", "Switch it to transparent mode")
        page.pick_port(bus.port)
        page.keyboard = True
        page.use("Continue")
        page.shows("#setup", "The scan sends nothing")
        page.scan_step(1)

        page.is_at("Check and name your meter")
        page.fill("Name", "Grid")
        page.shows("#setup [data-point=voltage_l1]", "230", JOB_TIMEOUT)
        assert page.value("CT ratio") == "1"
        page.fill("CT ratio", "40")
        page.use("Corrections")
        page.shows("#setup", "your changes cannot be tried here")
        assert page.texts("#setup [data-point]") == []
        page.use("Continue")
        page.shows("#setup .rows", "only listens")
        page.save_step()

        page.shows("#phases [data-point=voltage_l1]", "230", JOB_TIMEOUT)
        page.shows("#buses", "Only listens")
        page.shows("#meter-listening", "stays unknown")
        page.use("Registers", "#views")
        page.use("Read")
        page.shows(".message[data-tone=warn]", "only listens on this bus")
        page.use("Settings", "#views")
        page.control("Add an emulated meter")
        assert "Share a bus" not in page.texts("#setup")[0]
        page.use("Check Grid")
        page.shows("#setup", "The meter answers the other device", JOB_TIMEOUT)
        assert bus.sent == b""
    (entry,) = saved(service)["buses"]
    assert entry["listen_only"] is True
    assume = {"ct_ratio": 40, "pt_ratio": 1}
    assert entry["devices"] == [{"name": "grid", "title": "Grid", "model": "dtsu666", "address": 1, "assume": assume}]
    assert page.errors() == []


def test_a_scan_that_notices_an_inverter_offers_to_listen(page, broker, start_simulator, start_setup):
    sim = start_simulator("sdm630:1", transport="rtu+tcp")
    service = start_setup()
    with PolledBus(sim, SDM630_READS) as bus:
        page.open(service.link)
        page.broker_step(broker.url)
        page.adapter_step(bus.port)
        page.shows("#setup", "Only listen instead", JOB_TIMEOUT)
        page.control("Scan again")
        page.use("Only listen instead")
        page.scan_step(1)
        page.shows("#setup [data-point=voltage_l1]", "230", JOB_TIMEOUT)
        page.use("Continue")
        page.save_step()
        page.shows("#energy-hint", "only if the other device asks for that counter")
        page.shows("#meters-count", "1 of 1 online", JOB_TIMEOUT)
    assert saved(service)["buses"][0]["listen_only"] is True
    assert page.errors() == []


def test_a_bus_changes_between_polling_and_listening_only_once_it_is_saved(page, open_site):
    service = open_site()
    page.find("[role=switch]")
    page.use("Settings")
    page.use("Edit Bus “panel”")
    page.use("Yes, such as an inverter or a wallbox")
    page.use("All settings")
    page.use("Check Grid")
    page.shows(".message[data-tone=warn]", "Save your changes first")
    page.use("All settings")
    page.use("Edit solar")
    page.choose("A value becomes unknown after", "30 s")
    page.save()
    assert saved(service)["buses"][0]["devices"][1]["max_age"] == "30s"
    page.use("Status")
    page.shows("#buses", "Only listens")
    page.shows("#switches", "Relay 1")
    assert page.texts("[role=switch]") == []

    page.use("Settings")
    page.use("Edit Bus “panel”")
    page.use("No, only meterbridge will")
    page.shows(".message[data-tone=warn]", "Disconnect the other device")
    page.save()
    (bus,) = saved(service)["buses"]
    assert "listen_only" not in bus and "max_age" not in bus["devices"][1]
    page.use("Status")
    page.shows("#meters-count", "2 of 2 online")
    assert page.errors() == []


def test_a_shared_bus_is_read_by_a_client_that_the_page_then_shows(page, open_site):
    service, port = open_site(), free_port()
    assert page.texts("#servers-card") == []
    page.use("Settings")
    page.use("Share a bus")
    page.is_at("Shared bus")
    page.fill("Port", "many")
    page.use("Devices on my network")
    page.shows(".field:has([aria-invalid=true])", "The port is a number")
    page.shows(".field:has([aria-invalid=true])", "Modbus has no passwords")
    page.fill("Their IP addresses", "192.168.1.7 garage")
    page.fill("Port", str(port))
    page.shows(".field:has([aria-invalid=true])", "192.168.1.0/24")
    page.use("Only programs on this computer")
    page.shows("#setup", f"the host 127.0.0.1 and the port {port}. The address, also called unit or slave ID, is 1 for")
    page.save()
    assert saved(service)["serve"] == [{"listen": f"127.0.0.1:{port}", "bus": "panel"}]

    page.use("Status")
    page.shows("#servers", "Nothing reads it")
    with connect(page, port) as client:
        assert sdm630_voltage(client, 2) == 230
        assert client.write_coil(0, True, **to_unit(1)).exception_code == ILLEGAL_FUNCTION
        page.shows(".clients li", "1 connection · 2 requests · 1 failed · last got data that was")
        page.shows(".clients b", "127.0.0.1")
    page.shows(".clients li", "Disconnected")

    page.use("Settings")
    page.use("Edit Shared bus “panel”")
    page.use("Control")
    page.choose("Reuse values that were just read", "If they are at most 2 s old")
    page.save()
    (item,) = saved(service)["serve"]
    assert (item["allow"], item["max_age"]) == (["control"], "2s")
    page.use("Stop sharing this bus")
    page.is_at("Settings")
    page.save()
    assert "serve" not in saved(service)
    page.use("Status")
    page.shows("#meters-count", "2 of 2 online")
    page.wait(lambda: page.texts("#servers-card") == [], "the card to go")
    assert page.errors() == []


def test_an_emulated_meter_is_added_by_keyboard_and_its_failure_shows(page, open_site, sim):
    service, port = open_site(width=360, grid={"poll": {"live": "10s"}}), free_port()
    page.keyboard = True
    page.use("Settings")
    page.use("Add an emulated meter")
    page.is_at("Emulated meter")
    page.shows(".field:has([aria-invalid=true])", "Choose a model")
    page.choose("As this model", "Eastron SDM630")
    page.shows(".field:has([aria-invalid=true])", "Choose a device")
    page.choose("Show the values of", "Grid")
    page.fill("Address", "3")
    page.use("Only programs on this computer")
    page.shows("#setup .note", "Grid is read too seldom")
    page.use("Read Grid every 1s")
    page.fill("Port", str(port))
    page.use("Advanced")
    page.use("Swap import and export")
    page.fill("Serial number", "123")
    page.save()
    assert saved(service)["serve"] == [
        {"listen": f"127.0.0.1:{port}", "emulate": "sdm630", "from": "grid", "address": 3}
        | {"reverse": True, "serial_number": "123"}
    ]
    assert saved(service)["buses"][0]["devices"][0]["poll"] == {"live": "1s"}

    page.use("Status")
    with connect(page, port) as client:
        page.wait(lambda: sdm630_voltage(client, 3) == 230, "the emulated meter to answer")
        page.shows(".served-meters", "As sdm630 at address 3 · limit 5 s")
        page.shows(".served-meters .number", "s old")
        sim.unplug()
        page.shows("#verdict", "1 emulated meter not answering", JOB_TIMEOUT)
        page.shows(".served-meters .trouble", "is offline")
        assert sdm630_voltage(client, 3) is None
    assert page.fits_the_window()
    assert page.errors() == []


def test_an_emulated_meter_moves_to_a_wire_and_a_port_that_fails_is_shown(page, open_site, sim, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        listen = f"127.0.0.1:{occupant.getsockname()[1]}"
        service = open_site(serve={"listen": listen, "idle_timeout": "1m", "emulate": "sdm230", "from": "solar"})
        page.shows("#verdict", "1 shared port not open")
        page.shows("#servers .trouble", "in use")
    page.use("Settings")
    page.use("Edit solar as Eastron SDM230")
    page.use("By wire")
    page.shows("#setup .note", "Choose the adapter")
    page.pick_port(sim.port)
    page.choose("Speed (baud)", "2400")
    page.use("Save")
    page.shows("#setup .note", "needs an adapter of its own")
    page.fill("Path", str(tmp_path / "second-adapter"))
    page.save()
    wired = {"port": str(tmp_path / "second-adapter"), "baud": 2400, "emulate": "sdm230", "from": "solar"}
    assert saved(service)["serve"] == wired

    page.use("All settings")
    page.use("Add an emulated meter")
    page.use("By wire")
    page.pick_port(wired["port"])
    page.choose("Show the values of", "Grid")
    page.choose("As this model", "Eastron SDM630")
    page.fill("Address", "2")
    page.save()
    assert saved(service)["serve"] == [wired, {**wired, "emulate": "sdm630", "from": "grid", "address": 2}]
    assert page.errors() == []


def test_what_is_served_follows_a_device_or_bus_that_is_renamed_or_removed(page, open_site, tmp_path):
    listen, wire = f"127.0.0.1:{free_port()}", str(tmp_path / "second-adapter")
    serve = [
        {"listen": listen, "bus": "panel"},
        {"port": wire, "baud": 2400, "emulate": "sdm630", "from": "grid"},
        {"port": wire, "emulate": "sdm630", "address": 2, "from": "solar"},
    ]
    service = open_site(serve=serve)
    page.use("Settings")
    page.use("Edit Grid")
    page.use("Advanced")
    # A name that is empty or another device's for a while must not mix up the two emulated meters.
    for name in ("", "solar", "mains"):
        page.fill("ID", name)
        page.use("Name")
    page.use("All settings")
    page.use("Edit Bus “panel”")
    page.use("Advanced")
    page.fill("Name of the bus", "cellar")
    page.save()
    assert [item.get("bus", item.get("from")) for item in saved(service)["serve"]] == ["cellar", "mains", "solar"]

    page.use("All settings")
    page.use("Edit solar as Eastron SDM630")
    assert page.value("Speed (baud)") == "2400"
    page.use("All settings")
    page.use("Edit Grid")
    page.shows("#setup", "This also removes 1 emulated meter")
    page.use("Remove this meter")
    page.is_at("Settings")
    page.save()
    assert saved(service)["serve"] == [{"listen": listen, "bus": "cellar"}, {**serve[2], "baud": 2400}]

    page.use("Edit Bus “cellar”")
    page.use("Remove this bus and its meters")
    page.is_at("Settings")
    page.use("YAML")
    assert "serve" not in yaml.safe_load(page.value("The configuration file"))
    assert page.errors() == []
