# A small meter with one point for each kind of entity, all enabled from the start.
title: Every kind
groups:
  live:
    - {at: 0, name: voltage_l1, scale: 0.1, unit: V, none: max}
    - {at: 1, name: active_power, type: s16, unit: W}
  status:
    - {at: 2, name: relay_1, bit: 0, access: control}
    - {at: 3, name: input_1, bit: 0, invalid_bit: 15}
    - {at: 4, name: alarm_over_voltage, bit: 0, invalid_bit: 15}
    - {at: 5, name: alarm_over_current, bit: 0, invalid_bit: 15}
    - {at: 6, name: tariff, labels: {0: peak, 1: "true", 2: 'the "night"'}, primary: true}
  energy:
    - {at: 10, name: active_energy_import, type: u32, scale: 0.01, unit: kWh, none: max}
  harmonics:
    - {at: 20, name: voltage_harmonics_l1, orders: 2..5, scale: 0.1, unit: "%", none: max, primary: true}
  settings:
    primary: true
    points:
      - {at: 30, name: wiring, access: settings, labels: {0: four_wire, 1: three_wire}}
      - {at: 31, name: limit, access: settings, range: [1, 10], none: max, example: 5}
      - {at: 32, name: night_start, access: settings, type: time, layout: hm, example: "22:00"}
      - {at: 33, name: software_version, type: text, length: 2, example: "1.10"}
