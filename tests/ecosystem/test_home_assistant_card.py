"""What Home Assistant knows of a device: its model, serial number and versions, and the link to the status page."""

import pytest
from home_assistant import SLOW_TIMEOUT

from harness import device, free_port, until

PAGE = "http://127.0.0.1:8080/meters/"
POLL = {"live": "1s"}


@pytest.fixture
def broker(hass):
    return hass.broker


@pytest.fixture
def configure(prefix):
    """`configure(sim, model, address=1, **top-level keys)`. The meter's title is the test's prefix."""

    def configuration(sim, model, address=1, **top):
        main = device("main", model, address, title=prefix, poll=POLL)
        return {"mqtt": {"prefix": prefix}, "buses": [sim.bus(main)], **top}

    return configuration


def wait_for_card(hass, name, **wanted):
    def card():
        return {key: (hass.device(name) or {}).get(key) or None for key in wanted}

    try:
        until(lambda: card() == wanted, SLOW_TIMEOUT)
    finally:
        assert card() == wanted


@pytest.mark.parametrize(
    "model, vendor, title, serial, software, hardware",
    [
        ("sdm630", "Eastron", "SDM630", "21630001", None, None),
        ("b23", "ABB", "B23", "1230001", "1.0.0", None),
        ("ohr-c500", None, "OHR-C500", None, "V1.00", "V1.00"),
    ],
)
def test_the_card_has_what_the_meter_tells(
    hass, start_simulator, start_bridge, configure, prefix, model, vendor, title, serial, software, hardware
):
    start_bridge(configure(start_simulator(f"{model}:1"), model))
    wait_for_card(
        hass, prefix, manufacturer=vendor, model=title, serial_number=serial, sw_version=software, hw_version=hardware
    )


def test_the_card_follows_a_meter_that_comes_late_and_is_then_replaced(
    hass, start_simulator, start_bridge, configure, prefix
):
    sim = start_simulator("b23:1", "sdm630:2")
    sim.unplug()
    bridge = start_bridge(configure(sim, "b23"))
    wait_for_card(hass, prefix, manufacturer="ABB", serial_number=None, sw_version=None)
    sim.plug()
    wait_for_card(hass, prefix, serial_number="1230001", sw_version="1.0.0")

    sim.unplug()
    hass.wait_for(f"sensor.{prefix}_main_voltage_l1", "unavailable")
    sim.set("serial_number", 1230002)
    sim.set("software_version", "1.2.0")
    sim.plug()
    wait_for_card(hass, prefix, serial_number="1230002", sw_version="1.2.0")

    bridge.reload(configure(sim, "sdm630", 2))
    wait_for_card(hass, prefix, manufacturer="Eastron", model="SDM630", serial_number="21630001", sw_version=None)


def test_the_card_links_to_the_meter_on_the_status_page(hass, start_simulator, start_bridge, configure, prefix):
    http = {"listen": f"127.0.0.1:{free_port()}", "url": PAGE}
    start_bridge(configure(start_simulator("sdm630:1"), "sdm630", http=http))
    wait_for_card(hass, prefix, configuration_url=f"{PAGE}#meter=main")
    wait_for_card(hass, f"meterbridge {prefix}", configuration_url=PAGE)


def test_a_page_on_loopback_gets_no_link(hass, start_simulator, start_bridge, configure, prefix):
    """The link would lead to the computer that runs the user's browser."""
    start_bridge(configure(start_simulator("sdm630:1"), "sdm630", http={"listen": f"127.0.0.1:{free_port()}"}))
    wait_for_card(hass, prefix, serial_number="21630001", configuration_url=None)
