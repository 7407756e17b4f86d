# Test vectors for mappings/b23.yaml: register contents and the values that they must decode to.
# Unless a case names another source, the register values were calculated, using the addresses and divisors in
# mztulip/meter_ABB_B23_pymodbus and Victron's abb.py.
reads:
  - about: voltages and currents
    holding: {0x5B00: [0, 0x08FD, 0, 0x08FE, 0, 0x08FF, 0, 0x0900, 0, 0x0901, 0, 0x0902], 0x5B0C: [0, 0x0197, 0, 0x0198, 0, 0x0199, 0, 0x019A], 0x5B2C: [0x1393]}
    expect: {voltage_l1: 230.1, voltage_l2: 230.2, voltage_l3: 230.3, voltage_l12: 230.4, voltage_l23: 230.5, voltage_l31: 230.6, current_l1: 4.07, current_l2: 4.08, current_l3: 4.09, current_n: 4.1, frequency: 50.11}
  - about: powers are signed, and the total comes before the phases
    holding: {0x5B14: [0xFFFE, 0xC78C, 0xFFFE, 0xC78D, 0xFFFE, 0xC78E, 0xFFFE, 0xC78F], 0x5B1C: [0xFFFE, 0xC790, 0xFFFE, 0xC791, 0xFFFE, 0xC792, 0xFFFE, 0xC793], 0x5B24: [0x0001, 0x5FA4, 0x0001, 0x5FA5, 0x0001, 0x5FA6, 0x0001, 0x5FA7], 0x5B3A: [0x020C, 0x020D, 0x020E, 0x020F]}
    expect: {active_power: -799.88, active_power_l1: -799.87, active_power_l2: -799.86, active_power_l3: -799.85, reactive_power: -799.84, reactive_power_l1: -799.83, reactive_power_l2: -799.82, reactive_power_l3: -799.81, apparent_power: 900.2, apparent_power_l1: 900.21, apparent_power_l2: 900.22, apparent_power_l3: 900.23, power_factor: 0.524, power_factor_l1: 0.525, power_factor_l2: 0.526, power_factor_l3: 0.527}
  - about: counters have 64 bits
    holding: {0x5004: [0, 0, 0x0001, 0xD4DC], 0x500C: [0, 0, 0x0001, 0xD4DD, 0, 0, 0x0001, 0xD4DE], 0x5014: [0, 0, 0x0001, 0xD4DF], 0x5018: [0, 0, 0x0001, 0xD4E0, 0, 0, 0x0001, 0xD4E1]}
    expect: {active_energy_export: 1200.28, reactive_energy_import: 1200.29, reactive_energy_export: 1200.3, reactive_energy_net: 1200.31, apparent_energy_import: 1200.32, apparent_energy_export: 1200.33}
  - about: "the readout on page 169 of ABB's manual for the A43, with the values printed there"
    captured:
      - ["05 03 54 60 00 3C 54 71", "05 03 78 00 00 00 00 00 03 12 92 00 00 00 00 00 04 98 E1 00 00 00 00 00 05 66 55 00 00 00 00 00 00 92 3A 00 00 00 00 00 01 1C 9B 00 00 00 00 00 01 63 33 00 00 00 00 00 02 80 58 00 00 00 00 00 03 7C 45 00 00 00 00 00 04 03 21 00 00 00 00 00 00 6B 11 00 00 00 00 00 00 69 DC 00 00 00 00 00 04 67 4E 00 00 00 00 00 00 62 E5 00 00 00 00 00 01 88 A1 00 00 00 00 00 00 64 FA 21 B0"]
    expect: {active_energy_import_l1: 2013.62, active_energy_import_l2: 3012.81, active_energy_import_l3: 3538.77, active_energy_export_l1: 374.34, active_energy_export_l2: 728.59, active_energy_export_l3: 909.31, active_energy_net_l1: 1639.28, active_energy_net_l2: 2284.21, active_energy_net_l3: 2629.45, reactive_energy_import_l1: 274.09, reactive_energy_import_l2: 271, reactive_energy_import_l3: 2885.9, reactive_energy_export_l1: 253.17, reactive_energy_export_l2: 1005.13, reactive_energy_export_l3: 258.5}
  - about: a counter that needs more than 32 bits, and a negative net counter
    holding: {0x5000: [0, 1, 0, 1], 0x5008: [0xFFFF, 0xFFFF, 0xFFFF, 0xFF38]}
    expect: {active_energy_import: 42949672.97, active_energy_net: -2}
  - about: the largest number of each type decodes as null
    holding: {0x5004: [0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 0x7FFF, 0xFFFF, 0xFFFF, 0xFFFF], 0x5B02: [0xFFFF, 0xFFFF], 0x5B14: [0xFFFF, 0xFFFF, 0x7FFF, 0xFFFF], 0x5B2C: [0xFFFF], 0x5B3A: [0x7FFF]}
    expect: {active_energy_export: null, active_energy_net: null, voltage_l2: null, active_power: -0.01, active_power_l1: null, frequency: null, power_factor: null}
  - about: the trailing space of the model name is removed
    holding: {0x8900: [0x0001, 0xE240], 0x8908: [0x312E, 0x322E, 0x3300, 0, 0, 0, 0, 0], 0x8960: [0x4232, 0x3320]}
    expect: {serial_number: 123456, software_version: 1.2.3, model: B23}
