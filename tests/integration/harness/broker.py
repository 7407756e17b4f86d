"""A Mosquitto broker for one test."""

import getpass
import os
import shutil
from pathlib import Path

from .process import Process, free_port, until


class Broker(Process):
    """`config` is added after the plain, anonymous listener on `port`, so it may add listeners or change that one.

    `stop()` and `start()` restart the broker on the same port without its retained messages. `pause()` freezes it.
    """

    def __init__(self, folder: Path, config: str = "", port: int | None = None, start: bool = True) -> None:
        program = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
        assert program, "mosquitto is not installed; run scripts/test"
        self.config_file = folder / "mosquitto.conf"
        super().__init__([program, "-c", self.config_file], folder / "mosquitto.log")
        self.config = config
        self.port = port or free_port()
        if start:
            self.start()

    @property
    def url(self) -> str:
        return f"mqtt://127.0.0.1:{self.port}"

    def start(self) -> None:
        # Started as root, Mosquitto would switch to the user mosquitto, who cannot read a test's files.
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        if "allow_anonymous" not in self.config:
            lines.append("allow_anonymous true")
        # By default Mosquitto drops messages for a subscriber that is 1000 behind, as a test may be on a busy machine.
        # With no limit at all (0), Mosquitto 2.0 hangs up on a client after each message that its access rules deny.
        if "max_queued_messages" not in self.config:
            lines.append("max_queued_messages 10000000")
        self.config_file.write_text("\n".join([*lines, self.config, ""]))
        before = len(self.log())
        self.spawn()
        until(lambda: " running\n" in self.log()[before:] or not self.running(), what="Mosquitto to start")
        assert self.running(), f"Mosquitto does not start:\n{self.log()}"

    def close(self) -> None:
        self.kill()
