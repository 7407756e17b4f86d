"""A Modbus gateway that serves only one request on each TCP connection."""

import time
from contextlib import suppress

from .tcp_proxy import TcpProxy


class OneRequestGateway(TcpProxy):
    """Forwards a request to the simulator, and closes the connection `close_delay` seconds after the reply."""

    def __init__(self, simulator_url: str, close_delay: float) -> None:
        super().__init__(simulator_url)
        self._close_delay = close_delay

    def _serve(self) -> None:
        with self._connect_upstream() as simulator:
            while True:
                with self._accept() as client, suppress(OSError):
                    if request := client.recv(4096):
                        simulator.sendall(request)
                        client.sendall(simulator.recv(4096))
                        time.sleep(self._close_delay)
