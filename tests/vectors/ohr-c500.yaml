# Test vectors for mappings/ohr-c500.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
reads:
  - about: the high word comes first, and the manual's coefficient is a divisor
    holding: {0x0100: [0, 23010], 0x010A: [0x000F, 0x4240], 0x010C: [0x0001, 0x86A0], 0x0110: [0, 4999]}
    expect: {voltage_l1: 230.1, voltage_l31: 10000, current_l1: 100, current_l3: 4.999}
  - about: powers are floats that hold ten times the value, and the total comes after the phases
    holding: {0x0112: [0x4640, 0xE400], 0x0118: [0xC743, 0x5000, 0xC51C, 0x4000], 0x0128: [0x476A, 0x6000]}
    expect: {active_power_l1: 1234.5, active_power: -5000, reactive_power_l1: -250, apparent_power: 6000}
  - about: powers as integers
    options: {power_format: integer}
    holding: {0x0112: [0, 12345], 0x0118: [0xFFFF, 0x3CB0, 0xFFFF, 0xF63C], 0x0128: [0, 60000]}
    expect: {active_power_l1: 1234.5, active_power: -5000, reactive_power_l1: -250, apparent_power: 6000}
  - about: power factors and frequency
    holding: {0x012A: [0, 875], 0x0130: [0xFFFF, 0xFC4A, 0, 49985]}
    expect: {power_factor_l1: 0.875, power_factor: -0.95, frequency: 49.985}
  - about: the ratios are not applied a second time
    holding: {0x0100: [0, 23010], 0x010C: [0, 5000], 0x0903: [10, 50]}
    expect: {voltage_l1: 230.1, current_l1: 5, pt_ratio: 10, ct_ratio: 50}
  - about: one count of energy is 10 kWh
    holding: {0x0600: [0x075B, 0xCD15, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 7]}
    expect: {active_energy_import: 1234567890, active_energy_export: 20, reactive_energy_import: 30, reactive_energy_export: 40, active_energy: 50, reactive_energy: 60, apparent_energy: 70}
  - about: energies in hundredths of a kWh
    options: {energy_unit: kWh}
    holding: {0x0600: [0x075B, 0xCD15], 0x060C: [0, 7]}
    expect: {active_energy_import: 1234567.89, apparent_energy: 0.07}
  - about: texts are five registers each
    holding: {0x0800: [0x4F48, 0x522D, 0x4335, 0x3030, 0, 0x5631, 0x2E30, 0x3200, 0, 0], 0x080F: [0x5631, 0x2E31, 0x302D, 0x5254, 0x5531]}
    expect: {model: OHR-C500, software_version: V1.02, protocol_version: V1.10-RTU1}
  - about: the clock is packed BCD, and the settings follow it
    holding: {0x0900: [0x2403, 0x0515, 0x4115, 10, 50, 2, 253, 1]}
    expect: {clock: "2024-03-05T15:41:15", wiring: three_wire_3v3a, address: 253, baud: "19200"}
  - about: the first alarm channel
    holding: {0x0A00: [0, 25300, 0, 20700, 0, 5500, 0, 100, 0, 12345, 0xFFFF, 0xFE0C, 0, 600, 0xFFFF, 0xFD44, 0, 1000, 0, 800, 0, 50500, 0, 49500]}
    expect: {alarm_1_voltage_high: 253, alarm_1_voltage_low: 207, alarm_1_current_high: 5.5, alarm_1_current_low: 0.1,
             alarm_1_active_power_high: 1234.5, alarm_1_active_power_low: -50, alarm_1_reactive_power_high: 60, alarm_1_reactive_power_low: -70,
             alarm_1_power_factor_high: 1, alarm_1_power_factor_low: 0.8, alarm_1_frequency_high: 50.5, alarm_1_frequency_low: 49.5}
  - about: the second alarm channel and the hysteresis
    holding: {0x0A20: [0, 26000], 0x0A36: [0, 47000, 0, 150, 0, 250]}
    expect: {alarm_2_voltage_high: 260, alarm_2_frequency_low: 47, alarm_hysteresis_high: 1.5, alarm_hysteresis_low: 2.5}
  - about: alarm masks
    holding: {0x0A50: [0x2011], 0x0A70: [0x1880]}
    expect: {alarm_1_voltage_high_enabled: true, alarm_1_voltage_low_enabled: false, alarm_1_frequency_high_enabled: true, alarm_1_high_enabled: false, alarm_1_low_enabled: true,
             alarm_2_voltage_high_enabled: false, alarm_2_power_factor_low_enabled: true, alarm_2_reactive_power_low_enabled: true, alarm_2_high_enabled: true}
  - about: pulse constants and the analogue output
    holding: {0x0C00: [3200, 1600, 800], 0x0D00: [3, 4, 0x0001, 0x1170, 0xFFFF, 0xFF9C]}
    expect: {pulse_constant_active: 3200, pulse_constant_total: 800, analog_output_source: 3, analog_output_low_current: 4, analog_output_high: 70000, analog_output_low: -100}
  - about: fundamentals list the lines before the phases
    holding: {0x1000: [9901, 9902, 9903, 9904, 9905, 9906, 9907, 9908, 9909]}
    expect: {current_fundamental_l1: 99.01, voltage_fundamental_l12: 99.04, voltage_fundamental_l1: 99.07, voltage_fundamental_l3: 99.09}
  - about: harmonics are orders 2 to 31
    holding:
      0x1100: [40, 190, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5]
      0x1160: [61, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 62]
      0x1200: [71, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 72]
    expect: {current_harmonics_l1: {2: 0.4, 3: 1.9, 31: 0.05}, voltage_harmonics_l12: {2: 0.61, 31: 0.62}, voltage_harmonics_l3: {2: 0.71, 31: 0.72}}
  - about: calibration values
    holding: {0xC000: [220, 5, 3200], 0xC007: [2000, 500]}
    expect: {rated_voltage: 220, rated_current: 5, calibration_pulse_constant: 3200, analog_output_trim_high: 2, analog_output_trim_low: 0.5}
  - about: an alarm's value is scaled by its cause, and an alarm that is still active has no end time
    holding:
      0x2000: [16]
      0x2001: [0x2403, 0x0515, 0x4115, 20, 0, 26050, 0x2403, 0x0515, 0x4200]
      0x200A: [0x2403, 0x0600, 0x0000, 23, 0, 1250, 0, 0, 0]
      0x2013: [0, 0, 0, 0, 0, 0, 0, 0, 0]
      0x201C: [0x2403, 0x0700, 0x0000, 25, 0, 47500, 0, 0, 0]
      0x2025: [0x2403, 0x0800, 0x0000, 27, 0xFFFF, 0xFDA8, 0, 0, 0]
      0x202E: [0x2403, 0x0900, 0x0000, 28, 0x0001, 0xE240, 0, 0, 0]
      0x2037: [0x2403, 0x1000, 0x0000, 2, 0, 0, 0, 0, 0]
      0x2052: [0x2412, 0x3123, 0x5959, 31, 0xFFFF, 0xF05B, 0x2501, 0x0100, 0x0001]
    expect: {alarm_count: 16}
    log:
      - {time: "2024-03-05T15:41:15", cause: over_voltage, value: 260.5, end_time: "2024-03-05T15:42:00"}
      - {time: "2024-03-06T00:00:00", cause: under_current, value: 1.25, end_time: null}
      - {time: "2024-03-07T00:00:00", cause: under_frequency, value: 47.5, end_time: null}
      - {time: "2024-03-08T00:00:00", cause: under_power_factor, value: -0.6, end_time: null}
      - {time: "2024-03-09T00:00:00", cause: over_active_power, value: 12345.6, end_time: null}
      - {time: "2024-03-10T00:00:00", cause: eeprom_fault, value: 0, end_time: null}
      - {time: "2024-12-31T23:59:59", cause: under_reactive_power, value: -400.5, end_time: "2025-01-01T00:00:01"}

writes:
  - {about: one register is written with function 06, point: wiring, payload: three_wire, frames: ["01 06 09 05 00 01"]}
  - {about: the 0x43 of the manual's example is not a valid wiring code, point: wiring, payload: "67", error: bad_value}
  - about: both ratios in one request
    point: set_ratios
    payload: '{"value": {"pt_ratio": 10, "ct_ratio": 50}}'
    frames: ["01 10 09 03 00 02 04 00 0A 00 32 78 3D"]
  - {about: one ratio, point: ct_ratio, payload: "50", frames: ["01 06 09 04 00 32"]}
  - {about: a ratio of zero, point: pt_ratio, payload: "0", error: bad_value}
  - {about: the clock, point: clock, payload: "2024-03-05T15:41:15", frames: ["01 10 09 00 00 03 06 24 03 05 15 41 15"]}
  - {about: the address, point: address, payload: "253", frames: ["01 06 09 06 00 FD"]}
  - {about: an address above 253, point: address, payload: "254", error: bad_value}
  - {about: the baud rate is written as a code, point: baud, payload: "38400", frames: ["01 06 09 07 00 02"]}
  - {about: a baud rate that the meter does not support, point: baud, payload: "4800", error: bad_value}
  - {about: a voltage threshold, point: alarm_1_voltage_high, payload: "253", frames: ["01 10 0A 00 00 02 04 00 00 62 D4"]}
  - {about: a negative power threshold, point: alarm_2_active_power_low, payload: "-100", frames: ["01 10 0A 2A 00 02 04 FF FF FC 18"]}
  - {about: a power factor above 1, point: alarm_1_power_factor_low, payload: "1.5", error: bad_value}
  - {about: writing one mask bit leaves the other bits unchanged, holding: {0x0A70: [0x8001]}, point: alarm_2_current_high_enabled, payload: "true", frames: ["01 06 0A 70 80 05"]}
  - {about: a pulse constant, point: pulse_constant_reactive, payload: "3200", frames: ["01 06 0C 01 0C 80"]}
  - {about: the analogue output's upper limit, point: analog_output_high, payload: "70000", frames: ["01 10 0D 02 00 02 04 00 01 11 70"]}
  - {about: clearing the counters writes a value to the command register, point: reset_energy, payload: "true", frames: ["01 06 0B 00 20 00"]}
  - {about: clearing the log, point: reset_alarm_log, payload: "true", frames: ["01 06 0B 00 30 00"]}
  - {about: clearing the calibration, point: reset_calibration, payload: "true", frames: ["01 06 0B 00 40 00"]}
  - about: a preset unlocks, then sends four counters and the password
    point: preset_energy
    payload: '{"value": {"active_energy_import": 1234567890, "active_energy_export": 1234567890, "reactive_energy_import": 1234567890, "reactive_energy_export": 1234567890}}'
    frames: ["01 06 0B 00 C0 07 9A 2C", "01 10 06 00 00 09 12 07 5B CD 15 07 5B CD 15 07 5B CD 15 07 5B CD 15 00 02 94 CA"]
  - about: a preset in hundredths of a kWh
    options: {energy_unit: kWh}
    point: preset_energy
    payload: '{"value": {"active_energy_import": 1234567.89, "active_energy_export": 1234567.89, "reactive_energy_import": 1234567.89, "reactive_energy_export": 1234567.89}}'
    frames: ["01 06 0B 00 C0 07 9A 2C", "01 10 06 00 00 09 12 07 5B CD 15 07 5B CD 15 07 5B CD 15 07 5B CD 15 00 02 94 CA"]
  - about: a preset to zero
    point: preset_energy
    payload: '{"value": {"active_energy_import": 0, "active_energy_export": 0, "reactive_energy_import": 0, "reactive_energy_export": 0}}'
    frames: ["01 06 0B 00 C0 07 9A 2C", "01 10 06 00 00 09 12 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 02 A4 27"]
  - about: a preset keeps the counters' order and accepts a different password
    point: preset_energy
    payload: '{"value": {"password": 7, "reactive_energy_export": 40, "reactive_energy_import": 30, "active_energy_export": 20, "active_energy_import": 10}}'
    frames: ["01 06 0B 00 C0 07 9A 2C", "01 10 06 00 00 09 12 00 00 00 01 00 00 00 02 00 00 00 03 00 00 00 04 00 07"]
  - {about: a preset needs all four counters, point: preset_energy, payload: '{"value": {"active_energy_import": 10}}', error: bad_value}
  - {about: the rated voltage, point: rated_voltage, payload: "220", frames: ["01 06 C0 00 00 DC"]}
  - {about: a rated current above 15 A, point: rated_current, payload: "16", error: bad_value}
  - {about: the first calibration trigger, point: calibrate_power_gain, payload: "true", frames: ["01 06 C0 03 55 AA"]}
  - {about: the last calibration trigger, point: calibrate_rms, payload: "true", frames: ["01 06 C0 06 55 AA"]}
  - {about: a trim is in thousandths, point: analog_output_trim_low, payload: "0.5", frames: ["01 06 C0 08 01 F4"]}
