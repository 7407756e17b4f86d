"""Child processes, and waiting for conditions."""

import os
import re
import signal
import socket
import subprocess
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("METERBRIDGE") or ROOT / "build" / "meterbridge").resolve()
# How many seconds a test waits for a condition. Only a failing test waits this long, so the limit can be generous.
WAIT_TIMEOUT = 30.0
# A sanitizer holds on to freed memory, so tests skip their memory checks under one.
SANITIZED = bool(os.environ.get("METERBRIDGE_SANITIZED"))
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")

T = TypeVar("T")


def until(condition: Callable[[], T | None], seconds: float = WAIT_TIMEOUT, what: str = "") -> T:
    """Calls `condition()` until it returns a true value, and returns that value. Fails after `seconds`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out after {seconds:g} s waiting for {what or 'the condition'}")
        time.sleep(0.02)
    return value


_reserved_ports: deque[socket.socket] = deque()


def free_port() -> int:
    """A port that refuses connections until a server with SO_REUSEADDR listens on it, and again afterwards.

    A socket stays bound to it, so that the kernel gives it to no other test.
    """
    holder = socket.socket()
    holder.bind(("127.0.0.1", 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    _reserved_ports.append(holder)
    if len(_reserved_ports) > 100:
        _reserved_ports.popleft().close()
    return int(holder.getsockname()[1])


def environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """This process's environment plus `extra`, without proxy settings and variables that configure meterbridge."""
    removed = re.compile(r"METERBRIDGE_.*|STATE_DIRECTORY|NOTIFY_SOCKET|(?i:.*_proxy)")
    return {name: value for name, value in os.environ.items() if not removed.fullmatch(name)} | dict(extra or {})


def meterbridge(*args: object, env: Mapping[str, str] | None = None, **more: Any) -> subprocess.CompletedProcess[str]:
    """Runs a subcommand to its end. The caller checks `returncode`; `more` goes to subprocess.run."""
    more.setdefault("timeout", 2 * WAIT_TIMEOUT)
    command = [str(BINARY), *map(str, args)]
    done = subprocess.run(command, env=environment(env), capture_output=True, text=True, errors="replace", **more)
    assert not SANITIZER_REPORT.search(done.stderr), done.stderr
    return done


class Process:
    """A child process that can be restarted. The output of all its runs is appended to `log_file`."""

    def __init__(self, command: Sequence[object], log_file: Path, env: Mapping[str, str] | None = None) -> None:
        self.arguments = [str(part) for part in command]
        self.log_file = log_file
        self.env = dict(env or {})
        self.child: subprocess.Popen[str] | None = None
        log_file.parent.mkdir(parents=True, exist_ok=True)
        log_file.touch()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def spawn(self, **more: Any) -> subprocess.Popen[str]:
        """Starts the process without waiting for it to be ready; `more` goes to subprocess.Popen."""
        assert not self.running(), f"{self.log_file.stem} is running already"
        with self.log_file.open("a") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log} | more
            self.child = subprocess.Popen(self.arguments, env=environment(self.env), text=True, **streams)
        return self.child

    @property
    def pid(self) -> int:
        assert self.child, f"{self.log_file.stem} has not been started"
        return self.child.pid

    def running(self) -> bool:
        return self.child is not None and self.child.poll() is None

    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def wait_for_log(self, pattern: str, seconds: float = WAIT_TIMEOUT, after: int = 0) -> re.Match[str]:
        """Waits for a regular expression to match the log. To skip earlier output, pass `after=len(log())`."""
        return until(lambda: re.search(pattern, self.log()[after:]), seconds, f"{pattern!r} in {self.log_file}")

    def lines(self, pattern: str) -> list[str]:
        """The log lines that match a regular expression."""
        return [line for line in self.log().splitlines() if re.search(pattern, line)]

    def resident_kib(self) -> int:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") // 1024

    def signal(self, number: int) -> None:
        if self.child:
            self.child.send_signal(number)

    def pause(self) -> None:
        """Freezes the process with SIGSTOP. Its sockets stay open."""
        self.signal(signal.SIGSTOP)
        if self.running():  # wait, because its threads keep running for a moment after the signal
            os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)

    def resume(self) -> None:
        self.signal(signal.SIGCONT)

    def wait(self, seconds: float = WAIT_TIMEOUT) -> int:
        """Waits for the process to end, and returns its exit status for the caller to check."""
        assert self.child, f"{self.log_file.stem} has not been started"
        child, self.child = self.child, None
        try:
            return child.wait(seconds)
        finally:
            child.kill()
            child.wait()

    def kill(self) -> None:
        """Sends SIGKILL and waits for the process to end."""
        if self.child:
            self.signal(signal.SIGKILL)
            self.wait()

    def stop(self) -> None:
        """Sends SIGTERM. Fails unless the process ends with status 0 and its log has no sanitizer report."""
        if self.child:
            self.resume()
            self.signal(signal.SIGTERM)
            status = self.wait()
            assert status == 0, f"{self.log_file.stem} ended with status {status}:\n{self.log()[-4000:]}"
        assert not SANITIZER_REPORT.search(self.log()), self.log()[-8000:]

    def close(self) -> None:
        self.stop()
