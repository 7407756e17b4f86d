"""Reads from the Dockerfile how an image starts, without building it."""

import json
import re
from dataclasses import dataclass, field

from .process import ROOT


@dataclass
class Image:
    """The last argument of each instruction, such as USER, and all variables of ENV."""

    instructions: dict[str, str] = field(default_factory=dict)
    env: dict[str, str] = field(default_factory=dict)

    @property
    def command(self) -> list[str]:
        return [*json.loads(self.instructions["ENTRYPOINT"]), *json.loads(self.instructions["CMD"])]


def final_image(**build_args: str) -> Image:
    """The last stage, with what it inherits. Of Docker's substitutions, FROM may use `${NAME:+text}`."""
    stages: dict[str, Image] = {}
    image = Image()
    lines = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    for instruction, argument in re.findall(r"^([A-Z]+) (.*)", lines, re.MULTILINE):
        if instruction == "FROM":
            chosen = re.sub(r"\$\{(\w+):\+(.*?)}", lambda use: use[2] if build_args.get(use[1]) else "", argument)
            parent, _, name = chosen.partition(" AS ")
            inherited = Image() if parent == "${BASE}" else stages[parent]
            image = stages[name] = Image(dict(inherited.instructions), dict(inherited.env))
        elif instruction == "ENV":
            image.env.update(pair.split("=", 1) for pair in argument.split())
        else:
            image.instructions[instruction] = argument
    return image


def addon_image() -> Image:
    """The image that Home Assistant's Supervisor gets."""
    return final_image(BUILD_ARCH="aarch64")
