"""The bridge's HTTP side."""

import http.client
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .process import PATIENCE, free_port, until


@dataclass
class Response:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self) -> Any:
        return json.loads(self.text)


class Web:
    """A free port to give a bridge as `"http": web.section(...)`, and a client of it that sends `token`."""

    def __init__(self, token: str = "", port: int | None = None) -> None:
        self.token = token
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}/"

    def section(self, **more: object) -> dict[str, object]:
        return {"listen": f"127.0.0.1:{self.port}", **({"token": self.token} if self.token else {}), **more}

    def request(self, method: str, path: str, body: Any = None, headers: Mapping[str, str] | None = None) -> Response:
        login = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path, body, {**login, **(headers or {})})
            response = connection.getresponse()
            return Response(response.status, response.headers, response.read().decode())
        finally:
            connection.close()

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
        """A group's latest state, as soon as there is one."""
        until(self.is_up, what=f"port {self.port} to open")
        return until(lambda: self.get(f"/api/devices/{name}").json.get("state", {}).get(group), what=f"{name} {group}")
