"""Builds and controls host_limits.c, which imitates a limit on threads and a UART that lacks some settings."""

import os
import subprocess
from pathlib import Path

from .process import Process


def build_host_limits_library(folder: Path) -> Path:
    """Compiles host_limits.c into `folder`, and returns the path to put in LD_PRELOAD."""
    library = folder / "host_limits.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("host_limits.c")], check=True)
    return library


class ThreadLimit:
    """Limits the threads of a process that was started with `env`."""

    def __init__(self, library: Path, folder: Path) -> None:
        self._file = folder / "thread-limit"
        self.env = {"LD_PRELOAD": str(library), "THREAD_LIMIT": str(self._file)}

    def set(self, process: Process, spare: int = 0) -> None:
        """Allows `spare` more threads than the process has now, or fewer if that is negative."""
        self._file.write_bytes(b" " * (len(os.listdir(f"/proc/{process.pid}/task")) + spare))

    def lift(self) -> None:
        self._file.unlink()
