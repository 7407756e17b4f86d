# Test vectors for mappings/sdm72-v2.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# The addresses were calculated from the manual's register numbers, in which 30001 is address 0.
reads:
  - about: values for each phase
    input: {0x0000: [0x4366, 0x2000, 0x4366, 0x4000, 0x4366, 0x6000], 0x0006: [0x4082, 0, 0x4082, 0x8000, 0x4083, 0], 0x000C: [0xC447, 0xC800, 0xC447, 0xC000, 0xC447, 0xB800], 0x0012: [0x4461, 0x5000, 0x4461, 0x5800, 0x4461, 0x6000], 0x0018: [0xC447, 0x9800, 0xC447, 0x9000, 0xC447, 0x8800], 0x001E: [0x3F40, 0, 0x3F44, 0, 0x3F48, 0]}
    expect: {voltage_l1: 230.125, voltage_l2: 230.25, voltage_l3: 230.375, current_l1: 4.0625, current_l2: 4.078125, current_l3: 4.09375, active_power_l1: -799.125, active_power_l2: -799, active_power_l3: -798.875, apparent_power_l1: 901.25, apparent_power_l2: 901.375, apparent_power_l3: 901.5, reactive_power_l1: -798.375, reactive_power_l2: -798.25, reactive_power_l3: -798.125, power_factor_l1: 0.75, power_factor_l2: 0.765625, power_factor_l3: 0.78125}
  - about: totals and line-to-line values
    input: {0x002A: [0x4368, 0x6000], 0x002E: [0x408A, 0], 0x0030: [0x408A, 0x8000], 0x0034: [0xC447, 0x5000], 0x0038: [0x4461, 0xB800], 0x003C: [0xC447, 0x4000], 0x003E: [0x3F64, 0], 0x0046: [0x4249, 0xA000], 0x00E0: [0x408D, 0x8000], 0x00C8: [0x4369, 0x8000, 0x4369, 0xA000, 0x4369, 0xC000, 0x4369, 0xE000], 0x0500: [0x4449, 0, 0x4449, 0x0800]}
    expect: {voltage_avg: 232.375, current_avg: 4.3125, current_sum: 4.328125, active_power: -797.25, apparent_power: 902.875, reactive_power: -797, power_factor: 0.890625, frequency: 50.40625, current_n: 4.421875, voltage_l12: 233.5, voltage_l23: 233.625, voltage_l31: 233.75, voltage_ll_avg: 233.875, active_power_import: 804, active_power_export: 804.125}
  - about: counters
    input: {0x0048: [0x4496, 0x8800], 0x004A: [0x4496, 0x8C00], 0x0156: [0x4496, 0x9000], 0x0158: [0x4496, 0x9400], 0x0180: [0x4496, 0x9800], 0x0184: [0x4496, 0x9C00], 0x0186: [0x4496, 0xA000], 0x018C: [0x4496, 0xA400]}
    expect: {active_energy_import: 1204.25, active_energy_export: 1204.375, active_energy: 1204.5, reactive_energy: 1204.625, resettable_active_energy: 1204.75, resettable_active_energy_import: 1204.875, resettable_active_energy_export: 1205, active_energy_net: 1205.125}
  - about: settings and identity
    holding: {0x0A: [0x3F80, 0], 0x12: [0x4040, 0, 0x4000, 0], 0x1C: [0x4040, 0], 0xFC00: [0x0001, 0xE240]}
    expect: {wiring: single_phase, serial_format: 8N2, address: 2, baud: 19200, serial_number: 123456}
writes:
  - {about: clearing the resettable counters, point: reset_resettable_energy, payload: "true", frames: ["01 10 F0 10 00 01 02 00 03"]}
  - {about: the highest baud rate, point: baud, payload: "19200", frames: ["01 10 00 1C 00 02 04 40 40 00 00"]}
