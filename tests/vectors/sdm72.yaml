# Test vectors for mappings/sdm72.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# The addresses were calculated from the manual's register numbers, in which 30001 is address 0.
reads:
  - about: "the readings of a real meter in nmakel/sdm_modbus#6, turned back into floats"
    input: {0x0034: [0x45C9, 0xA000], 0x0048: [0x458C, 0x2CF6], 0x004A: [0x41E6, 0x28F6], 0x0156: [0x458D, 0x131F], 0x0180: [0x458D, 0x131F], 0x0184: [0x458C, 0x2CF6], 0x0186: [0x41E6, 0x28F6], 0x0500: [0x45C9, 0], 0x0502: [0x41A0, 0]}
    expect: {active_power: 6452, active_energy_import: 4485.62, active_energy_export: 28.77, active_energy: 4514.39, resettable_active_energy: 4514.39, resettable_active_energy_import: 4485.62, resettable_active_energy_export: 28.77, active_power_import: 6432, active_power_export: 20}
  - about: settings
    holding: {0x12: [0, 0, 0x4000, 0], 0x1C: [0x3F80, 0]}
    expect: {serial_format: 8N1, address: 2, baud: 4800}
writes:
  - {about: clearing the resettable counters, point: reset_resettable_energy, payload: "true", frames: ["01 10 F0 10 00 01 02 00 03"]}
  - {about: the lowest baud rate has the highest code, point: baud, payload: "1200", frames: ["01 10 00 1C 00 02 04 40 A0 00 00"]}
