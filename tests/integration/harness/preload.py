"""Builds the C files in this folder, which replace functions of the C library inside the bridge."""

import subprocess
import sys
from pathlib import Path


def build_preload_library(name: str, folder: Path) -> Path:
    """Compiles `name`.c into `folder`, and returns the path to put in LD_PRELOAD."""
    library = folder / f"{name}.so"
    # As in CMakeLists.txt. On a 32-bit system this changes the symbols of functions such as fstat().
    flags = ["-shared", "-fPIC", *(["-D_FILE_OFFSET_BITS=64"] if sys.maxsize < 2**32 else [])]
    subprocess.run(["gcc", *flags, "-o", library, Path(__file__).with_name(f"{name}.c")], check=True)
    return library
