"""The Home Assistant that tests/ecosystem/run has installed, seen through its REST API."""

import json
import os
import re
import urllib.request
from pathlib import Path

from harness import PATIENCE, Process, free_port, until

# It takes a while over a thousand entities.
SLOW = 8 * PATIENCE


class HomeAssistant(Process):
    def __init__(self, folder, broker):
        assert "HOMEASSISTANT_FOLDER" in os.environ, "Home Assistant is not installed; run scripts/test ecosystem"
        python = Path(os.environ["HOMEASSISTANT_FOLDER"]) / "bin" / "python"
        self.port = free_port()
        super().__init__(
            [python, Path(__file__).with_name("server.py"), folder, self.port, broker.port], folder / "log"
        )
        (folder / "configuration.yaml").touch()
        self.start()

    def start(self):
        before = len(self.log())
        self.spawn()
        until(lambda: "token " in self.log()[before:] or not self.running(), SLOW, "Home Assistant to start")
        assert self.running(), self.log()
        self.token = re.findall(r"^token (\S+)", self.log(), re.MULTILINE)[-1]

    def wait(self, seconds=SLOW):
        return super().wait(seconds)

    def api(self, path, body=None):
        data = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}/api/{path}", data, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=SLOW) as response:
            return json.load(response)

    def call(self, service, entity, **data):
        self.api("services/" + service.replace(".", "/"), {"entity_id": entity, **data})

    def states(self):
        return {state["entity_id"]: state for state in self.api("states")}

    def registry(self, kind="entities"):
        return self.api(f"test/registry/{kind}")

    def changes(self, entity):
        """All its states since Home Assistant started. `wait_for` may miss one that does not last."""
        return self.api(f"test/changes/{entity}")

    def wait_for(self, entity, wanted):
        """An entity's attributes, once its state is the text or number wanted."""
        seen = {}

        def is_so():
            try:
                seen.update(self.api(f"states/{entity}"))
                return type(wanted)(seen["state"]) == wanted
            except (urllib.error.HTTPError, ValueError):
                return False

        try:
            until(is_so, SLOW)
        except AssertionError:
            raise AssertionError(f"{entity} is {seen.get('state')!r}, not {wanted!r}") from None
        return seen["attributes"]

    def complaints(self, after=0):
        """Warnings and errors, but for those of a loaded machine."""
        lines = re.findall(r"^(?:WARNING|ERROR|CRITICAL) .*", self.log()[after:], re.MULTILINE)
        return [line for line in lines if not re.search(r"is taking over|took [\d.]+ seconds|No ACK from", line)]
