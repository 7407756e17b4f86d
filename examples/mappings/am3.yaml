# yaml-language-server: $schema=../../docs/schemas/mapping.schema.json
title: Acme AM3
about: A made-up meter, from the guide to adding one.
serial: {baud: [9600, 19200], format: [8N1]}
functions: [3, 16]
word_order: low_first
groups:
  live:
    - {at: 0x0000, name: "voltage_{l1,l2,l3}", scale: 0.1, unit: V}
    - {at: 0x0003, name: "current_{l1,l2,l3}", scale: ct_ratio / 1000, unit: A}
    - {at: 0x0006, name: active_power, type: s32, scale: ct_ratio, unit: W}
    - {at: 0x0008, name: frequency, scale: 0.01, unit: Hz}
  energy:
    - {at: 0x0100, name: active_energy_import, type: u32, scale: ct_ratio / 100, unit: kWh}
  settings:
    - {at: 0x0200, name: ct_ratio, access: settings, range: [1, 2000]}
