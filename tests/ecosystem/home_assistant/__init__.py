"""The Home Assistant that tests/ecosystem/run has installed, seen through its REST API."""

import json
import os
import re
import urllib.request
from pathlib import Path

from harness import WAIT_TIMEOUT, Process, free_port, until

# Home Assistant is slow to handle a thousand entities.
SLOW_TIMEOUT = 8 * WAIT_TIMEOUT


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
        until(lambda: "token " in self.log()[before:] or not self.running(), SLOW_TIMEOUT, "Home Assistant to start")
        assert self.running(), self.log()
        self.token = re.findall(r"^token (\S+)", self.log(), re.MULTILINE)[-1]

    def wait(self, seconds=SLOW_TIMEOUT):
        return super().wait(seconds)

    def api(self, path, body=None):
        data = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}/api/{path}", data, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=SLOW_TIMEOUT
        ) as response:
            return json.load(response)

    def call(self, service, entity, **data):
        self.api("services/" + service.replace(".", "/"), {"entity_id": entity, **data})

    def states(self):
        return {state["entity_id"]: state for state in self.api("states")}

    def registry(self, kind="entities"):
        return self.api(f"test/registry/{kind}")

    def changes(self, entity):
        """All states of an entity since Home Assistant started, including brief ones that `wait_for` may miss."""
        return self.api(f"test/changes/{entity}")

    def booked(self, sensor):
        """The `sum` of a sensor's statistics up to now, in its unit. The sensor's first state counts as 0."""
        return round(self.api("test/sums", [sensor])[sensor], 6)

    def wait_for(self, entity, wanted):
        """Waits until an entity's state is the text or number wanted, and returns its attributes."""
        seen = {}

        def matches():
            try:
                seen.update(self.api(f"states/{entity}"))
                return type(wanted)(seen["state"]) == wanted
            except (urllib.error.HTTPError, ValueError):
                return False

        try:
            until(matches, SLOW_TIMEOUT)
        except AssertionError:
            raise AssertionError(f"{entity} is {seen.get('state')!r}, not {wanted!r}") from None
        return seen["attributes"]

    def problems(self, after=0):
        """The logged warnings and errors, except those that a busy machine causes."""
        lines = re.findall(r"^(?:WARNING|ERROR|CRITICAL) .*", self.log()[after:], re.MULTILINE)
        return [line for line in lines if not re.search(r"is taking over|took [\d.]+ seconds|No ACK from", line)]
