"""Builds stall.c, which makes name lookups or the serial driver hang inside the bridge."""

import subprocess
from pathlib import Path


def build_stall_library(folder: Path) -> Path:
    """Compiles stall.c into `folder`, and returns the path to put in LD_PRELOAD."""
    library = folder / "stall.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("stall.c")], check=True)
    return library
