title: Pattern meter
about: A made-up meter. Each group is one read of the same size, so a late reply could be taken for another group's.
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
