"""Builds the C files in this folder, which replace functions of the C library inside the bridge."""

import subprocess
from pathlib import Path


def build_preload_library(name: str, folder: Path) -> Path:
    """Compiles `name`.c into `folder`, and returns the path to put in LD_PRELOAD."""
    library = folder / f"{name}.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name(f"{name}.c")], check=True)
    return library
