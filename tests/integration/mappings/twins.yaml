title: Twins
about: A made-up meter whose groups are one read each, all of a size, so that one's reply could pass for another's.
functions: [1, 3, 5, 6]
groups:
  live:
    - {at: 0x100, name: "live_{1..4}"}
  quality:
    - {at: 0x200, name: "quality_{1..4}"}
  demand:
    - {at: 0x300, name: "demand_{1..4}"}
  status:
    - {at: 0, table: coil, name: relay_1, access: control}
  settings:
    - {at: 0x400, name: setpoint, access: settings, example: 0}
