"""The Debian package under a running systemd. The guest has no source tree."""

import json

from guest import ADAPTER, BROKER_PORT, GUEST_TIMEOUT
from installation import CONFIG, STORE, configuration, documented

from harness import until
from harness.preload import build_preload_library
from harness.setup_bridge import Editor


def test_the_service_is_installed_starts_works_stops_and_is_removed(boot, plain_disk):
    site = boot(plain_disk)
    guest = site.guest
    guest.run("apt install -y /files/new.deb")
    assert site.service("ActiveState") == "inactive"
    site.start_service(configuration(serve=[{"listen": "127.0.0.1:502", "bus": "usb"}]))
    assert site.service("ActiveState") == "active"
    assert site.service("StatusText").startswith("2 devices")
    site.expect_both_to_work()
    assert guest.run(f"ps -o user:20= -p {site.service('MainPID')}") == "meterbridge"
    assert "0100007F:01F6" in guest.run("cat /proc/net/tcp"), "the service does not listen on port 502"
    assert "230" in guest.run("meterbridge read --device main voltage_l1")
    assert guest.run("journalctl -q -p warning -u meterbridge") == ""

    mark = site.client.mark()
    guest.run("systemctl stop meterbridge")
    assert site.service("Result") == "success"
    site.wait_for_availability("bridge", "offline", mark)

    guest.run("systemctl start meterbridge; apt purge -y meterbridge")
    assert guest.run("pgrep meterbridge; find /etc /var/lib -name '*meterbridge*'", check=False) == ""


def test_a_reload_takes_a_valid_file_and_refuses_a_faulty_one(boot, package_disk):
    site = boot(package_disk)
    site.start_service(configuration())
    site.expect_reading("main")
    process = site.service("MainPID")

    site.guest.write(CONFIG, configuration({"name": "garage"}))
    site.guest.run("systemctl reload meterbridge")
    site.expect_to_work("garage")

    site.guest.write(CONFIG, configuration({"model": "pm41"}))
    site.guest.run("! systemctl reload meterbridge")
    site.wait_for_journal(r"meterbridge.yaml:\d+:\d+: .*pm41")
    site.expect_to_work("garage")
    assert site.service("MainPID") == process

    # A restart would not mend the file, so systemd gives up.
    site.guest.run("! systemctl restart meterbridge")
    assert [site.service(key) for key in ("SubState", "ExecMainStatus", "NRestarts")] == ["failed", "2", "0"]


def test_systemd_restarts_the_service_after_a_stuck_thread_and_after_a_crash(boot, package_disk, tmp_path):
    site = boot(package_disk)
    site.guest.write("/usr/local/lib/stall.so", build_preload_library("stall", tmp_path).read_bytes())
    site.guest.write("/etc/default/meterbridge", "LD_PRELOAD=/usr/local/lib/stall.so\nSTALL_SERIAL=1\n")
    site.start_service(configuration())
    site.wait_for_journal("stalled on the serial port")
    site.guest.run("rm /etc/default/meterbridge")
    site.expect_both_to_work()
    site.wait_for_journal(r"(?s)a thread is stuck.*Failed with result 'watchdog'")
    assert site.service("NRestarts") == "1"

    assert site.command({"value": "ON", "for": "20s"})["ok"]
    site.guest.run("systemctl kill --signal KILL meterbridge")
    site.wait_for_relay(False)
    assert site.service("NRestarts") == "2"


def test_an_upgrade_from_1_0_0_keeps_the_backlog_and_a_pending_switch_back(boot, plain_disk):
    site = boot(plain_disk)
    guest = site.guest

    def sql(query):
        return guest.run(f'sudo -u meterbridge sqlite3 -json -cmd ".timeout 60000" {STORE} "{query}"')

    guest.run("apt install -y /files/old.deb")
    assert guest.run("meterbridge --version").endswith("1.0.0")
    site.start_service(configuration())
    site.expect_both_to_work()
    assert site.command({"value": "ON", "for": "1h"})["ok"]
    due = int(guest.run("date +%s")) + 3600
    site.begin_broker_outage()
    until(lambda: sql("SELECT 1 FROM backlog LIMIT 1 OFFSET 60"), GUEST_TIMEOUT, "a backlog")
    assert json.loads(sql("PRAGMA user_version")) == [{"user_version": 1}]
    stored = {(row["topic"], row["payload"]) for row in json.loads(sql("SELECT topic, payload FROM backlog"))}
    old_process = site.service("MainPID")

    guest.run("apt install -y /files/new.deb")
    assert site.service("MainPID") not in (old_process, "0")
    assert guest.run(f"cat {CONFIG}") == configuration().strip()
    mark = site.client.mark()
    guest.open_broker_tunnel()

    def delivered():
        return {(m.topic.removeprefix("meterbridge/"), m.text) for m in site.client.messages("#", mark)}

    until(lambda: stored <= delivered(), GUEST_TIMEOUT, "the backlog of 1.0.0")
    site.wait_for("main/state/totals", mark, active_energy_import_continuous=12000)
    assert site.usb.get("relay_1") is True

    # The timer ends at its stored time of day, so there is no need to wait for the hour.
    guest.run(f"date --set @{due - 10}")
    site.wait_for("main/event", mark, event_type="switched_back")
    assert site.usb.get("relay_1") is False
    site.expect_both_to_work()
    assert site.service("NRestarts") == "0"


def test_the_documented_set_up_in_the_browser(boot, package_disk):
    site = boot(package_disk)
    guest = site.guest
    terminal = guest.start(documented("Set-up in the browser"))
    [adapter] = [a for a in site.editor(terminal.log).get("/api/adapters").json if "USB" in a["device"]]
    assert adapter["path"] == ADAPTER
    site.set_up_in_browser(terminal.log, ADAPTER, f"mqtt://127.0.0.1:{BROKER_PORT}")
    site.expect_to_work()
    print("\x03", end="", file=terminal.child.stdin, flush=True)  # Ctrl+C
    assert terminal.wait(GUEST_TIMEOUT) == 0

    guest.run("systemctl enable --now meterbridge")
    site.expect_to_work()

    # Editing while the service runs, inside its sandbox.
    guest.run(f"chown meterbridge: /etc/meterbridge {CONFIG}")
    guest.write(CONFIG, guest.run(f"cat {CONFIG}") + "\n" + documented("Set-up in the browser", 1))
    guest.run("systemctl reload meterbridge")
    site.wait_for_journal("reloaded")
    editor = Editor("a-long-secret-of-your-own", guest.http_port)
    saved = editor.save(editor.get("/api/config").text.replace("name: main", "name: garage"))
    assert saved.status == 200, saved.text
    site.expect_to_work("garage")
