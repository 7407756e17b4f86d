"""A TCP forwarder in front of a broker, for what Mosquitto will not do on request."""

import select
import socket
import struct
import threading
from contextlib import suppress
from typing import Self


class Gate:
    """`to_mqtt5` is how an older broker meets MQTT 5: "refuse" with return code 1, or "hang up"."""

    def __init__(self, broker_port: int, to_mqtt5: str | None = None) -> None:
        self._broker_port = broker_port
        self._to_mqtt5 = to_mqtt5
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self._resets = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.reset()

    def reset(self) -> None:
        """Ends the present connections with a TCP reset."""
        self._resets += 1

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=self._listener.accept()[:1], daemon=True).start()

    def _serve(self, near: socket.socket) -> None:
        resets = self._resets
        with suppress(OSError), near, socket.create_connection(("127.0.0.1", self._broker_port)) as far:
            connect = near.recv(4096)
            if self._to_mqtt5 and b"\x04MQTT\x05" in connect:
                near.sendall(b"\x20\x02\x00\x01" if self._to_mqtt5 == "refuse" else b"")
                return
            far.sendall(connect)
            while resets == self._resets:
                for source in select.select([near, far], [], [], 0.05)[0]:
                    if not (data := source.recv(65536)):
                        return
                    (far if source is near else near).sendall(data)
            near.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
