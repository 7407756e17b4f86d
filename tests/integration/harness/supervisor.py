"""A mock of the one request that an add-on sends to Home Assistant's Supervisor: GET /services/mqtt.

Its answers follow supervisor/api/services.py of August 2026.
"""

import json
import secrets
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Self


class LocalServer(ThreadingHTTPServer):
    """Serves on a free port of 127.0.0.1 for the length of a `with` block."""

    request_queue_size = 128  # a browser opens more connections at once than the default of 5

    def __init__(self, handler: type[BaseHTTPRequestHandler]) -> None:
        super().__init__(("127.0.0.1", 0), handler)

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        self.shutdown()
        self.server_close()


class Supervisor(LocalServer):
    """Has no broker until `offer()`. `statuses` lists those of its answers so far."""

    def __init__(self) -> None:
        super().__init__(_ServiceRequest)
        self.address = f"127.0.0.1:{self.server_port}"
        self.statuses: list[int] = []
        self.service: dict[str, object] | None = None
        self.renew_token()

    def renew_token(self) -> str:
        """An add-on gets a new token each time that it starts."""
        self.token = secrets.token_hex(56)
        return self.token

    def offer(self, port: int, **login: str) -> None:
        """What the Mosquitto add-on does when it starts. `login` is `username` and `password`, or nothing."""
        self.service = {"host": "127.0.0.1", "port": port, "ssl": False, "protocol": "3.1.1", **login}

    def withdraw(self) -> None:
        self.service = None

    def answer(self, path: str, authorization: str | None) -> tuple[int, object]:
        service = self.service
        if authorization != f"Bearer {self.token}":
            return 401, {"result": "error", "message": "Unauthorized"}
        if path != "/services/mqtt":
            return 403, {"result": "error", "message": "Forbidden"}
        if service is None:
            return 400, {"result": "error", "message": "Service not enabled"}
        return 200, {"result": "ok", "data": {**service, "addon": "core_mosquitto"}}


class _ServiceRequest(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    server: Supervisor

    def do_GET(self) -> None:
        status, answer = self.server.answer(self.path, self.headers["Authorization"])
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)
        self.server.statuses.append(status)

    def log_message(self, *_: object) -> None:
        pass
