"""Builds and controls host_limits.c, which imitates limits on threads and open files, and a limited UART."""

import os
import subprocess
from pathlib import Path

from .process import Process


def build_host_limits_library(folder: Path) -> Path:
    """Compiles host_limits.c into `folder`, and returns the path to put in LD_PRELOAD."""
    library = folder / "host_limits.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("host_limits.c")], check=True)
    return library


class ProcessLimits:
    """Limits a process that was started with `env`."""

    def __init__(self, library: Path, folder: Path) -> None:
        self._threads = folder / "thread-limit"
        self._descriptors = folder / "no-descriptors"
        self.env = {
            "LD_PRELOAD": str(library),
            "THREAD_LIMIT": str(self._threads),
            "NO_DESCRIPTORS": str(self._descriptors),
        }

    def limit_threads(self, process: Process, spare: int = 0) -> None:
        """Allows `spare` more threads than the process has now, or fewer if that is negative."""
        self._threads.write_bytes(b" " * (len(os.listdir(f"/proc/{process.pid}/task")) + spare))

    def use_up_descriptors(self) -> None:
        self._descriptors.touch()

    def lift(self) -> None:
        self._threads.unlink(missing_ok=True)
        self._descriptors.unlink(missing_ok=True)
