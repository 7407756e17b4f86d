"""What pymodbus has renamed between Debian 12's release, 3.0, and those of newer systems."""

import inspect

from pymodbus.client import ModbusTcpClient

try:
    from pymodbus import FramerType

    ASCII_FRAMER, RTU_FRAMER = FramerType.ASCII, FramerType.RTU
except ImportError:  # before 3.7
    from pymodbus.transaction import ModbusAsciiFramer, ModbusRtuFramer

    ASCII_FRAMER, RTU_FRAMER = ModbusAsciiFramer, ModbusRtuFramer

# From 3.10 on, a slave is a device.
SAYS_DEVICE = "device_id" in inspect.signature(ModbusTcpClient.read_coils).parameters


def to_unit(address: int) -> dict[str, int]:
    """The argument that addresses a client's request: `client.write_coil(0, True, **to_unit(1))`."""
    return {"device_id" if SAYS_DEVICE else "slave": address}
