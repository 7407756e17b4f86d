"""A TCP proxy in front of the broker, for faults that Mosquitto cannot produce on request."""

import select
import socket
import struct
import threading
from contextlib import suppress

from .tcp_proxy import TcpProxy

MQTT5_CONNECT = b"\x04MQTT\x05"  # the protocol name and version in a CONNECT packet
CONNACK_UNSUPPORTED_VERSION = b"\x20\x02\x00\x01"


class BrokerProxy(TcpProxy):
    """`on_mqtt5` imitates a broker without MQTT 5: "refuse" answers with return code 1, and "hang up" just closes."""

    def __init__(self, broker_url: str, on_mqtt5: str | None = None) -> None:
        super().__init__(broker_url)
        self._on_mqtt5 = on_mqtt5
        self._resets = 0

    def __exit__(self, *failure: object) -> None:
        super().__exit__(*failure)
        self.reset()

    def reset(self) -> None:
        """Ends the open connections with a TCP reset."""
        self._resets += 1

    def _serve(self) -> None:
        while True:
            threading.Thread(target=self._forward, args=[self._accept()], daemon=True).start()

    def _forward(self, client: socket.socket) -> None:
        resets = self._resets
        with suppress(OSError), client, self._connect_upstream() as broker:
            connect = client.recv(4096)
            if self._on_mqtt5 and MQTT5_CONNECT in connect:
                client.sendall(CONNACK_UNSUPPORTED_VERSION if self._on_mqtt5 == "refuse" else b"")
                return
            broker.sendall(connect)
            while resets == self._resets:
                for source in select.select([client, broker], [], [], 0.05)[0]:
                    if not (data := source.recv(65536)):
                        return
                    (broker if source is client else client).sendall(data)
            # With a linger time of zero, closing sends RST instead of FIN.
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
