# Test vectors for mappings/relay-board.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# The cases are based on the Modbus specification and on frames that users have published.
reads:
  - about: relays and inputs count from address 0
    options: {inputs: 2}
    coil: {0: [1, 0, 0, 0, 0, 0, 0, 1]}
    discrete: {0: [0, 1]}
    expect: {relay_1: true, relay_2: false, relay_8: true, input_1: false, input_2: true}
  - about: "Waveshare's 32-relay board with its twelfth relay on, in simonvetter/modbus#47"
    options: {relays: 32, byte_order: reversed}
    captured:
      - ["01 01 00 00 00 20 3D D2", "01 01 04 00 00 08 00 FC 11"]
    expect: {relay_12: true, relay_20: false, relay_4: false, relay_28: false}
  - about: "the same reply from a board that follows the specification"
    options: {relays: 32}
    captured:
      - ["01 01 00 00 00 20 3D D2", "01 01 04 00 00 08 00 FC 11"]
    expect: {relay_12: false, relay_20: true}
  - about: sixteen relays, the second byte first
    options: {relays: 16, byte_order: reversed}
    coil: {0: [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]}
    expect: {relay_9: true, relay_8: true, relay_1: false, relay_16: false}
writes:
  - {about: switching on, point: relay_1, payload: "ON", frames: ["01 05 00 00 FF 00 8C 3A"]}
  - {about: switching off, point: relay_2, payload: "OFF", frames: ["01 05 00 01 00 00 9C 0A"]}
  - {about: byte_order does not affect writes (a captured frame), options: {relays: 32, byte_order: reversed}, point: relay_12, payload: "ON", frames: ["01 05 00 0B FF 00 FD F8"]}
  - {about: a relay that the board lacks, options: {relays: 4}, point: relay_5, payload: "ON", error: unknown_point}
