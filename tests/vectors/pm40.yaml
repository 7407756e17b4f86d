# Test vectors for mappings/pm40.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
reads:
  - about: 32-bit values come low word first
    holding: {0x1100: [0x86A0, 0x0001], 0x1108: [0x0000, 0x0001]}
    expect: {current_l1: 100, current_avg: 65.536}
  - about: identity
    holding: {0x0000: [0x4D00, 0x5853], 0x0006: [0x0040, 0x0048, 0x0101]}
    expect: {product_class: meter, maker: XS, type_code_1: 64, type_code_2: 72, software_version: 1.01}
  - about: a version number keeps its trailing zero
    holding: {0x0008: [0x0210]}
    expect: {software_version: "2.10"}
  - about: frequency is unsigned
    holding: {0x1050: [60000, 8]}
    expect: {frequency: 60, phase_sequence: negative}
  - about: alarm flags of both outputs
    holding: {0x1000: [0x2081]}
    expect: {alarm_1_over_voltage: true, alarm_1_current_unbalance: false, alarm_2_over_voltage: true, alarm_2_under_voltage: false, alarm_2_current_unbalance: true}
  - about: voltages
    holding: {0x1150: [23010, 0], 0x1158: [39870, 0], 0x115E: [0x6520, 0x0011]}
    expect: {voltage_l1: 230.1, voltage_l12: 398.7, voltage_ll_avg: 11400}
  - about: powers are signed, and the total comes before the phases
    holding: {0x1200: [0xEE90, 0xFFFE, 1500, 0], 0x1208: [0xFF38, 0xFFFF], 0x1216: [0x5F90, 0x0001]}
    expect: {active_power: -70000, active_power_l1: 1500, reactive_power: -200, apparent_power_l3: 90000}
  - about: power factors are signed
    holding: {0x1270: [64586, 1000, 0, 875]}
    expect: {power_factor: -0.95, power_factor_l1: 1, power_factor_l3: 0.875}
  - about: demand times are binary
    holding: {0x1300: [0xE240, 0x0001, 0x14, 0x03, 0x05, 0x0F, 0x29, 0x0F], 0x1360: [5250, 0], 0x1366: [0x1171, 0x0001]}
    expect: {active_power_demand_max: 123456, active_power_demand_max_time: "2020-03-05T15:41:15", current_demand_max_l1: 5.25, current_demand_max_avg: 70.001}
  - about: energies are signed and keep every digit
    holding: {0x1400: [0xFFF1, 0xFFFF], 0x140E: [77, 0], 0x1410: [0xFFFF, 0x7FFF], 0x1416: [123, 0], 0x1480: [11, 0], 0x148E: [88, 0]}
    expect: {active_energy: -1.5, reactive_energy_l3: 7.7, active_energy_import: 214748364.7, reactive_energy_export: 12.3, active_energy_sharp: 1.1, reactive_energy_valley: 8.8}
  - about: THD and CO2
    holding: {0x1500: [215], 0x1505: [1234], 0x1600: [0xDFC0, 0x005F]}
    expect: {voltage_thd_l1: 2.15, current_thd_l3: 12.34, co2_equivalent: 6283.2}
  - about: basic settings
    holding: {0x2001: [1, 100, 3, 32, 2, 400, 5, 509]}
    expect: {pt_ratio: 1, ct_ratio: 100, wiring: four_wire, pulse_constant: 3200, relay_1_enabled: false, relay_2_enabled: true, voltage_range: 400V, current_range: 5A, co2_factor: 0.509}
  - about: a threshold's unit follows the relay's mode
    holding: {0x2001: [1, 20], 0x2100: [0, 10, 250, 0, 2, 500, 0x3A74, 0x0001]}
    expect: {relay_1_mode: over_voltage, relay_1_delay: 10, relay_1_threshold: 250, relay_2_mode: over_current, relay_2_delay: 500, relay_2_threshold: 80.5}
  - about: a relay's state is its status bit, not its last command
    holding: {0x2108: [0x0009], 0x5000: [0x5555, 0xAAAA]}
    expect: {input_1: true, input_2: false, relay_1: false, relay_2: true, relay_1_command: close, relay_2_command: open}
  - about: the clock is binary
    holding: {0x2200: [0x14, 0x03, 0x05, 0x0F, 0x29, 0x0F]}
    expect: {clock: "2020-03-05T15:41:15"}
  - about: tariff times are BCD
    holding: {0x2300: [0x0630], 0x2307: [0x2346, 1], 0x230F: [4]}
    expect: {tariff_period_1_time: "06:30", tariff_period_8_time: "23:46", tariff_period_1_rate: sharp, tariff_period_8_rate: valley}
  - about: serial settings, the alarm count and the calibration registers
    holding: {0x4000: [0, 0, 2, 38400, 247], 0x6000: [500], 0x9000: [0xAA55, 0, 0x0055]}
    expect: {interface: rs485, protocol: modbus, serial_format: "8E1", baud: 38400, address: 247, alarm_count: 500, calibration_mode_code: 43605, calibration_power_code: 85}
  - about: the first and last alarm records, and an empty one
    holding: {0x6100: [0x14, 3, 5, 0x0F, 0x29, 0x0F, 0x55, 0, 0, 0, 0, 0, 0, 0], 0x613F: [21, 12, 31, 23, 59, 59, 0x62]}
    log:
      - {time: "2020-03-05T15:41:15", cause: over_voltage}
      - {time: "2021-12-31T23:59:59", cause: current_unbalance}

writes:
  - {about: one register is written with function 16, point: ct_ratio, payload: "100", frames: ["01 10 20 02 00 01 02 00 64"]}
  - {about: the PT ratio, point: pt_ratio, payload: "1", frames: ["01 10 20 01 00 01 02 00 01"]}
  - {about: a ratio of zero, point: ct_ratio, payload: "0", error: bad_value}
  - {about: a ratio above 9999, point: pt_ratio, payload: "10000", error: bad_value}
  - about: a relay closes with 0x5555
    holding: {0x2005: [3], 0x2100: [9], 0x2108: [0]}
    point: relay_1
    payload: "ON"
    frames: ["01 10 50 00 00 01 02 55 55"]
  - about: a relay opens with 0xAAAA
    holding: {0x2005: [3], 0x2104: [9], 0x2108: [8]}
    point: relay_2
    payload: '{"value": false}'
    frames: ["01 10 50 01 00 01 02 AA AA"]
  - {about: a relay accepts only a boolean, point: relay_1, payload: maybe, error: bad_value}
  - {about: writing one bit leaves the next bit unchanged, holding: {0x2005: [1]}, point: relay_2_enabled, payload: "true", frames: ["01 10 20 05 00 01 02 00 03"]}
  - {about: writing the wiring leaves the reserved bits unchanged, holding: {0x2003: [0x0103]}, point: wiring, payload: three_wire_3ct, frames: ["01 10 20 03 00 01 02 01 02"]}
  - {about: a mode by its label, point: relay_2_mode, payload: remote, frames: ["01 10 21 04 00 01 02 00 09"]}
  - {about: the pulse constant is stored in hundreds, point: pulse_constant, payload: "3200", frames: ["01 10 20 04 00 01 02 00 20"]}
  - about: a current threshold is in mA, low word first
    holding: {0x2001: [1, 20], 0x2100: [2]}
    point: relay_1_threshold
    payload: "100"
    frames: ["01 10 21 02 00 02 04 86 A0 00 01"]
  - {about: a current threshold above six times the ratio, holding: {0x2001: [1, 20], 0x2100: [2]}, point: relay_1_threshold, payload: "121", error: bad_value}
  - {about: a frequency threshold below 45 Hz, holding: {0x2001: [1, 20], 0x2104: [4]}, point: relay_2_threshold, payload: "44", error: bad_value}
  - {about: a delay above 500 s, point: relay_1_delay, payload: "501", error: bad_value}
  - {about: the clock, point: clock, payload: "2020-03-05T15:41:15", frames: ["01 10 22 00 00 06 0C 00 14 00 03 00 05 00 0F 00 29 00 0F"]}
  - {about: a tariff time, point: tariff_period_1_time, payload: "23:46", frames: ["01 10 23 00 00 01 02 23 46"]}
  - {about: a tariff rate, point: tariff_period_8_rate, payload: flat, frames: ["01 10 23 0F 00 01 02 00 03"]}
  - {about: the password is binary, point: password, payload: "1234", frames: ["01 10 20 00 00 01 02 04 D2"]}
  - {about: serial settings are read-only, point: address, payload: "2", error: not_allowed}
  - {about: entering calibration, point: calibration_enter, payload: "true", frames: ["01 10 90 00 00 01 02 AA 55"]}
  - {about: leaving calibration, point: calibration_leave, payload: "true", frames: ["01 10 90 00 00 01 02 55 AA"]}
  - {about: the basic calibration, point: calibrate_basic, payload: "true", frames: ["01 10 90 01 00 01 02 00 AA"]}
  - {about: the power calibration, point: calibrate_power, payload: "true", frames: ["01 10 90 02 00 01 02 00 55"]}
