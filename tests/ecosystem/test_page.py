"""The status page in Chromium, and the metrics checked by Prometheus's promtool."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from browser import Page
from selenium.webdriver.common.keys import Keys

from harness import BINARY, ROOT, WAIT_TIMEOUT, Process, device, until
from harness.web_client import WebClient

TOKEN = "a+token/for=the-tests"
MAIN = device("main", "pm40", 1, poll={"live": "500ms"})
SHOP = device("shop", "ohr-c500", 2, poll={"harmonics": "1h"})
RELAY = "[role=switch][data-point=relay_1]"


@pytest.fixture
def page(chromium):
    return Page(chromium).start_afresh()


@pytest.fixture
def sim(start_simulator):
    return start_simulator("pm40:1", "ohr-c500:2")


@pytest.fixture
def serve(sim, start_bridge):
    def start(*devices, token=""):
        web = WebClient(token)
        bridge = start_bridge({"http": web.section(), "buses": [sim.bus(*devices, timeout="5s")]})
        web.state("main")
        return bridge, web

    return start


def test_the_demos_link_opens_a_page_that_switches_a_relay(page, tmp_path):
    with Process([BINARY, "demo"], tmp_path / "demo.log") as demo:
        demo.spawn()
        url, token = demo.wait_for_log(r"(http://127\.0\.0\.1:\d+/)#token=(\w{32})\n").groups()
        page.open(f"{url}#token={token}")
        page.shows("#meters-count", "7 of 7 online")
        page.shows("#broker-state", "Connected")
        assert token not in page.driver.current_url
        page.find(f"{RELAY}[aria-disabled=false]").click()
        page.shows(".relay", "Confirmed on")
        page.shows("#journal", "Relay 1 set to on, confirmed")
        demo.wait_for_log("relay_1 ON")
        page.find("input[value=house]").click()
        page.shows("#meter-about", "Computed device · house")
        page.shows("#headlines", "Solar share")
        page.shows("#headlines dt", "Imported ")  # "today", or "since" a time
        until(lambda: re.fullmatch(r"0\.\d+ kWh", page.texts("#headlines [data-point$=import_today]")[0]))
        assert "null" not in page.texts("main")[0]
        loaded = page.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
        assert loaded and all(name.startswith(url) for name in loaded)
        assert page.errors() == []


def test_values_and_charts_follow_the_meter_and_vanish_with_it(page, serve, sim):
    bridge, web = serve(MAIN, SHOP)
    page.open(web.url)
    page.shows("#phases [data-point=voltage_l2]", "231")
    page.shows("#headlines [data-point=active_power]", "2.62 kW")
    page.shows("#switches-hint", "set http.token")
    assert page.chart("#power-chart")["Total"][-1]["y"] == 2623
    sim.set("voltage_l2", 241.5)
    page.shows("#phases [data-point=voltage_l2]", "241.5")

    page.find("input[value=shop]").click()
    page.shows("#spectra h2", "Current harmonics")
    spectrum = sim.get("current_harmonics_l1", unit=2)
    levels = [spectrum[str(order)] for order in range(2, 32)]
    until(lambda: page.chart("#spectra")["L1"] == levels)
    assert page.errors() == []

    sim.unplug()
    page.shows("#meter-state", "Offline")
    page.shows("#phases [data-point=voltage_l2]", "–")
    page.shows("#buses", "The port is not open")
    sim.plug()
    page.shows("#phases [data-point=voltage_l2]", "231")
    bridge.stop()
    page.shows("#notice", "does not answer")
    assert page.texts("#phases td") == []
    bridge.start()
    page.shows("#phases [data-point=voltage_l2]", "231")


def test_kilowatts_and_watt_hours_are_converted(page, start_simulator, start_bridge):
    web, mappings = WebClient(), ROOT / "tests/unit/mappings"
    sim = start_simulator("kilowatt-meter:1", mappings=mappings)
    sim.set("active_power", 1.25)
    sim.set("active_energy_import", 4000)
    main = device("main", "kilowatt-meter", poll={"all": "200ms"})
    start_bridge({"http": web.section(), "mappings": [str(mappings)], "buses": [sim.bus(main)]})
    web.state("main", "totals")
    page.open(web.url)
    page.shows("#headlines [data-point=active_power]", "1.25 kW")
    page.shows(".choice .number", "1.25 kW")
    assert page.chart("#power-chart")["Total"][-1]["y"] == 1250
    page.shows("#headlines [data-point=active_energy_import]", "4 kWh")
    sim.set("active_energy_import", 4005)
    page.shows("#headlines [data-point=active_energy_import_today]", "0.005 kWh")


def test_a_value_that_cannot_be_converted_is_shown_with_its_own_unit(page, start_simulator, start_bridge, tmp_path):
    (tmp_path / "mappings").mkdir()
    (tmp_path / "mappings/mixed.yaml").write_text("""
        extends: sdm630
        groups:
          live:
            - {at: 0x000E, name: active_power_l2, unit: kW}
            - {at: 0x0034, name: active_power, unit: kVA}
    """)
    web, sim = WebClient(), start_simulator("mixed:1", mappings=tmp_path / "mappings")
    sim.set("active_power_l2", 0.5)
    sim.set("active_power", 2.5)
    main = device("main", "mixed", poll={"all": "off", "live": "500ms"})
    start_bridge({"http": web.section(), "mappings": [str(tmp_path / "mappings")], "buses": [sim.bus(main)]})
    web.state("main")
    page.open(web.url)
    page.shows("#phases [data-point=active_power_l2]", "500")
    page.shows("#phases [data-point=active_power]", "2.5 kVA")
    page.shows("#headlines [data-point=active_power]", "2.5 kVA")
    page.shows(".choice .number", "Online")


def test_the_keyboard_unlocks_and_switches_and_a_failure_leaves_the_switch_alone(page, serve, sim):
    _, web = serve(MAIN, SHOP, token=TOKEN)
    page.open(web.url)
    page.shows("#unlock", "see its meters")
    page.press(Keys.TAB, "not-the-token", Keys.ENTER)
    page.shows("#unlock", "That token is wrong")
    page.press(TOKEN, Keys.ENTER)
    page.shows("#meter-title", "main")
    page.press(Keys.TAB, Keys.DOWN)
    page.shows("#meter-title", "shop")
    page.press(Keys.UP)
    page.find(f"{RELAY}[aria-disabled=false]")
    page.press(Keys.TAB, Keys.SPACE)
    page.find(f"{RELAY}[aria-checked=true][aria-disabled=false]")
    assert sim.get("relay_1") is True

    sim.fault("ignore_write")
    page.press(Keys.SPACE)
    page.shows(".relay", "Failed: ")
    assert page.find(RELAY).get_attribute("aria-checked") == "true"


def test_a_title_stays_text_and_the_page_fits_a_phone_in_light_and_dark(page, serve):
    title = "<script>document.title='run'</script><img src=x>" + "W" * 100
    _, web = serve({**MAIN, "title": title}, token=TOKEN)
    assert web.set("main", "%3Cimg%20src=x%3E", "ON").status == 404
    backgrounds = set()
    for scheme in ("light", "dark"):
        page.open(f"{web.url}#token={TOKEN}", width=360, scheme=scheme)
        page.shows("#journal", "<img src=x>")
        page.run("document.querySelectorAll('details').forEach((one) => (one.open = true))")
        assert page.texts("#meter-title") == [title]
        assert page.run("return document.querySelectorAll('main img, main script').length") == 0
        until(lambda: page.run("const root = document.documentElement; return root.scrollWidth <= root.clientWidth"))
        backgrounds.add(page.run("return getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2
    assert page.errors() == []


def test_one_of_500_meters_is_found_by_the_filter(page, start_simulator, start_bridge):
    web, buses = WebClient(), []
    for bus in "abcd":
        devices = [device(f"{bus}-{unit}", "pm40", unit, poll={"all": "off", "live": "1m"}) for unit in range(1, 126)]
        simulator = start_simulator("pm40:1-125", transport="tcp", baud=0, reply_time="0s")
        buses.append(simulator.bus(*devices, name=bus, timeout="5s"))
    start_bridge({"http": web.section(), "homeassistant": "off", "buses": buses})
    until(web.is_up)
    until(lambda: web.get("/healthz").json["devices_online"] == 500, 5 * WAIT_TIMEOUT, "500 meters to answer")
    page.open(web.url)
    page.shows("#meters-count", "500 of 500 online")
    page.find("#filter").send_keys("d-125")
    assert page.texts(".choice b") == ["d-125"]
    page.press(Keys.TAB, Keys.SPACE)
    page.shows("#meter-title", "d-125")
    page.shows("#phases [data-point=voltage_l1]", "230")


def test_promtool_accepts_the_metrics(serve):
    _, web = serve({**MAIN, "title": 'a "b" \\ ü'}, SHOP)
    web.state("main", "energy"), web.state("shop", "harmonics")
    metrics = web.get("/metrics").text
    assert "meterbridge_harmonic{" in metrics and "meterbridge_point_total{" in metrics
    promtool = Path(os.environ["PROMETHEUS_FOLDER"], "usr/bin/promtool")
    check = subprocess.run(
        [promtool, "check", "metrics"], input=metrics, capture_output=True, text=True, timeout=WAIT_TIMEOUT
    )
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
