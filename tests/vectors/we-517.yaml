# Test vectors for mappings/we-517.yaml: register contents and the values that they must decode to.
# Unless a case names another source, the register values were calculated, using the addresses in
# CSchoch/OR_WE_Energy_Meter.
reads:
  - about: "a real meter with L3 alone connected, in volkszaehler/mbmd#129"
    captured:
      - ["01 03 00 0E 00 02 A5 C8", "01 03 04 00 00 00 00 FA 33"]
      - ["01 03 00 12 00 02 64 0E", "01 03 04 43 71 00 00 BF AC"]
      - ["01 03 00 14 00 02 84 0F", "01 03 04 42 48 00 00 6E 5D"]
    expect: {voltage_l1: 0, voltage_l3: 241, frequency: 50}
  - about: "a real meter's replies in arendst/Tasmota#19616, which shows 1.67 A and 1.68 A but not the requests"
    holding: {0x0016: [0x3FD5, 0xC28F, 0x3FD7, 0x0A3D]}
    expect: {current_l1: 1.67, current_l2: 1.68}
  - about: powers are in kW, and the total comes before the phases
    holding: {0x0010: [0x4366, 0x2000], 0x001A: [0x4081, 0], 0x001C: [0xBF4C, 0xB439, 0xBF4C, 0xAC08, 0xBF4C, 0xA3D7, 0xBF4C, 0x9BA6], 0x0024: [0xBF4C, 0x9375, 0xBF4C, 0x8B44, 0xBF4C, 0x8312, 0xBF4C, 0x7AE1], 0x002C: [0x3F66, 0xC083, 0x3F66, 0xC8B4, 0x3F66, 0xD0E5, 0x3F66, 0xD917], 0x0034: [0x3F3C, 0, 0x3F40, 0, 0x3F44, 0, 0x3F48, 0]}
    expect: {voltage_l2: 230.125, current_l3: 4.03125, active_power: -799.625, active_power_l1: -799.5, active_power_l2: -799.375, active_power_l3: -799.25, reactive_power: -799.125, reactive_power_l1: -799, reactive_power_l2: -798.875, reactive_power_l3: -798.75, apparent_power: 901.375, apparent_power_l1: 901.5, apparent_power_l2: 901.625, apparent_power_l3: 901.75, power_factor: 0.734375, power_factor_l1: 0.75, power_factor_l2: 0.765625, power_factor_l3: 0.78125}
  - about: active counters
    holding: {0x0100: [0x4496, 0x4C00, 0x4496, 0x5000, 0x4496, 0x5400, 0x4496, 0x5800], 0x0108: [0x4496, 0x5C00, 0x4496, 0x6000, 0x4496, 0x6400, 0x4496, 0x6800], 0x0110: [0x4496, 0x6C00, 0x4496, 0x7000, 0x4496, 0x7400, 0x4496, 0x7800]}
    expect: {active_energy: 1202.375, active_energy_l1: 1202.5, active_energy_l2: 1202.625, active_energy_l3: 1202.75, active_energy_import: 1202.875, active_energy_import_l1: 1203, active_energy_import_l2: 1203.125, active_energy_import_l3: 1203.25, active_energy_export: 1203.375, active_energy_export_l1: 1203.5, active_energy_export_l2: 1203.625, active_energy_export_l3: 1203.75}
  - about: reactive counters
    holding: {0x0118: [0x4496, 0x7C00, 0x4496, 0x8000, 0x4496, 0x8400, 0x4496, 0x8800], 0x0120: [0x4496, 0x8C00, 0x4496, 0x9000, 0x4496, 0x9400, 0x4496, 0x9800], 0x0128: [0x4496, 0x9C00, 0x4496, 0xA000, 0x4496, 0xA400, 0x4496, 0xA800]}
    expect: {reactive_energy: 1203.875, reactive_energy_l1: 1204, reactive_energy_l2: 1204.125, reactive_energy_l3: 1204.25, reactive_energy_import: 1204.375, reactive_energy_import_l1: 1204.5, reactive_energy_import_l2: 1204.625, reactive_energy_import_l3: 1204.75, reactive_energy_export: 1204.875, reactive_energy_export_l1: 1205, reactive_energy_export_l2: 1205.125, reactive_energy_export_l3: 1205.25}
  - about: tariff 1
    options: {tariffs: 4}
    holding: {0x0130: [0x4496, 0xAC00, 0x4496, 0xB000, 0x4496, 0xB400, 0x4496, 0xB800, 0x4496, 0xBC00, 0x4496, 0xC000]}
    expect: {active_energy_t1: 1205.375, active_energy_import_t1: 1205.5, active_energy_export_t1: 1205.625, reactive_energy_t1: 1205.75, reactive_energy_import_t1: 1205.875, reactive_energy_export_t1: 1206}
  - about: tariff 2
    options: {tariffs: 4}
    holding: {0x013C: [0x4496, 0xC400, 0x4496, 0xC800, 0x4496, 0xCC00, 0x4496, 0xD000, 0x4496, 0xD400, 0x4496, 0xD800]}
    expect: {active_energy_t2: 1206.125, active_energy_import_t2: 1206.25, active_energy_export_t2: 1206.375, reactive_energy_t2: 1206.5, reactive_energy_import_t2: 1206.625, reactive_energy_export_t2: 1206.75}
  - about: tariff 3
    options: {tariffs: 4}
    holding: {0x0148: [0x4496, 0xDC00, 0x4496, 0xE000, 0x4496, 0xE400, 0x4496, 0xE800, 0x4496, 0xEC00, 0x4496, 0xF000]}
    expect: {active_energy_t3: 1206.875, active_energy_import_t3: 1207, active_energy_export_t3: 1207.125, reactive_energy_t3: 1207.25, reactive_energy_import_t3: 1207.375, reactive_energy_export_t3: 1207.5}
  - about: tariff 4
    options: {tariffs: 4}
    holding: {0x0154: [0x4496, 0xF400, 0x4496, 0xF800, 0x4496, 0xFC00, 0x4497, 0, 0x4497, 0x0400, 0x4497, 0x0800]}
    expect: {active_energy_t4: 1207.625, active_energy_import_t4: 1207.75, active_energy_export_t4: 1207.875, reactive_energy_t4: 1208, reactive_energy_import_t4: 1208.125, reactive_energy_export_t4: 1208.25}
  - about: identity
    holding: {0: [0x0001, 0xE240, 7]}
    expect: {serial_number: 123456, address: 7}
