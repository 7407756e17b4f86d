# Test vectors for mappings/din-rail.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
reads:
  - about: floats come high word first, and the ratios are not applied again
    holding: {0x000A: [0x4366, 0x199A], 0x0014: [0x43C7, 0xC000, 0x4148, 0x0000], 0x001A: [0x4154, 0x0000, 0xC52F, 0x0000], 0x0022: [0xC603, 0x4000], 0x0218: [10, 20]}
    expect: {voltage_l1: 230.1, voltage_l31: 399.5, current_l1: 12.5, current_l3: 13.25, active_power_l1: -2800, active_power: -8400, pt_ratio: 10, ct_ratio: 20}
  - about: the floats from 0x24 are reactive, and the power factor is in thousandths
    holding: {0x0024: [0x42C8, 0x0000, 0x4348, 0x0000, 0x4396, 0x0000, 0x4416, 0x0000, 0x4604, 0xD000, 0x446D, 0x8000, 0x4248, 0x0000]}
    expect: {reactive_power_l1: 100, reactive_power_l3: 300, reactive_power: 600, apparent_power: 8500, power_factor: 0.95, frequency: 50}
  - about: the float counters are published under the common point names
    holding: {0x0032: [0x449A, 0x5000, 0x41A0, 0x0000, 0x41F0, 0x0000, 0x4221, 0x0000]}
    expect: {active_energy_import: 1234.5, active_energy_export: 20, reactive_energy_import: 30, reactive_energy_export: 40.25}
  - about: the manual's integer examples are not multiplied by the ratios
    holding: {0x0046: [0x0897], 0x004C: [0x0095], 0x004F: [0x0020], 0x0053: [0x0020], 0x0063: [0x0012, 0xD687], 0x0218: [10, 20]}
    expect: {raw_voltage_l1: 219.9, raw_current_l1: 1.49, raw_active_power_l1: 320, raw_reactive_power_l1: 320, raw_active_energy: 12345.67}
  - about: integer powers are signed, and one count of apparent power is 10 VA
    holding: {0x004B: [3805], 0x0052: [0xFFE0], 0x0056: [0xFFFF, 1, 2, 3, 3300, 98, 97, 96, 0xFFA1, 5001, 1199, 1200, 1201]}
    expect: {raw_voltage_l31: 380.5, raw_active_power: -320, raw_reactive_power: -10, raw_apparent_power_l1: 10, raw_apparent_power_l3: 30, raw_apparent_power: 33000,
             raw_power_factor_l1: 0.98, raw_power_factor: -0.95, raw_frequency: 50.01, voltage_angle_l12: 119.9, voltage_angle_l31: 120.1}
  - about: integer counters and their monthly history
    holding: {0x0065: [0, 101, 0, 102, 0, 103, 0, 104, 0, 105, 0, 106], 0x0085: [0, 112]}
    expect: {raw_active_energy_import: 1.01, raw_active_energy_export: 1.02, raw_reactive_energy: 1.03, raw_reactive_energy_export: 1.05, raw_active_energy_month_1: 1.06, raw_active_energy_month_12: 1.12}
  - about: harmonics are the first 18 registers of a block
    holding:
      0x0100: [40, 190, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5, 9999]
      0x0160: [61, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 62, 9999]
      0x01A0: [71, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 72, 9999]
    expect: {voltage_harmonics_l1: {2: 0.4, 3: 1.9, 19: 0.05}, current_harmonics_l1: {2: 0.61, 19: 0.62}, current_harmonics_l3: {2: 0.71, 19: 0.72}}
  - about: settings and ratings
    holding: {0x0210: [247, 0, 2, 1, 1, 1, 1600]}
    expect: {address: 247, baud: "1200", serial_format: "8E1", wiring: three_wire, voltage_range: 220V, current_range: 5(20)A, pulse_constant: 1600}
  - about: the status word, with bit 9 as L1
    holding: {0x0217: [0x9241]}
    expect: {alarm: true, phase_sequence_error: false, metering_data_error: false, calibration_data_error: true, reactive_power_reversed_l2: false, reactive_power_reversed_l1: true,
             reactive_power_reversed: false, voltage_loss_l3: true, voltage_loss_l1: false, active_power_reversed_l1: false, active_power_reversed: true}
  - about: events and demand, with binary times
    holding:
      0x0400: [0x0802, 0x010C, 0x0000]
      0x0410: [0x0897, 0x1803, 0x050F, 0x290F]
      0x0420: [0x0095, 0, 0, 0]
      0x0430: [0x0020]
      0x0440: [0x0021, 0x180C, 0x1F17, 0x3B3B]
      0x0450: [7, 0x1901, 0x0203, 0x0405]
    expect: {energy_reset_time: "2008-02-01T12:00:00", raw_voltage_demand_max: 219.9, voltage_demand_max_time: "2024-03-05T15:41:15",
             raw_current_demand_max: 1.49, current_demand_max_time: null, raw_active_power_demand_max: 320, raw_reactive_power_demand_max: 330,
             reactive_power_demand_max_time: "2024-12-31T23:59:59", voltage_loss_count: 7, voltage_loss_time: "2025-01-02T03:04:05"}
  - about: the first and last counters of the active tariff blocks
    holding: {0x2000: [0x0012, 0xD687], 0x2008: [0, 2], 0x2010: [0, 3], 0x20C8: [0, 4], 0x2100: [0, 5], 0x21C8: [0, 6], 0x2200: [0, 7], 0x22C8: [0, 8]}
    expect: {tariff_active_energy: 12345.67, tariff_active_energy_valley: 0.02, tariff_active_energy_month_1: 0.03, tariff_active_energy_valley_month_12: 0.04,
             tariff_active_energy_import: 0.05, tariff_active_energy_import_valley_month_12: 0.06, tariff_active_energy_export: 0.07, tariff_active_energy_export_valley_month_12: 0.08}
  - about: the first and last counters of the reactive tariff blocks
    holding: {0x2300: [0, 1], 0x23C8: [0, 2], 0x2400: [0, 3], 0x24C8: [0, 4], 0x2500: [0, 5], 0x25C8: [0, 6]}
    expect: {tariff_reactive_energy: 0.01, tariff_reactive_energy_valley_month_12: 0.02, tariff_reactive_energy_import: 0.03,
             tariff_reactive_energy_import_valley_month_12: 0.04, tariff_reactive_energy_export: 0.05, tariff_reactive_energy_export_valley_month_12: 0.06}
  - about: the two misprinted addresses
    holding: {0x2410: [0, 100, 0, 200], 0x2506: [0, 300, 0, 400]}
    expect: {tariff_reactive_energy_import_month_1: 1, tariff_reactive_energy_import_sharp_month_1: 2, tariff_reactive_energy_export_flat: 3, tariff_reactive_energy_export_valley: 4}
  - about: a single-phase meter's totals equal its L1 values
    options: {variant: single-phase}
    holding: {0x000A: [0x4365, 0x8000], 0x001C: [0x44BB, 0x8000], 0x0024: [0xC348, 0x0000]}
    expect: {voltage_l1: 229.5, active_power_l1: 1500, active_power: 1500, reactive_power: -200}
  - about: the advanced single-phase meter has tariffs
    options: {variant: single-phase-advanced}
    holding: {0x2004: [0, 150], 0x2020: [0, 250]}
    expect: {tariff_active_energy_peak: 1.5, tariff_active_energy_month_2: 2.5}
  - about: the standard three-phase meter has two past months
    options: {variant: three-phase}
    holding: {0x000E: [0x4367, 0x0000], 0x2010: [0, 100], 0x20C0: [0, 1200]}
    expect: {voltage_l3: 231, tariff_active_energy_month_1: 1, tariff_active_energy_month_12: 12}
  - about: the clock is read at the address in clock_base
    options: {clock_base: 0x0220}
    holding: {0x0220: [0x0802, 0x010C, 0x0000]}
    expect: {clock: "2008-02-01T12:00:00"}
  - about: tariff zones, and periods of three bytes
    options: {tariff_base: 0x0230}
    holding:
      0x0230: [0x0401, 0x0100]
      0x0240: [0x0A1F, 0x0200]
      0x0250: [0x061E, 0x0408, 0x0F02, 0, 0, 0, 0, 0, 0, 0, 0, 0]
      0x0260: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x0017, 0x3B03]
    expect: {tariff_zone_1_date: "04-01", tariff_zone_1_schedule: 1, tariff_zone_2_date: "10-31", tariff_zone_2_schedule: 2,
             tariff_schedule_1_period_1_time: "06:30", tariff_schedule_1_period_1_rate: valley,
             tariff_schedule_1_period_2_time: "08:15", tariff_schedule_1_period_2_rate: peak,
             tariff_schedule_2_period_8_time: "23:59", tariff_schedule_2_period_8_rate: flat}

writes:
  - {about: one register is written with function 16, point: ct_ratio, payload: "20", frames: ["01 10 02 19 00 01 02 00 14"]}
  - {about: a ratio of five digits, point: pt_ratio, payload: "10000", error: bad_value}
  - {about: the password, point: password, payload: "1234", frames: ["01 10 02 00 00 01 02 04 D2"]}
  - {about: a password of zero, point: password, payload: "0", error: bad_value}
  - {about: the address, point: address, payload: "247", frames: ["01 10 02 10 00 01 02 00 F7"]}
  - {about: an address above 247, point: address, payload: "248", error: bad_value}
  - {about: the baud rate, point: baud, payload: "4800", frames: ["01 10 02 11 00 01 02 00 02"]}
  - {about: the serial format, point: serial_format, payload: "8O1", frames: ["01 10 02 12 00 01 02 00 01"]}
  - {about: the wiring, point: wiring, payload: three_wire, frames: ["01 10 02 13 00 01 02 00 01"]}
  - {about: a single-phase meter has no wiring, options: {variant: single-phase}, point: wiring, payload: three_wire, error: unknown_point}
  - {about: presetting a counter, point: tariff_active_energy_export, payload: "12345.67", frames: ["01 10 22 00 00 02 04 00 12 D6 87"]}
  - {about: presetting the counter whose address is misprinted, point: tariff_reactive_energy_export_flat, payload: "1", frames: ["01 10 25 06 00 02 04 00 00 00 64"]}
  - {about: active import cannot be preset, point: tariff_active_energy_import, payload: "0", error: not_allowed}
  - {about: there is no clock without clock_base, point: clock, payload: "2008-02-01T12:00:00", error: unknown_point}
  - {about: there is no reset without reset_base, point: reset_energy, payload: "true", error: unknown_point}
  - {about: there are no tariff settings without tariff_base, point: tariff_zone_1_schedule, payload: "1", error: unknown_point}
  - {about: a standard variant has no clock, options: {variant: three-phase, clock_base: 0x0220}, point: clock, payload: "2008-02-01T12:00:00", error: unknown_point}
  - about: the manual's clock example
    options: {clock_base: 0x041A}
    point: clock
    payload: "2008-02-01T12:00:00"
    frames: ["01 10 04 1A 00 03 06 08 02 01 0C 00 00 6B 72"]
  - {about: every variant can clear its counters, options: {variant: single-phase, reset_base: 0x0270}, point: reset_energy, payload: "true", frames: ["01 10 02 70 00 01 02 FF 00"]}
  - {about: a zone's date, options: {tariff_base: 0x0230}, holding: {0x0240: [0x0101, 0x0100]}, point: tariff_zone_2_date, payload: "10-31", frames: ["01 10 02 40 00 01 02 0A 1F"]}
  - about: writing a zone's schedule leaves the reserved byte unchanged
    options: {tariff_base: 0x0230}
    holding: {0x0230: [0x0401, 0x0155]}
    point: tariff_zone_1_schedule
    payload: "2"
    frames: ["01 10 02 31 00 01 02 02 55"]
  - about: writing a time that spans two registers leaves the rates beside it unchanged
    options: {tariff_base: 0x0230}
    holding: {0x0250: [0x061E, 0x0408, 0x0F02]}
    point: tariff_schedule_1_period_2_time
    payload: "09:45"
    frames: ["01 10 02 51 00 02 04 04 09 2D 02"]
  - about: writing a rate leaves the minute beside it unchanged
    options: {tariff_base: 0x0230}
    holding: {0x026B: [0x3B03]}
    point: tariff_schedule_2_period_8_rate
    payload: sharp
    frames: ["01 10 02 6B 00 01 02 3B 01"]
