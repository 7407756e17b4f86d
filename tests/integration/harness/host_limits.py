"""Controls host_limits.c, which imitates limits on threads and open files, and a limited UART."""

import os
from pathlib import Path

from .process import Process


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
