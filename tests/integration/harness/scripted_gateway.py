"""A gateway with pattern meters behind it, written from the Modbus specification. Its quirks are keyword arguments."""

import socket
import struct
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

from .frames import with_crc


@dataclass
class Write:
    unit: int
    address: int
    value: int
    behind_dead_unit: bool  # it arrived while another connection kept the gateway busy with a dead unit


@dataclass
class ScriptedGateway:
    """Handles one request at a time, from any number of clients. Its registers hold the pattern meter's values."""

    scheme: str = "tcp"
    units: Collection[int] = (1,)
    busy_time: float = 0  # how long a request to any other unit blocks the gateway
    give_up_code: int = 0  # the exception after that time, or 0 for silence
    greeting: bytes = b""
    deaf_time: float = 0
    hangs_up: bool = False
    hang_up_delay: float = 0  # from the reply to the hang-up; a request that comes meanwhile is lost
    echoes: bool = False
    owed_reply: bytes = b""  # is sent in answer to the first request, whose own reply follows 50 ms later
    tamper: Callable[[bytes], bytes] = lambda frame: frame
    writes: list[Write] = field(default_factory=list)
    connections: list[socket.socket] = field(default_factory=list)

    def __enter__(self) -> Self:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"{self.scheme}://127.0.0.1:{self._listener.getsockname()[1]}"
        self._wire = threading.Lock()
        self._blocked_until = 0.0
        self._written: dict[tuple[int, int], int] = {}
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                connection = self._listener.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections.append(connection)
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        hears_at = time.monotonic() + self.deaf_time
        size = 12 if self.scheme == "tcp" else 8  # of a request with the functions 1 to 6
        with connection, suppress(OSError):
            connection.sendall(self.greeting)
            while len(request := connection.recv(size, socket.MSG_WAITALL)) == size:
                if time.monotonic() >= hears_at and self._handle(connection, request) and self.hangs_up:
                    time.sleep(self.hang_up_delay)
                    return

    def _handle(self, connection: socket.socket, request: bytes) -> bool:
        """Returns whether a reply was sent."""
        body = request[6:] if self.scheme == "tcp" else request[:6]
        if self.echoes:
            connection.sendall(request)
        if self.owed_reply:
            connection.sendall(self.owed_reply)
            self.owed_reply = b""
            time.sleep(0.05)
        behind_dead_unit = time.monotonic() < self._blocked_until
        with self._wire:
            reply = self._ask_unit(body, behind_dead_unit)
        if reply:
            frame = request[:4] + struct.pack(">H", len(reply)) + reply if self.scheme == "tcp" else with_crc(reply)
            connection.sendall(self.tamper(frame))
        return bool(reply)

    def _ask_unit(self, body: bytes, behind_dead_unit: bool) -> bytes:
        unit, function, address, value = struct.unpack(">BBHH", body)
        if unit not in self.units:
            self._blocked_until = time.monotonic() + self.busy_time
            time.sleep(self.busy_time)
            return bytes([unit, function | 0x80, self.give_up_code]) if self.give_up_code else b""
        if function in (5, 6):
            self.writes.append(Write(unit, address, value, behind_dead_unit))
            self._written[unit, address] = value
            return body
        if function == 1:
            return bytes([unit, function, 1, bool(self._written.get((unit, address)))])
        words = [self._written.get((unit, at), unit * 0x1000 + at + 1) for at in range(address, address + value)]
        return struct.pack(f">3B{value}H", unit, function, 2 * value, *words)
