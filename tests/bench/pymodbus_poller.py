"""A typical home-made bridge: pymodbus and paho in a loop, with commands ahead of reads."""

import inspect
import itertools
import json
import os
import queue
from typing import Any

import paho.mqtt.client as mqtt
from pymodbus.client import ModbusSerialClient
from pymodbus.exceptions import ModbusException

from workload import BLOCKS, COMMAND_TOPIC, RELAY, RELAY_CODES, UNITS


def main() -> None:
    commands: queue.SimpleQueue[str] = queue.SimpleQueue()
    api = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
    broker = mqtt.Client(*api)
    broker.on_message = lambda _client, _data, message: commands.put(message.payload.decode())
    broker.connect("127.0.0.1", int(os.environ["MQTT_PORT"]))
    broker.subscribe(COMMAND_TOPIC, 1)
    broker.loop_start()
    timeout = float(os.environ["TIMEOUT"])
    bus: Any = ModbusSerialClient(os.environ["PORT"], baudrate=int(os.environ["BAUD"]), timeout=timeout, retries=0)
    if hasattr(bus, "params"):
        bus.params.timeout = timeout  # pymodbus 3.0 rounds it down to whole seconds
    bus.connect()
    # pymodbus 3.10 renamed the keyword.
    unit_key = "device_id" if "device_id" in inspect.signature(bus.read_holding_registers).parameters else "slave"
    for unit, (address, count) in itertools.cycle(itertools.product(UNITS, BLOCKS)):
        try:
            while not commands.empty():
                bus.write_registers(RELAY, [RELAY_CODES[commands.get()]], **{unit_key: 1})
            reply = bus.read_holding_registers(address, count=count, **{unit_key: unit})
        except ModbusException:
            continue
        if not reply.isError():
            broker.publish(f"peer/{unit}/{address}", json.dumps(reply.registers), 1)


if __name__ == "__main__":
    main()
