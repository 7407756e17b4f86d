"""A client for the bridge's HTTP server."""

import http.client
import json
import select
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from .process import WAIT_TIMEOUT, free_port, until


@dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self) -> Any:
        return json.loads(self.text)


@dataclass
class PendingRequest:
    connection: http.client.HTTPConnection

    def is_answered(self) -> bool:
        return bool(select.select([self.connection.sock], [], [], 0)[0])

    def response(self) -> Response:
        with closing(self.connection):
            response = self.connection.getresponse()
            return Response(response.status, response.headers, response.read().decode())


class WebClient:
    """Picks a free port, which a bridge gets through `"http": web.section()`, and sends requests to it with `token`."""

    def __init__(self, token: str = "", port: int | None = None) -> None:
        self.token = token
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}/"

    def section(self, **more: object) -> dict[str, object]:
        return {"listen": f"127.0.0.1:{self.port}", **({"token": self.token} if self.token else {}), **more}

    def send(
        self, method: str, path: str, body: Any = None, headers: Mapping[str, str] | None = None
    ) -> PendingRequest:
        """Sends a request without waiting for the response. This also works while the bridge is paused."""
        login = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=WAIT_TIMEOUT)
        try:
            connection.request(method, path, body, {**login, **(headers or {})})
        except OSError:
            connection.close()
            raise
        return PendingRequest(connection)

    def request(self, method: str, path: str, body: Any = None, headers: Mapping[str, str] | None = None) -> Response:
        return self.send(method, path, body, headers).response()

    def get(self, path: str, **headers: str) -> Response:
        return self.request("GET", path, headers=headers)

    def set(self, name: str, point: str, body: Any, headers: Mapping[str, str] | None = None) -> Response:
        return self.request("POST", f"/api/devices/{name}/set/{point}", body, headers)

    def is_up(self) -> bool:
        try:
            return self.get("/healthz").status == 200
        except ConnectionError:
            return False

    def state(self, name: str, group: str = "live") -> Any:
        """Waits until the API has a state for the group, and returns it."""
        until(self.is_up, what=f"port {self.port} to open")
        return until(lambda: self.get(f"/api/devices/{name}").json.get("state", {}).get(group), what=f"{name} {group}")
