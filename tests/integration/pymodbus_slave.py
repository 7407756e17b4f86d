"""Some registers of a PM40, taken from its manual and served by pymodbus.

pymodbus_slave.py serial PORT | ascii PORT | tcp PORT_NUMBER
"""

import sys

import pymodbus
from pymodbus import datastore
from pymodbus.server import StartSerialServer, StartTcpServer

from harness.pymodbus_names import ASCII_FRAMER, RTU_FRAMER, SAYS_DEVICE

# Newer systems' releases always do this, and refuse the argument.
REUSE_ADDRESS = {"allow_reuse_address": True} if pymodbus.__version__.startswith("3.0.") else {}


def main(transport: str, place: str) -> None:
    words = [0] * 0x9100
    words[0x1050] = 60000  # mHz
    words[0x1100:0x1102] = [0x86A0, 0x0001]  # mA, low word first
    words[0x1200:0x1202] = [0xFA24, 0xFFFF]  # W, signed
    registers = datastore.ModbusSequentialDataBlock(1, words)  # pymodbus adds 1 to each request's address
    slave = (datastore.ModbusDeviceContext if SAYS_DEVICE else datastore.ModbusSlaveContext)(hr=registers)
    context = datastore.ModbusServerContext({1: slave}, single=False)
    if transport == "tcp":
        StartTcpServer(context=context, address=("127.0.0.1", int(place)), **REUSE_ADDRESS)
    else:
        framer = ASCII_FRAMER if transport == "ascii" else RTU_FRAMER
        StartSerialServer(context=context, framer=framer, port=place, baudrate=9600)


if __name__ == "__main__":
    main(*sys.argv[1:])
