"""The kernel's drivers for an FTDI adapter and a 16550 port, under the packaged service."""

from guest import ADAPTER, UART
from installation import configuration


def test_the_bridge_sets_up_both_drivers_and_keeps_other_programs_out(boot, package_disk):
    site = boot(package_disk)
    guest = site.guest
    driver = "/sys/bus/usb-serial/devices/ttyUSB0"
    assert guest.run(f"realpath {driver}/driver").endswith("/ftdi_sio")
    assert "1: uart:16550A" in guest.run("cat /proc/tty/driver/serial")

    # A real adapter starts with this, and QEMU's does not.
    guest.run(f"echo 16 >{driver}/latency_timer")
    # What an earlier program may leave behind.
    guest.run(f"for port in {ADAPTER} {UART}; do stty -F $port 300 crtscts ixon echo; done")
    site.start_service(configuration())
    site.expect_both_to_work()
    assert guest.run(f"cat {driver}/latency_timer") == "1"
    assert {"19200", "parenb", "-parodd", "cs8", "-crtscts"} <= set(guest.run(f"stty -a -F {UART}").split())
    for port in (ADAPTER, UART):
        assert "Device or resource busy" in guest.run(f"! sudo -u nobody -g dialout stty -F {port}")


def test_the_adapter_is_pulled_for_a_second_for_a_minute_and_returns_under_another_number(boot, package_disk):
    site = boot(package_disk)
    site.start_service(configuration())
    site.expect_both_to_work()
    process, mark = site.service("MainPID"), site.client.mark()
    site.expect_to_survive_replugging(1)
    site.expect_to_survive_replugging(60)
    site.wait_for_journal(r"(?s)relay_1 could not be switched back.*relay_1 switched back to false")
    site.renumber_adapter()
    site.expect_both_to_work()
    assert site.service("MainPID") == process
    assert site.client.messages("meterbridge/cellar/availability", mark) == []


def test_the_adapter_is_absent_at_boot(boot, package_disk):
    site = boot(package_disk)
    site.start_service(configuration())
    site.guest.shut_down()
    site.guest.boot(adapter=False)
    site.expect_to_work("cellar", site.uart)
    site.wait_for_journal(f"cannot open {ADAPTER}: .*Plug the adapter in")
    assert site.guest.run("journalctl -b -u meterbridge -p err -o cat").startswith("error   usb: cannot open")
    assert "ftdi_sio" not in site.guest.run("lsmod")
    site.guest.plug()
    site.expect_to_work("main")
    assert site.service("NRestarts") == "0"
