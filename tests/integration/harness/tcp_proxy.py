"""The listening socket and thread that BrokerProxy and OneRequestGateway share."""

import socket
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self
from urllib.parse import urlsplit


class TcpProxy(ABC):
    """Listens on a free loopback port in front of the server at `upstream_url`. Clients connect to `url` instead."""

    def __init__(self, upstream_url: str) -> None:
        upstream = urlsplit(upstream_url)
        self._upstream_port = upstream.port or 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"{upstream.scheme}://127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._serve_until_closed, daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)  # makes accept() raise OSError, which ends the thread
        self._listener.close()

    def _serve_until_closed(self) -> None:
        with suppress(OSError):
            self._serve()

    @abstractmethod
    def _serve(self) -> None:
        """Calls `_accept()` in a loop and handles each client."""

    def _accept(self) -> socket.socket:
        return self._listener.accept()[0]

    def _connect_upstream(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self._upstream_port))
