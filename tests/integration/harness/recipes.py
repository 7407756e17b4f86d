"""Reads the recipes in docs/recipes.md, so that tests run the lines that users copy."""

import re
from typing import Any

import yaml

from .process import ROOT
from .simulator import Simulator


def recipe_blocks(heading: str) -> list[str]:
    """The text of each code block under a heading."""
    sections = (ROOT / "docs/recipes.md").read_text().split("\n## ")
    [section] = [text for text in sections if text.startswith(heading + "\n")]
    return re.findall(r"```\w*\n(.*?)```", section, re.DOTALL)


def recipe_config(heading: str, sim: Simulator, block: int = 0, **device_keys: object) -> dict[str, Any]:
    """A configuration with a recipe's lines. Its devices are on the simulator's bus, and also get `device_keys`."""
    config = yaml.safe_load(recipe_blocks(heading)[block])
    devices = config.pop("devices", [{"name": "grid", "model": "sdm630", "address": 1}])
    return {**config, "buses": [sim.bus(*({**device_keys, **device} for device in devices))]}
