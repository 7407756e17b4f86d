"""Changing a running site in Chromium: the forms, the YAML editor, the register explorer and the log."""

import pytest
import yaml
from selenium.webdriver.common.keys import Keys
from setup_page import JOB_TIMEOUT

from harness import device, until
from harness.web_client import WebClient

PASSWORD = "written-in-the-file"
USER = "user-from-a-variable"
SITE = """\
# The cellar's meters
mqtt:
  url: {broker}
  username: ${{MQTT_USER}}   # from the environment
  password: {password}
buses:
  - name: panel
    port: ${{PORT}}
    baud: 38400
    timeout: 10s
    devices:
      # behind the main fuse
      - name: grid
        model: PM40
        address: 1
        allow: control
        poll: {{live: 500ms}}  # for the heat pump
      - {{name: solar, model: sdm630, address: 2, reverse: l2}}
"""
RECORD_RESPONSES = """
window.responses = [];
const plainFetch = fetch;
window.fetch = async (...request) => {
  const response = await plainFetch(...request);
  responses.push(await response.clone().text());
  return response;
};
"""


@pytest.fixture
def page(setup_page):
    return setup_page


@pytest.fixture
def sim(start_simulator):
    return start_simulator("pm40:1", "sdm630:2", "pm40:3")


@pytest.fixture
def site(broker):
    return SITE.format(broker=broker.url, password=PASSWORD)


@pytest.fixture
def open_site(page, sim, start_setup):
    def start(text, **window):
        service = start_setup(text, {"MQTT_USER": USER, "PORT": sim.port})
        page.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": RECORD_RESPONSES})
        page.open(service.link, **window)
        return service

    return start


def devices(service):
    return yaml.safe_load(service.file.read_text())["buses"][0]["devices"]


def test_forms_change_only_their_keys_and_no_response_has_a_secret(page, open_site, site):
    service = open_site(site)
    page.use("Settings")
    page.use("Edit grid")
    page.is_at("grid")
    assert page.control("Control").is_selected() and page.value("Other interval for live") == "500ms"
    page.use("Advanced")
    assert page.control("Timeout").get_attribute("placeholder") == "10s, as on the bus"
    page.fill("ID", "mains")
    page.shows(".message", "new ones without history")
    page.fill("ID", "grid")
    page.fill("Name", "Grid ${HOME}")
    page.choose("Energy", "Every 10s")
    page.use("Settings", ".options")
    page.fill("Multiply current by", "lots")
    page.use("Save")
    page.shows("#save-bar", "Not saved")
    page.shows(".field:has([aria-invalid=true])", "200/5")
    assert service.file.read_text() == site
    page.fill("Multiply current by", "200/5")
    page.save()

    page.use("All settings")
    page.use("Edit solar")
    assert [page.control(phase).is_selected() for phase in ("L1", "L2", "L3")] == [False, True, False]
    page.use("L2")
    page.use("All settings")
    page.use("Edit MQTT broker")
    assert (page.value("User name"), page.value("Password")) == ("${MQTT_USER}", "")
    page.use("Test the connection")
    page.shows("#setup", "Connected to ")
    page.save()

    grid, solar = devices(service)
    assert grid == {
        **{"name": "grid", "title": "Grid $${HOME}", "model": "PM40", "address": 1, "allow": ["control", "settings"]},
        **{"poll": {"live": "500ms", "energy": "10s"}, "multiply": {"current": "200/5"}},
    }
    assert solar == {"name": "solar", "model": "sdm630", "address": 2}
    text = service.file.read_text()
    assert text.startswith(site[: site.index("        allow")]) and "# for the heat pump" in text
    page.use("Status")
    page.shows("#meter-title", "Grid ${HOME}")
    page.shows("#phases [data-point=current_l1]", "200")
    page.use("Log")
    page.shows(".log", "panel")
    responses = "".join(page.run("return responses"))
    assert "(hidden)" in responses and PASSWORD not in responses and USER not in responses
    assert page.foreign_requests(service.url) == []
    assert page.errors() == []


def test_a_sum_and_a_formula_are_made_by_keyboard_on_a_phone(page, open_site, site):
    service = open_site(site, width=360)
    page.keyboard = True
    page.use("Settings")
    page.use("Add a computed device")
    page.is_at("Computed device")
    page.fill("Name", "Rest")
    page.choose("grid", "+")
    page.choose("solar", "−")
    page.fill("Name of a new value", "Kilowatts")
    page.press(Keys.ENTER)
    page.fill("Formula", "grid.active_powr / 1000")
    page.fill("Unit", "kW")
    page.shows(".formula", "active_power")
    page.fill("Formula", "grid.active_power / 1000")
    page.save()
    points = {"kilowatts": {"formula": "grid.active_power / 1000", "unit": "kW"}}
    expected = {"name": "rest", "title": "Rest", "sum": ["grid", "-solar"], "points": points}
    assert yaml.safe_load(service.file.read_text())["computed"] == [expected]
    page.use("Status")
    page.shows("#meters-count", "3 of 3 online")
    assert page.errors() == []


def test_meters_are_added_to_a_running_bus_and_removed(page, open_site, site, sim):
    service = open_site(site.replace("${PORT}", sim.port))
    page.use("Settings")
    page.use("Add meters")
    page.use("Try other speeds too")
    page.shows(".message[data-tone=warn]", "polling pauses")
    page.control("Pause polling and scan")
    page.use("Try other speeds too")
    page.use("Start the scan")
    page.shows("#setup .primary", "Continue with 1 meter", JOB_TIMEOUT)
    assert page.texts(".found .pill") == ["Already added", "Already added", "New"]
    page.use("Continue with 1 meter")
    page.check_step("Garage")
    assert page.save_step("Save")[0] == "sensor.garage_active_energy_import"
    page.shows("#meters-count", "3 of 3 online")

    page.use("Settings")
    page.use("Edit solar")
    page.use("Remove this meter")
    page.is_at("Settings")
    page.use("Discard")
    page.control("Edit solar")
    page.use("Undo")
    page.use("Review")
    page.shows(".diff del", "name: solar")
    page.save()
    assert [meter["name"] for meter in devices(service)] == ["grid", "garage"]
    assert page.errors() == []


def test_a_bus_is_added_beside_one_that_is_written_without_a_list(page, open_site, broker, start_simulator):
    gateway = start_simulator("pm40:1", transport="tcp")
    only_bus = 'buses: {name: panel, port: "${PORT}", baud: 38400, devices: {name: grid, model: pm40, address: 1}}'
    service = open_site(f"mqtt: {{url: '{broker.url}'}}\n{only_bus}\n")
    page.use("Settings")
    page.use("Edit Bus “panel”")
    page.choose("Speed (baud)", "9600")
    page.use("All settings")
    page.use("Check grid")
    page.control("Pause polling and read")
    page.use("Discard")
    page.shows("#setup .pill", "Live", JOB_TIMEOUT)
    page.use("All settings")
    page.use("Add a bus")
    page.adapter_step(gateway.port)
    page.scan_step(1)
    page.check_step("Grid")
    page.save_step("Save")
    page.shows("#meters-count", "2 of 2 online")
    old, new = yaml.safe_load(service.file.read_text())["buses"]
    assert old == yaml.safe_load(only_bus)["buses"]
    assert (new["port"], new["devices"][0]["name"]) == (gateway.port, "grid-2")
    assert page.errors() == []


def test_a_check_ends_when_its_view_is_left(page, open_site, site):
    open_site(site)
    page.use("Settings")
    page.use("Check grid")
    page.shows("#setup [data-point=voltage_l2]", "231", JOB_TIMEOUT)
    requests = page.run("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    job = [url for url in requests if "/api/jobs/" in url][-1].rpartition("/api/")[2]
    page.use("All settings")
    ask = "import('./api.js').then(({get}) => get(arguments[0])).then(arguments[1])"
    until(lambda: page.driver.execute_async_script(ask, job)["state"] == "done", what="the job to end")


def test_a_save_after_somebody_elses_loses_nothing(page, open_site, site):
    service = open_site(site)
    page.use("Settings")
    page.use("Edit grid")
    page.fill("Name", "Mine")
    theirs = site + "log: warning\n"
    service.file.write_text(theirs)
    page.use("Save")
    page.shows("#setup", "somebody else has changed the file")
    assert [text.strip() for text in page.texts(".diff :is(ins, del)")] == ["title: Mine", "log: warning"]
    assert service.file.read_text() == theirs
    page.use("Replace the file with my version")
    page.is_at("Settings")
    assert devices(service)[0]["title"] == "Mine" and PASSWORD in service.file.read_text()


def test_a_broken_file_opens_in_the_editor_which_marks_its_fault(page, open_site, site):
    service = open_site(site.replace("address: 1", "adress: 1"))
    page.keyboard = True
    page.is_at("YAML editor")
    page.shows("#notice", "no meter is being read")
    page.shows(".problems", "adress")
    page.find(".mark[data-line='15']")
    assert PASSWORD not in page.value("The configuration file")
    page.use("Line 15")
    page.press(Keys.RIGHT, "d")
    page.shows("#yaml-state", "No errors")
    page.save()  # Tab leaves the editor
    assert service.file.read_text() == site
    page.use("Status")
    page.shows("#meters-count", "2 of 2 online")
    assert page.texts("#notice") == []
    assert page.errors() == []


def test_the_editor_and_the_forms_share_one_draft(page, open_site, site):
    open_site(site)
    would_warn = "return !dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    page.use("Settings")
    page.use("Edit grid")
    assert not page.run(would_warn)
    page.fill("Name", "Cellar")
    page.use("YAML")
    assert "title: Cellar" in page.value("The configuration file")
    assert page.run(would_warn)
    page.use("The configuration file")
    page.run("document.activeElement.setSelectionRange(1e6, 1e6)")
    page.press("computed: {name: all, sum: grid")
    page.shows("#yaml-state", "to fix")
    page.press("}")
    page.use("Settings")
    page.use("Edit all")
    assert page.value("Cellar") == "+"
    page.choose("solar", "+")
    page.save()
    assert not page.run(would_warn)


def test_the_register_explorer_shows_a_meters_raw_values(page, open_site, site, sim):
    open_site(site.replace("${PORT}", sim.port), width=360)
    page.use("Registers", "#views")
    page.choose("Speed (baud)", "2400")
    page.control("Pause polling and read")
    page.choose("Speed (baud)", "38400")
    page.fill("Meter's address", "2")
    page.choose("Kind", "Input")
    page.fill("Range", "0+2")
    page.press(Keys.ENTER)
    page.shows(".registers tbody tr", "4366")  # 230.0 as a float is 0x43660000
    page.shows(".registers tbody tr", "230")
    page.fill("Range", "30001")
    page.press(Keys.ENTER)
    page.shows(".message[data-tone=bad]", "try another kind")
    assert page.fits_the_window()
    assert page.errors() == []


def test_a_hostile_title_stays_text_in_every_view(page, open_site, site):
    title = "<img src=x onerror=alert(1)><script>document.title='run'</script>" + "W" * 100
    text = (
        site.replace("model: PM40", f'title: "{title}"\n        model: PM40') + "computed: [{name: all, sum: grid}]\n"
    )
    open_site(text, width=360)
    for link in (f"Edit {title}", f"Check {title}", "Edit all", "Add meters"):
        page.use("Settings", "#views")
        page.is_at("Settings")
        page.use(link)
        page.control("Back" if link == "Add meters" else "All settings")
        page.shows("#setup", title)
        assert page.run("return document.querySelectorAll('main img, main script').length") == 0
        assert page.fits_the_window()
    assert page.errors() == []


def test_editing_is_offered_only_with_an_admin_token(page, sim, start_bridge):
    plain, guarded = WebClient(), WebClient()
    bridge = start_bridge({"http": plain.section(), "buses": [sim.bus(device("main", "pm40"))]})
    plain.state("main")
    page.open(plain.url)
    page.shows("#meter-title", "main")
    assert page.texts("#views, #ask-to-edit, #save-bar, #unlock") == []
    bridge.stop()

    http = guarded.section(admin_token="the-admin-token")
    start_bridge({"http": http, "buses": [sim.bus(device("main", "pm40"))]})
    guarded.state("main")
    page.open(guarded.url)
    page.use("Edit settings")
    page.wait(lambda: page.run("return document.activeElement.id") == "token", "the focus on the token")
    page.press("not-the-admin-token", Keys.ENTER)
    page.shows("#unlock", "That token is wrong")
    page.press("the-admin-token", Keys.ENTER)
    page.is_at("Settings")


def test_without_the_token_of_setup_the_page_points_to_its_link(setup_page, start_setup):
    setup_page.open(start_setup().link.partition("#")[0])
    setup_page.shows("#unlock", "open the link that it printed")
