"""Prints what the integrations under test need, by the manifests of the Home Assistant in the folder given."""

import json
import sys
from pathlib import Path

# MQTT's configuration flow imports hassio, whether or not there is a Supervisor.
INTEGRATIONS = ["mqtt", "energy", "network", "hassio"]


def requirements(components: Path, domain: str) -> set[str]:
    manifest = json.loads((components / domain / "manifest.json").read_text())
    needed = [requirements(components, other) for other in manifest.get("dependencies", [])]
    return set(manifest.get("requirements", [])).union(*needed)


if __name__ == "__main__":
    for integration in INTEGRATIONS:
        for requirement in sorted(requirements(Path(sys.argv[1]) / "components", integration)):
            print(requirement)
