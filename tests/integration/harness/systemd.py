"""What stands in for systemd, and for the faults that it guards against."""

import socket
import subprocess
from pathlib import Path
from typing import Self

from .process import PATIENCE, ROOT


class NotifySocket:
    """The socket that $NOTIFY_SOCKET names: a path, or @ and an abstract name."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind("\0" + address[1:] if address.startswith("@") else address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._socket.close()

    def receive(self, seconds: float = PATIENCE) -> dict[str, str]:
        """The assignments of the next datagram; none if it does not come."""
        self._socket.settimeout(seconds)
        try:
            lines = self._socket.recv(4096).decode().splitlines()
        except TimeoutError:
            return {}
        return dict(line.split("=", 1) for line in lines)


def build_stall_library(folder: Path) -> Path:
    """stall.c, for LD_PRELOAD."""
    library = folder / "stall.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, ROOT / "tests/integration/harness/stall.c"], check=True)
    return library
