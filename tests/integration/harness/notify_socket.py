"""Receives the bridge's sd_notify messages in place of systemd."""

import socket
from typing import Self

from .process import WAIT_TIMEOUT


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

    def receive(self, seconds: float = WAIT_TIMEOUT) -> dict[str, str]:
        """The next message as a dict, such as {"READY": "1"}. Empty if none arrives within `seconds`."""
        self._socket.settimeout(seconds)
        try:
            lines = self._socket.recv(4096).decode().splitlines()
        except TimeoutError:
            return {}
        return dict(line.split("=", 1) for line in lines)
