"""A gateway that takes one request for each connection."""

import socket
import threading
import time
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit


class CurtGateway:
    """Stands in front of the simulator at `behind`, and hangs up `lag` seconds after each reply."""

    def __init__(self, behind: str, lag: float) -> None:
        self._behind = urlsplit(behind)
        self._lag = lag
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"{self._behind.scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _serve(self) -> None:
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._behind.port or 0)) as far:
            while True:
                with self._listener.accept()[0] as near, suppress(OSError):
                    if request := near.recv(4096):
                        far.sendall(request)
                        near.sendall(far.recv(4096))
                        time.sleep(self._lag)
