title: Modbus relay board
about: Any relay board whose relays are Modbus coils starting at address 0, such as Waveshare's. Use it to switch loads
  next to a meter.
verified: Modbus specification, one project, captured frames
sources:
  - Modbus application protocol, functions 01, 02 and 05
  - "timlaing/modbus_local_gateway, device_configs/Waveshare_RTU_Relay_D.yaml (6902d8c)"
  - A user's report to home-assistant/core, on boards that answer only a read of the whole bank
  - Frames from Waveshare's board of 32 relays, in a user's report to simonvetter/modbus
notes:
  - All relays are read in one request. If a board with fewer than 8 relays rejects that request or shows wrong states,
    set the option `bank` to 8.
  - Some Waveshare boards with more than 8 relays send their states in the wrong byte order. If you switch `relay_1` and
    another relay's state changes instead, set the option `byte_order` to `reversed`.
  - Boards that are switched through holding registers, such as the R421A08, do not work with this model.
  - "`scan` cannot recognise this model, because these boards have nothing that identifies them."

functions: [1, 2, 5]
table: coil
options:
  relays: {range: [1, 32], default: 8, about: How many relays the board has.}
  inputs: {range: [0, 32], default: 0, about: "How many inputs the board has."}
  bank: {range: [0, 32], default: 0, about: "How many coils to read in one request. Set this if the board only accepts a read of more coils than it has relays."}
  byte_order:
    values: [standard, reversed]
    default: standard
    about: "Choose `reversed` if the board reports its last eight relays first. This applies to boards with 16, 24 or 32 relays."
    title: Order of the relays
    meanings:
      standard: reports its relays in their order
      reversed: reports its last eight relays first
    how_to_tell: This matters only with 16 or more relays. Switch relay 1, and see that relay 1 is shown as on.
readable:
  - {at: 0, count: bank if bank > relays else relays, whole: true}
  - {at: 0, count: inputs, table: discrete, whole: true, when: inputs > 0}

groups:
  status:
    - access: control
      points:
        - {at: 0 if byte_order == 'standard' else relays - 8, name: "relay_{1..8}", write: {at: $1 - 1}, when: $1 <= relays}
        - {at: 8 if byte_order == 'standard' else relays - 16, name: "relay_{9..16}", write: {at: $1 - 1}, when: $1 <= relays}
        - {at: 16 if byte_order == 'standard' else relays - 24, name: "relay_{17..24}", write: {at: $1 - 1}, when: $1 <= relays}
        - {at: 24 if byte_order == 'standard' else relays - 32, name: "relay_{25..32}", write: {at: $1 - 1}, when: $1 <= relays}
    - {at: 0, name: "input_{1..32}", table: discrete, when: $1 <= inputs}
