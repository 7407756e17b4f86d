"""`meterbridge setup` and the editors' routes, without a browser. tests/ecosystem has the page itself."""

import subprocess

import yaml

from harness import ROOT, device, free_port, meterbridge, until
from harness.setup_bridge import Editor
from harness.web_client import WebClient

FAST = {"all": "off", "live": "100ms"}


def config_text(url, *buses, **mqtt):
    return yaml.safe_dump({"mqtt": {"url": url, **mqtt}, "buses": list(buses)}, sort_keys=False)


def reading(result, name):
    return next(entry["value"] for entry in result["readings"] if entry["name"] == name)


def test_from_no_file_to_a_published_reading(start_simulator, start_setup, broker):
    sim = start_simulator("sdm630:2")
    sim.install(reversed_ct=[2])
    bridge = start_setup()
    editor = bridge.editor
    status = editor.get("/api/status").json
    assert (status["editing"], status["configuration"], status["running"]) == ("on", "missing", False)
    assert WebClient(port=editor.port).get("/api/config").status == 401
    empty = editor.get("/api/config")
    assert empty.text == ""
    models = {model["name"]: model for model in editor.get("/api/models").json}
    assert (models["sdm630"]["bauds"][0], models["sdm630"]["phases"]) == (9600, 3)
    assert [setting["name"] for setting in models["dtsu666"]["scale_settings"]] == ["ct_ratio", "pt_ratio"]

    scan = editor.run_job("scan", port=sim.port, baud=sim.baud, format="8N1", addresses="1-3")
    (found,) = scan["result"]["responders"][0]["devices"]
    assert (found["model"], found["address"]) == ("sdm630", 2)
    draft = config_text(broker.url, sim.bus({**found, "name": "grid"}))
    assert editor.run_job("broker", text=draft)["result"] == {"url": broker.url, "version": "5", "warnings": []}

    examining = editor.start_job("examine", text=draft, device="grid")
    seen = editor.wait_for_job(examining, lambda result: result["findings"])["result"]
    assert float(reading(seen, "active_power_l2")) < 0
    (cure,) = next(finding["settings"] for finding in seen["findings"] if finding["settings"])
    edit = {"op": "set", "path": ["buses", 0, "devices", 0, *cure["path"]], "value": cure["value"]}
    cured = editor.post("/api/config/check", text=draft, edits=[edit]).json
    assert cured["valid"] and not bridge.config_file.exists()

    # The job still has the port, and saving takes it away.
    assert editor.save(cured["text"], **{"If-Match": empty.headers["ETag"]}).status == 200
    assert [entry["name"] for entry in editor.get("/api/devices").json] == ["grid"]
    assert editor.get(examining).json["state"] == "failed"
    assert bridge.state("grid")["active_power_l2"] > 0
    assert bridge.config_file.read_text() == cured["text"]
    assert any("grid: online" in line["text"] for line in editor.get("/api/log").json)

    # Now the running bus has the port. An SDM630 sends 230 V as the float 0x4366 0x0000.
    registers = editor.run_job("registers", port=sim.port, address=2, table="input", range="0+2")["result"]
    assert dict(zip(registers["columns"], registers["rows"][0]["values"], strict=True))["u16"] == str(0x4366)
    assert not registers["pauses_polling"]


def test_a_broken_file_is_served_with_its_fault_and_can_be_mended(start_simulator, start_setup, broker):
    sim = start_simulator("pm40:1")
    good = config_text(broker.url, sim.bus(device("main", "pm40", poll=FAST)), username="u", password="s3cret-word")
    bridge = start_setup(good.replace("model: pm40", "model: pm400"))
    editor = bridge.editor
    assert editor.get("/api/status").json["configuration"] == "broken"
    shown = editor.get("/api/config").text
    refused = editor.save(shown)
    assert refused.status == 422 and "s3cret" not in shown + refused.text
    (problem,) = refused.json["problems"]
    assert "pm400" in shown.splitlines()[problem["line"] - 1] and 'did you mean "pm40"' in problem["message"]

    assert editor.save(shown.replace("pm400", "pm40")).status == 200
    assert bridge.config_file.read_text() == good
    assert bridge.state("main")["voltage_l1"] == 230


def test_a_file_that_is_mended_outside_the_page_starts_the_bridge(start_simulator, start_setup):
    bridge = start_setup("buses: [")
    bridge.configure({"buses": [start_simulator("pm40:1").bus(device("main", "pm40", poll=FAST))]})
    assert bridge.state("main")["voltage_l1"] == 230
    # The file says `http: off`, which does not take the page away.
    assert bridge.editor.get("/api/status").json["running"]


def test_run_edits_with_the_admin_token_and_refuses_an_older_version(start_meter):
    editor = Editor("the-admin-token")
    http = {"listen": f"127.0.0.1:{editor.port}", "token": "the-ordinary-token", "admin_token": editor.token}
    _, bridge = start_meter(top={"http": http}, title="Old")
    before = editor.get("/api/config")
    assert "-token" not in before.text
    changed = before.text.replace("title: Old", "title: New")
    assert Editor("the-ordinary-token", editor.port).save(changed).status == 401

    # A proxy that compresses marks the tag as weak.
    assert editor.save(changed, **{"If-Match": "W/" + before.headers["ETag"]}).status == 200
    assert editor.get("/api/devices/main").json["title"] == "New"
    assert editor.save(before.text, **{"If-Match": before.headers["ETag"]}).status == 412

    # Moving the page to a port that is taken would lock the editor out.
    refused = editor.save(changed.replace(f":{editor.port}", f":{bridge.broker.port}"))
    assert refused.status == 422 and "the page cannot move" in refused.json["message"]

    assert bridge.command("main", "relay_1", {"value": "ON", "for": "1h"})["ok"]
    for key, value, warnings in [("name", "renamed", 0), ("allow", [], 1), ("address", 2, 1)]:
        edit = {"op": "set", "path": ["buses", 0, "devices", 0, key], "value": value}
        problems = editor.post("/api/config/check", text=changed, edits=[edit]).json["problems"]
        assert sum("waiting to be switched back" in problem["message"] for problem in problems) == warnings

    bridge.reload(bridge.config_file.read_text() + "nonsense: 1\n")
    until(lambda: editor.get("/api/status").json["configuration"] == "broken")
    assert bridge.next_state("main")["voltage_l1"] == 230


def test_a_job_knows_the_running_gateway_by_another_host_name(start_simulator, start_setup):
    sim = start_simulator("pm40:1", transport="rtu+tcp")
    bridge = start_setup({"buses": [sim.bus(device("main", "pm40", poll=FAST))]})
    scan = bridge.editor.run_job("scan", port=sim.port.replace("127.0.0.1", "localhost"), addresses="1")
    assert scan["result"]["responders"][0]["configured_as"] == "main"


def test_inside_the_addon_a_file_without_a_broker_is_checked(tmp_path):
    file = tmp_path / "meterbridge.yaml"
    file.write_text("buses: [{name: a, port: /dev/ttyUSB9, devices: [{name: main, model: pm40, address: 1}]}]")
    assert meterbridge("check", "--config", file).returncode == 2
    assert meterbridge("check", "--config", file, env={"SUPERVISOR_TOKEN": "any"}).returncode == 0


def test_the_broker_test_names_what_is_wrong(start_setup, start_broker, tmp_path):
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "meters", "right"], check=True)
    rules = ROOT / "examples" / "mosquitto" / "acl"
    guarded = start_broker(f"allow_anonymous false\npassword_file {passwords}\nacl_file {rules}")
    editor = start_setup().editor

    def outcome(url, **mqtt):
        job = editor.run_job("broker", text=config_text(url, **mqtt))
        return job["message"] or job["state"]

    assert outcome(guarded.url, username="meters", password="right") == "done"
    assert "password" in outcome(guarded.url, username="meters", password="wrong")
    assert "other/#" in outcome(guarded.url, username="meters", password="right", prefix="other")
    assert "refused" in outcome(f"mqtt://127.0.0.1:{free_port()}")
    assert "s3cret" not in outcome(f"ws://127.0.0.1:{free_port()}/mqtt?token=s3cret")
    assert editor.post("/api/jobs/broker", text="mqtt: {url: localhost}").status == 422
    assert not any("Trying again" in line["text"] for line in editor.get("/api/log").json)


def test_bad_requests_and_a_busy_port_are_refused_with_the_cause(start_setup, tmp_path):
    editor = start_setup().editor
    for kind, body, cause in [
        ("scan", {}, "port is missing"),
        ("scan", {"port": "COM3"}, "is not a port"),
        ("scan", {"port": "/dev/ttyUSB9", "baud": "fast"}, "300 to 4000000"),
        ("scan", {"port": "/dev/ttyUSB9", "addresses": "0-300"}, "1-255"),
        ("registers", {"port": "/dev/ttyUSB9", "address": 1, "range": "9-1"}, "is not a range"),
        ("examine", {"text": 5}, "text is missing"),
    ]:
        response = editor.post(f"/api/jobs/{kind}", **body)
        assert response.status == 400 and cause in response.json["message"], response.text
    assert editor.request("POST", "/api/config/check", "[" * 100_000).status == 400
    assert editor.get("/api/jobs/none").status == 404

    second = meterbridge("setup", "--config", tmp_path / "other.yaml", "--listen", f"127.0.0.1:{editor.port}")
    assert second.returncode == 1 and "--listen" in second.stderr


def test_setup_warns_at_once_if_it_could_not_save(start_setup, unprivileged, tmp_path):
    bridge = start_setup()
    assert "able to save" not in bridge.log()
    bridge.stop()
    locked = tmp_path / "locked"
    locked.mkdir(mode=0o500)
    file = locked / "new" / "site.yaml"
    bridge.arguments[bridge.arguments.index(str(bridge.config_file))] = str(file)
    unprivileged(bridge)
    bridge.start()
    assert f"the page will not be able to save: cannot write {file}: permission denied" in bridge.log()
