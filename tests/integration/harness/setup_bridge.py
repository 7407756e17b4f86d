"""Runs `meterbridge setup`, and uses the routes that only an editor may use."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .bridge import Bridge, Config
from .broker import Broker
from .client import Client
from .process import SANITIZED, WAIT_TIMEOUT, until
from .web_client import Response, WebClient


class Editor(WebClient):
    def save(self, text: str, **headers: str) -> Response:
        return self.request("PUT", "/api/config", text.encode(), headers)

    def post(self, path: str, **body: object) -> Response:
        return self.request("POST", path, json.dumps(body))

    def start_job(self, kind: str, **body: object) -> str:
        """Returns the job's path."""
        response = self.post(f"/api/jobs/{kind}", **body)
        assert response.status == 202, response.text
        return f"/api/jobs/{response.json['id']}"

    def wait_for_job(self, path: str, has_enough: Callable[[Any], object] = lambda result: False) -> Any:
        """Returns the job's status once it has ended, or once it has a result that satisfies `has_enough`."""

        def status() -> Any:
            job = self.get(path).json
            return job if job["state"] != "running" or (job["result"] and has_enough(job["result"])) else None

        # A scan reads and tries every model, which takes a sanitized program many seconds of CPU time.
        return until(status, WAIT_TIMEOUT * (4 if SANITIZED else 1), f"the job {path}")

    def run_job(self, kind: str, **body: object) -> Any:
        return self.wait_for_job(self.start_job(kind, **body))


class SetupBridge(Bridge):
    """After `start()`, `link` is the link that it has printed, and `editor` has the token from that link."""

    def __init__(
        self, folder: Path, config: Config | None, broker: Broker, client: Client, env: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(folder, config or "", broker, client, env, start=False)
        if config is None:
            self.config_file.unlink()
        self.editor = Editor()
        self.link = ""
        self.arguments[1] = "setup"
        self.arguments += ["--listen", f"127.0.0.1:{self.editor.port}"]

    def start(self) -> None:
        logged = len(self.log())
        super().start()
        self.link, self.editor.token = self.wait_for_log(r"(http://\S+#token=(\w+))\n", after=logged).groups()
