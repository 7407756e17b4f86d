# Test vectors for mappings/ddsu666.yaml: register contents and the values that they must decode to.
# The register values are the example readings in Tasmota's driver, encoded as floats.
reads:
  - about: powers are in kW
    holding: {0x2000: [0x4366, 0x3333, 0x3FA1, 0x47AE, 0xBE49, 0x02DE, 0x3DBC, 0xD35B, 0, 0, 0x3F68, 0xF5C3, 0, 0, 0x4248, 0]}
    expect: {voltage_l1: 230.2, current_l1: 1.26, active_power: -196.3, reactive_power: 92.2, power_factor: 0.91, frequency: 50}
  - about: counters
    holding: {0x4000: [0x43EF, 0x3EFA], 0x400A: [0x40C6, 0xE979]}
    expect: {active_energy_import: 478.492, active_energy_export: 6.216}
  - about: the voltage register in tenths of a volt
    options: {voltage_in: tenths}
    holding: {0x2000: [0x450F, 0xE000]}
    expect: {voltage_l1: 230.2}
  - about: settings
    holding: {0x0006: [12], 0x000C: [1]}
    expect: {address: 12, baud: 2400}
