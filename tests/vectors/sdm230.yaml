# Test vectors for mappings/sdm230.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# The addresses were calculated from the manual's register numbers, in which 30001 is address 0.
reads:
  - about: "a real meter, in syssi/esphome-solax-x1-mini#20"
    captured:
      - ["01 04 00 48 00 02 F1 DD", "01 04 04 46 2A 75 21 29 8C"]
      - ["01 04 00 0C 00 02 B1 C8", "01 04 04 45 8E 3C 35 5F B4"]
    expect: {active_energy_import: 10909.282, active_power: 4551.526}
  - about: "a real meter, in esphome/issues#3912, whose log cuts off the CRC; it shows 236.494 V, 20.887 W and -9.082 var"
    input: {0: [0x436C, 0x7E6E, 0, 0, 0, 0, 0x3DFF, 0xA634, 0, 0, 0, 0, 0x41A7, 0x18C3, 0, 0, 0, 0, 0x41B6, 0x35EA, 0, 0, 0, 0, 0xC111, 0x4E2F, 0, 0, 0, 0, 0x3F6A, 0xC3F9, 0, 0, 0, 0, 0x43A8, 0x3FA5], 0x46: [0x4248, 0]}
    expect: {voltage_l1: 236.49387, current_l1: 0.124828726, active_power: 20.88709, apparent_power: 22.776325, reactive_power: -9.081588, power_factor: 0.9170528, phase_angle: 336.49722, frequency: 50}
  - about: counters
    input: {0x0048: [0x4496, 0x0400, 0x4496, 0x0800, 0x4496, 0x0C00, 0x4496, 0x1000], 0x0156: [0x4496, 0x1400, 0x4496, 0x1800], 0x0180: [0x4496, 0x1C00, 0x4496, 0x2000]}
    expect: {active_energy_import: 1200.125, active_energy_export: 1200.25, reactive_energy_import: 1200.375, reactive_energy_export: 1200.5, active_energy: 1200.625, reactive_energy: 1200.75, resettable_active_energy: 1200.875, resettable_reactive_energy: 1201}
  - about: demand
    input: {0x0054: [0x4448, 0x4800, 0x4448, 0x5000, 0x4448, 0x5800, 0x4448, 0x6000, 0x4448, 0x6800, 0x4448, 0x7000], 0x0102: [0x4087, 0x8000], 0x0108: [0x4088, 0]}
    expect: {active_power_demand: 801.125, active_power_demand_max: 801.25, active_power_import_demand: 801.375, active_power_import_demand_max: 801.5, active_power_export_demand: 801.625, active_power_export_demand_max: 801.75, current_demand_l1: 4.234375, current_demand_max_l1: 4.25}
  - about: settings
    holding: {0x12: [0, 0, 0x4000, 0], 0x1C: [0x4000, 0], 0xF920: [1]}
    expect: {serial_format: 8N1, address: 2, baud: 9600, measurement_mode: import}
writes:
  - {about: the manual's example of setting the address, point: address, payload: "60", frames: ["01 10 00 14 00 02 04 42 70 00 00"]}
  - {about: clearing the maxima, point: reset_demand, payload: "true", frames: ["01 10 F0 10 00 01 02 00 00"]}
