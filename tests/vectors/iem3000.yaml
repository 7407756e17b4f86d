# Test vectors for mappings/iem3000.yaml: register contents and the values that they must decode to.
# Unless a case names another source, the register values were calculated, using the addresses in mbmd and the manual's
# formulas for the power factor.
reads:
  - about: "an iEM2150, which has these registers too, in the comments of Arup's public script for reading one (2021)"
    captured:
      - ["01 03 0B D3 00 02 37 D6", "01 03 04 43 6F 97 0A 31 9D"]
      - ["01 03 0B B7 00 02 76 09", "01 03 04 3C CC CC CD A2 C9"]
      - ["01 03 0B ED 00 02 56 1A", "01 03 04 38 30 29 28 E8 D2"]
      - ["01 03 0B FB 00 02 B7 DE", "01 03 04 BB B0 96 35 70 87"]
      - ["01 03 0C 25 00 02 D6 90", "01 03 04 42 47 F2 B1 DB 4A"]
    expect: {voltage_l1: 239.59, current_l1: 0.025, active_power_l1: 0.042, reactive_power: -5.389, frequency: 49.987003}
  - about: powers are in kW
    holding: {0x0BB7: [0x4080, 0x8000, 0x4081, 0, 0x4081, 0x8000], 0x0BC1: [0x4082, 0], 0x0BCB: [0x4366, 0xA000, 0x4366, 0xC000, 0x4366, 0xE000, 0x4367, 0], 0x0BD3: [0x4367, 0x2000, 0x4367, 0x4000, 0x4367, 0x6000], 0x0BDB: [0x4367, 0x8000], 0x0BED: [0xBF4C, 0x624E, 0xBF4C, 0x5A1D, 0xBF4C, 0x51EC, 0xBF4C, 0x49BA], 0x0C03: [0x3F66, 0xF1AA]}
    expect: {current_l1: 4.015625, current_l2: 4.03125, current_l3: 4.046875, current_avg: 4.0625, voltage_l12: 230.625, voltage_l23: 230.75, voltage_l31: 230.875, voltage_ll_avg: 231, voltage_l1: 231.125, voltage_l2: 231.25, voltage_l3: 231.375, voltage_avg: 231.5, active_power_l1: -798.375, active_power_l2: -798.25, active_power_l3: -798.125, active_power: -798, apparent_power: 902.125}
  - about: the power factor in quadrant 1
    holding: {0x0C0B: [0x3F40, 0]}
    expect: {power_factor: 0.75}
  - about: the power factor in quadrant 2
    holding: {0x0C0B: [0xBF40, 0]}
    expect: {power_factor: -0.75}
  - about: the power factor in quadrant 3
    holding: {0x0C0B: [0xBFA0, 0]}
    expect: {power_factor: -0.75}
  - about: the power factor in quadrant 4
    holding: {0x0C0B: [0x3F86, 0x6666]}
    expect: {power_factor: 0.95}
  - about: counters are 64-bit values in Wh
    holding: {0x0C83: [0, 0, 0x0012, 0x4F92, 0, 0, 0x0012, 0x4F93], 0x0C93: [0, 0, 0x0012, 0x4F94, 0, 0, 0x0012, 0x4F95], 0x0DBD: [0, 0, 0x0012, 0x4F96, 0, 0, 0x0012, 0x4F97, 0, 0, 0x0012, 0x4F98]}
    expect: {active_energy_import: 1200.018, active_energy_export: 1200.019, reactive_energy_import: 1200.02, reactive_energy_export: 1200.021, active_energy_import_l1: 1200.022, active_energy_import_l2: 1200.023, active_energy_import_l3: 1200.024}
  - about: missing values decode as null, and the serial number is read
    holding: {0x0081: [0x0001, 0xE240], 0x0C0B: [0xFFC0, 0], 0x0C87: [0x8000, 0, 0, 0]}
    expect: {serial_number: 123456, power_factor: null, active_energy_export: null}
