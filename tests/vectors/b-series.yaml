# Test vectors for mappings/b-series.yaml: register contents and the values that they must decode to.
# The register values were calculated, using the addresses in mbmd.
reads:
  - about: live values
    holding: {0x4A38: [0x4366, 0x2000, 0x4366, 0x4000, 0x4366, 0x6000], 0x4A44: [0x4082, 0, 0x4082, 0x8000, 0x4083, 0], 0x4A4C: [0xC447, 0xC800, 0xC447, 0xC000, 0xC447, 0xB800, 0xC447, 0xB000], 0x4A64: [0x3F2C, 0, 0x3F30, 0, 0x3F34, 0], 0x4A6A: [0x4248, 0xE000]}
    expect: {voltage_l1: 230.125, voltage_l2: 230.25, voltage_l3: 230.375, current_l1: 4.0625, current_l2: 4.078125, current_l3: 4.09375, active_power_l1: -799.125, active_power_l2: -799, active_power_l3: -798.875, active_power: -798.75, power_factor_l1: 0.671875, power_factor_l2: 0.6875, power_factor_l3: 0.703125, frequency: 50.21875}
  - about: counters are in Wh, and the total comes after the phases
    holding: {0x4A76: [0x4992, 0xB698, 0x4992, 0xBA80, 0x4992, 0xBE68, 0x4992, 0xC250], 0x4A7E: [0x4992, 0xC638, 0x4992, 0xCA20, 0x4992, 0xCE08, 0x4992, 0xD1F0]}
    expect: {active_energy_import_l1: 1201.875, active_energy_import_l2: 1202, active_energy_import_l3: 1202.125, active_energy_import: 1202.25, active_energy_export_l1: 1202.375, active_energy_export_l2: 1202.5, active_energy_export_l3: 1202.625, active_energy_export: 1202.75}
  - about: counters in kWh
    options: {energy_in: kwh}
    holding: {0x4A7C: [0x4496, 0x5C00]}
    expect: {active_energy_import: 1202.875}
