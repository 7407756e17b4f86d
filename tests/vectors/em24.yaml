# Test vectors for mappings/em24.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# The addresses were calculated from the manual's register numbers, in which 300001 is address 0.
reads:
  - about: the low word comes first
    input: {0x0000: [0x08FD, 0, 0x08FE, 0, 0x08FF, 0, 0x0900, 0, 0x0901, 0, 0x0902, 0], 0x000C: [0x0FA7, 0, 0x0FA8, 0, 0x0FA9, 0], 0x0024: [0x0906, 0, 0x0907, 0]}
    expect: {voltage_l1: 230.1, voltage_l2: 230.2, voltage_l3: 230.3, voltage_l12: 230.4, voltage_l23: 230.5, voltage_l31: 230.6, current_l1: 4.007, current_l2: 4.008, current_l3: 4.009, voltage_avg: 231, voltage_ll_avg: 231.1}
  - about: powers are signed
    input: {0x0012: [0xE0CC, 0xFFFF, 0xE0CD, 0xFFFF, 0xE0CE, 0xFFFF], 0x0018: [0x2337, 0, 0x2338, 0, 0x2339, 0], 0x001E: [0xE0D2, 0xFFFF, 0xE0D3, 0xFFFF, 0xE0D4, 0xFFFF], 0x0028: [0xE0D5, 0xFFFF, 0x233E, 0, 0xE0D7, 0xFFFF]}
    expect: {active_power_l1: -798.8, active_power_l2: -798.7, active_power_l3: -798.6, apparent_power_l1: 901.5, apparent_power_l2: 901.6, apparent_power_l3: 901.7, reactive_power_l1: -798.2, reactive_power_l2: -798.1, reactive_power_l3: -798, active_power: -797.9, apparent_power: 902.2, reactive_power: -797.7}
  - about: values of one register
    input: {0x0032: [0x020C, 0x020D, 0x020E, 0x020F], 0x0037: [0x0210]}
    expect: {power_factor_l1: 0.524, power_factor_l2: 0.525, power_factor_l3: 0.526, power_factor: 0.527, frequency: 52.8}
  - about: the total comes before the resettable counter
    input: {0x003E: [0x2EFD, 0, 0x2EFE, 0], 0x0042: [0x2EFF, 0, 0x2F00, 0], 0x0046: [0x2F01, 0, 0x2F02, 0, 0x2F03, 0], 0x005C: [0x2F04, 0, 0x2F05, 0], 0x0060: [0x2736, 0]}
    expect: {active_energy_import: 1202.9, reactive_energy_import: 1203, resettable_active_energy_import: 1203.1, resettable_reactive_energy_import: 1203.2, active_energy_import_l1: 1203.3, active_energy_import_l2: 1203.4, active_energy_import_l3: 1203.5, active_energy_export: 1203.6, reactive_energy_export: 1203.7, running_hours: 100.38}
  - about: tariffs
    input: {0x004C: [0x2F07, 0, 0x2F08, 0, 0x2F09, 0, 0x2F0A, 0], 0x0054: [0x2F0B, 0, 0x2F0C, 0, 0x2F0D, 0, 0x2F0E, 0]}
    expect: {active_energy_import_t1: 1203.9, active_energy_import_t2: 1204, active_energy_import_t3: 1204.1, active_energy_import_t4: 1204.2, reactive_energy_import_t1: 1204.3, reactive_energy_import_t2: 1204.4, reactive_energy_import_t3: 1204.5, reactive_energy_import_t4: 1204.6}
  - about: demand
    input: {0x002E: [0x1F6F, 0, 0x2358, 0], 0x0038: [0x1F71, 0, 0x235A, 0], 0x003C: [0x0FB4, 0]}
    expect: {active_power_demand: 804.7, apparent_power_demand: 904.8, active_power_demand_max: 804.9, apparent_power_demand_max: 905, current_demand_max: 4.02}
  - about: an overflow is a high word of 0x7FFF, whatever the low word is
    input: {0x00: [0xFFFF, 0x7FFF, 0, 0x7FFF], 0x0C: [0, 0x7FFF], 0x28: [0x1234, 0x7FFF], 0x36: [0xFFFF]}
    expect: {voltage_l1: null, voltage_l2: null, current_l1: null, active_power: null, phase_sequence: negative}
  - about: settings and identity
    holding: {0x000B: [72], 0x1101: [4, 4, 15], 0x110A: [9, 0], 0x112C: [0x27C0, 0x0009, 10, 0]}
    expect: {meter_code: 72, application: e, wiring: three_wire, demand_period: 900, address: 9, baud: 4800, ct_ratio: 60000, pt_ratio: 1}
writes:
  - {about: clearing the resettable counters, point: reset_resettable_energy, payload: "true", frames: ["01 06 30 02 00 01"]}
  - {about: clearing the maxima, point: reset_demand, payload: "true", frames: ["01 06 30 05 00 01"]}
  - {about: the period is in minutes, point: demand_period, payload: "1800", frames: ["01 06 11 03 00 1E"]}
  - {about: a period that is too long, point: demand_period, payload: "1860", error: bad_value}
