"""A QEMU guest without a network card, whose serial ports lead to simulated meters.

The guest's sshd talks on a virtio-serial port. That one connection carries the tests' commands, and tunnels to and from
loopback ports of the host.
"""

import json
import os
import shlex
import socket
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Self

from harness import Process, Simulator, free_port, until

WORK = Path(os.environ["MACHINE_TEST_DIR"])
# How many seconds a test waits for the guest. Its processor is emulated, and the host may be busy.
GUEST_TIMEOUT = 300.0
ADAPTER = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A10K4XYZ-if00-port0"
UART = "/dev/ttyS1"
# The guest's port that leads to the broker on the host. 1883 stays free for the brokers of the Compose files.
BROKER_PORT = 11883
# These save seconds at each boot. Docker loads its own AppArmor profile all the same.
QUICK_BOOT = "quiet mitigations=off systemd.mask=apparmor.service systemd.ssh_auto=no"
# On a busy host, the kernel can panic if its first timer interrupts come late. It can also measure a far too low speed
# of its processor, and then its clock races and the boot fails. So it is told a likely speed, and takes its time from
# the HPET.
STEADY_CLOCK = "no_timer_check tsc_early_khz=3000000 tsc=unstable"


def make_overlay(file: Path, base: Path) -> Path:
    """Creates a disk that starts as a copy of `base`."""
    base_format = "qcow2" if base.suffix == ".qcow2" else "raw"
    subprocess.run(["qemu-img", "create", "-q", "-f", "qcow2", "-b", base, "-F", base_format, file], check=True)
    return file


class Monitor:
    """A connection to QEMU's machine protocol, QMP."""

    def __init__(self, path: Path) -> None:
        with socket.socket(socket.AF_UNIX) as connection:
            until(lambda: connection.connect_ex(str(path)) == 0, what="QEMU to start")
            connection.settimeout(GUEST_TIMEOUT)
            self._stream = connection.makefile("rw")
        self._stream.readline()  # the greeting
        self.execute("qmp_capabilities")

    def execute(self, command: str, **arguments: object) -> Any:
        print(json.dumps({"execute": command, "arguments": arguments}), file=self._stream, flush=True)
        while "event" in (answer := json.loads(self._stream.readline())):
            pass
        assert "return" in answer, answer
        return answer["return"]

    def close(self) -> None:
        self._stream.close()


class Guest:
    """Runs on `disk`. The meters `usb` are behind the adapter ADAPTER, and `uart` on the 16550 port UART.

    `mqtt_port` and `http_port` are ports of the host that lead to the guest's ports 1883 and 8485.
    """

    def __init__(self, folder: Path, disk: Path, usb: Simulator, uart: Simulator, broker_port: int) -> None:
        self.mqtt_port, self.http_port = free_port(), free_port()
        self._folder = folder
        # The path of a Unix socket has at most 107 bytes, which pytest's folders can exceed.
        self._socket_folder = tempfile.TemporaryDirectory(prefix="guest-")
        self._sockets = Path(self._socket_folder.name)
        self._machine = shlex.split(f"""
            qemu-system-x86_64 -accel tcg -smp 1 -m 1024 -nodefaults -display none -nic none -no-reboot
            -kernel '{WORK}/kernel' -initrd '{WORK}/initrd'
            -append 'root=/dev/vda rootfstype=ext4 rw console=ttyS0 panic=-1 {STEADY_CLOCK} {QUICK_BOOT}'
            -drive 'file={disk},format=qcow2,if=virtio'
            -drive 'file={WORK}/files.img,format=raw,if=virtio,readonly=on'
            -qmp unix:{self._sockets}/qmp,server=on,wait=off
            -chardev socket,id=control,path={self._sockets}/control,server=on,wait=off
            -device virtio-serial -device virtserialport,chardev=control,name=control
            -chardev stdio,id=console -device isa-serial,chardev=console
            -chardev 'serial,id=uart,path={uart.port}' -device isa-serial,chardev=uart
            -chardev 'serial,id=adapter,path={usb.port}' -device qemu-xhci
            -chardev null,id=other
        """)
        self._ssh = ["ssh", "-F", "none", "-S", str(self._sockets / "ssh"), "root@guest"]
        # Now and then, data stays in the virtio-serial port until more follows. Keep-alives push it through.
        connect = shlex.split(f"""
            -M -N -i '{WORK}/key' -o BatchMode=yes -o IdentitiesOnly=yes -o ExitOnForwardFailure=yes
            -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -o KexAlgorithms=curve25519-sha256
            -o ServerAliveInterval=1 -o ServerAliveCountMax={GUEST_TIMEOUT:.0f}
            -o 'ProxyCommand=socat - UNIX-CONNECT:{self._sockets}/control'
            -L 127.0.0.1:{self.mqtt_port}:127.0.0.1:1883 -L 127.0.0.1:{self.http_port}:127.0.0.1:8485
        """)
        self._broker_tunnel = ["-R", f"0.0.0.0:{BROKER_PORT}:127.0.0.1:{broker_port}"]
        self._qemu = Process([], folder / "console.log")
        self._connection = Process([*self._ssh, *connect], folder / "ssh.log")
        self._monitor: Monitor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.cut_power()
        self._socket_folder.cleanup()

    def power_on(self, adapter: bool = True, clock: str = "utc") -> None:
        """Starts the guest without waiting for it. `clock` is what its battery clock says, as for `-rtc base=`."""
        self._qemu.arguments = [*self._machine, "-rtc", f"base={clock}"]
        self._qemu.spawn()
        self._monitor = Monitor(self._sockets / "qmp")
        if adapter:
            self.plug()

    def connect(self) -> None:
        """Waits until the guest takes commands."""

        def sshd_has_the_port() -> bool:
            assert self._qemu.running(), self._qemu.log()
            return any(d["label"] == "control" and d["frontend-open"] for d in self._qmp("query-chardev"))

        # The guest's driver discards what arrives before that.
        until(sshd_has_the_port, GUEST_TIMEOUT, "the guest to boot")
        (self._sockets / "ssh").unlink(missing_ok=True)
        self._connection.spawn()
        until(lambda: (self._sockets / "ssh").exists() or not self._connection.running(), GUEST_TIMEOUT, "ssh")
        assert self._connection.running(), self._connection.log()

    def open_broker_tunnel(self) -> None:
        subprocess.run([*self._ssh, "-O", "forward", *self._broker_tunnel], check=True, timeout=GUEST_TIMEOUT)

    def close_broker_tunnel(self) -> None:
        """Refuses new connections to the broker. Those that are open stay so."""
        subprocess.run([*self._ssh, "-O", "cancel", *self._broker_tunnel], check=True, timeout=GUEST_TIMEOUT)

    def boot(self, adapter: bool = True) -> None:
        """Starts the guest, and waits until systemd has started every unit and udev has named the adapter."""
        self.power_on(adapter)
        self.connect()
        self.open_broker_tunnel()
        self.run(
            "until [ -S /run/dbus/system_bus_socket ]; do sleep 1; done; systemctl is-system-running --wait || true"
        )
        if adapter:
            self.run(f"until [ -e {ADAPTER} ]; do sleep 0.2; done")

    def cut_power(self) -> None:
        """Kills QEMU. Whatever the guest has not written to its disk is lost."""
        self._qemu.kill()
        self._connection.kill()
        if self._monitor:
            self._monitor.close()
            self._monitor = None

    def shut_down(self) -> None:
        self.run("systemctl poweroff --no-block", check=False)
        assert self._qemu.wait(GUEST_TIMEOUT) == 0
        self.cut_power()

    def is_connected(self) -> bool:
        return self._connection.running()

    def _qmp(self, command: str, **arguments: object) -> Any:
        assert self._monitor, "the guest is off"
        return self._monitor.execute(command, **arguments)

    def plug(self) -> None:
        self._qmp("device_add", driver="usb-serial", id="adapter", chardev="adapter", serial="A10K4XYZ")

    def unplug(self) -> None:
        self._qmp("device_del", id="adapter")

    def plug_another_adapter(self) -> None:
        """Plugs in an adapter without meters, which takes the lowest free number."""
        self._qmp(
            "device_add",
            driver="usb-serial",
            id="other",
            chardev="other",
            serial="B20L5ABC",
            **{"always-plugged": True},
        )
        self.run(f"until [ -e {ADAPTER.replace('A10K4XYZ', 'B20L5ABC')} ]; do sleep 0.2; done")

    def run(self, script: str, check: bool = True, stdin: bytes = b"") -> str:
        """Runs shell commands as root, up to the first that fails, and returns both output streams."""
        command = [*self._ssh, "-o", "ProxyCommand=false", f"set -e\n{script}"]
        done = subprocess.run(
            command, input=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=GUEST_TIMEOUT
        )
        output = done.stdout.decode(errors="replace").strip()
        assert not check or done.returncode == 0, f"status {done.returncode} from:\n{script}\n{output}"
        return output

    def write(self, path: str, content: str | bytes) -> None:
        """Writes into a file, which keeps its owner and mode."""
        self.run(f"cat >{path}", stdin=content.encode() if isinstance(content, str) else content)

    def start(self, script: str) -> Process:
        """Runs shell commands on a terminal, without waiting. `child.stdin` of the result is the keyboard."""
        # ssh has no terminal here whose settings it could copy, so Ctrl+C works only after `stty sane`.
        command = [*self._ssh, "-o", "ProxyCommand=false", "-tt", f"set -e; stty sane\n{script}"]
        terminal = Process(command, self._folder / "terminal.log")
        terminal.spawn(stdin=subprocess.PIPE)
        return terminal
