"""The job of every program: poll the live values and counters of eight PM40s nonstop, and switch a relay."""

UNITS = range(1, 9)
# Address and count, from the PM40's manual.
BLOCKS = [(0x1050, 2), (0x1100, 10), (0x1150, 16), (0x1200, 24), (0x1270, 4), (0x1400, 24), (0x1480, 16), (0x1600, 2)]
COMMAND_TOPIC = "meterbridge/m1/set/relay_1"
RELAY = 0x5000
RELAY_CODES = {"ON": 0x5555, "OFF": 0xAAAA}
TIMEOUT = 0.5  # seconds: the default of meterbridge, which the peers use too
LONG_TIMEOUT = 3.0


def silence(baud: int) -> float:
    """The gap that Modbus RTU requires between frames at 8N1, in seconds."""
    return 35 / baud if baud <= 19200 else 0.00175
