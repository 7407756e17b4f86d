# Test vectors for mappings/s6-300.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# Many cases also set the registers that decoding depends on: 0x000A is the wiring, 0x000F is the word order, and
# 0x01F8-0x01FF are the units and numbers of decimals.
reads:
  - about: floats, high word first
    holding: {0x000A: [0], 0x000F: [1], 0x1000: [0x4282, 0x0000, 0x4366, 0x199A, 0x43C7, 0x4000, 0x466A, 0x6000, 0xC65E, 0xA800, 0x457A, 0x0000, 0xBF73, 0x3333, 0x4270, 0x0000]}
    expect: {current_l1: 65, voltage_l1: 230.1, voltage_l12: 398.5, apparent_power_l1: 15000, active_power_l1: -14250, reactive_power_l1: 4000, power_factor_l1: -0.95, frequency_l1: 60}
  - about: floats, low word first
    holding: {0x000A: [0], 0x000F: [0], 0x1000: [0x0000, 0x4282, 0x199A, 0x4366], 0x101E: [0x0000, 0x4284], 0x1022: [0x8000, 0x43C7], 0x1040: [0x0000, 0x43C8], 0x104A: [0x0000, 0x426E]}
    expect: {current_l1: 65, voltage_l1: 230.1, current_l2: 66, voltage_l23: 399, voltage_l31: 400, frequency_l3: 59.5}
  - about: system values
    holding: {0x000A: [0], 0x000F: [1], 0x105A: [0x4282, 0x0000, 0x4366, 0x0000, 0x43C8, 0x0000, 0x472F, 0xC800, 0x4726, 0xFE00, 0xC461, 0x0000, 0x3F73, 0x3333, 0x4248, 0x0000], 0x1078: [0x3FC0, 0x0000]}
    expect: {current_system: 65, voltage_avg: 230, voltage_ll_avg: 400, apparent_power: 45000, active_power: 42750, reactive_power: -900, power_factor: 0.95, frequency: 50, current_n: 1.5}
  - about: single-phase wiring has neither L2 nor line voltages
    holding: {0x000A: [3], 0x000F: [1], 0x1002: [0x4366, 0x0000, 0, 0], 0x1020: [0, 0], 0x105E: [0, 0]}
    expect: {wiring: single_phase, voltage_l1: 230, voltage_l12: null, voltage_l2: null, voltage_ll_avg: null}
  - about: split-phase wiring has L2 but not L3
    holding: {0x000A: [2], 0x000F: [1], 0x1004: [0x435C, 0x0000], 0x1020: [0x42DC, 0x0000, 0, 0], 0x103E: [0, 0]}
    expect: {voltage_l12: 220, voltage_l2: 110, voltage_l23: null, voltage_l3: null}
  - about: three-wire systems have no neutral current
    holding: {0x000A: [1], 0x000F: [1], 0x103C: [0x40A0, 0x0000], 0x1078: [0, 0]}
    expect: {current_l3: 5, current_n: null}
  - about: extremes and demand
    holding: {0x000A: [0], 0x000F: [1], 0x107A: [0x42A0, 0x0000, 0x4370, 0x0000], 0x108A: [0x4461, 0x0000, 0x42A2, 0x0000, 0x4371, 0x0000, 0x4528, 0xC000, 0x3F80, 0x0000], 0x10A8: [0xC248, 0x0000, 0x4130, 0x0000, 0x4140, 0x0000, 0x4150, 0x0000, 0x4160, 0x0000, 0x4170, 0x0000, 0x4180, 0x0000, 0x4188, 0x0000, 0x4190, 0x0000]}
    expect: {current_max_l1: 80, voltage_max_l1: 240, active_power_max_l3: 900, current_max_system: 81, voltage_max_avg: 241, active_power_max: 2700, current_min_l1: 1, active_power_min: -50,
             apparent_power_demand: 11, apparent_power_demand_max: 12, active_power_demand: 13, active_power_demand_max: 14, reactive_power_demand: 15, current_demand_max: 18}
  - about: THD
    holding: {0x000A: [0], 0x000F: [1], 0x10BA: [0x4108, 0x0000, 0x4020, 0x0000, 0x4010, 0x0000], 0x10C6: [0x4110, 0x0000, 0x4040, 0x0000, 0x4060, 0x0000, 0x410C, 0x0000, 0x4030, 0x0000]}
    expect: {current_thd_l1: 8.5, voltage_thd_l1: 2.5, voltage_thd_l12: 2.25, current_thd_l3: 9, voltage_thd_l3: 3, voltage_thd_l31: 3.5, current_thd_system: 8.75, voltage_thd_avg: 2.75}
  - about: the manual's example of a counter at scale 5
    holding: {0x000A: [0], 0x000F: [1], 0x0100: [0, 5], 0x0132: [0x00BC, 0x614E]}
    expect: {active_energy: 1234567.8}
  - about: the counters and their scale follow the word order
    holding: {0x000A: [0], 0x000F: [0], 0x0100: [3, 0, 0xE0FF, 0x05F5, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 7, 0], 0x012A: [8, 0, 9, 0, 10, 0], 0x0138: [11, 0]}
    expect: {apparent_energy_l1: 99999.999, active_energy_import_l1: 0.002, active_energy_export_l1: 0.003, active_energy_l1: 0.004, reactive_energy_inductive_l1: 0.005,
             reactive_energy_capacitive_l1: 0.006, reactive_energy_l1: 0.007, reactive_energy_l3: 0.008, apparent_energy: 0.009, active_energy_import: 0.01, reactive_energy: 0.011}
  - about: the manual's integer examples, whose 32-bit values ignore the word order setting
    options: {source: integer}
    holding: {0x000A: [0], 0x000F: [0], 0x01F8: [3, 2, 0, 2, 6, 3, 3, 0], 0x0242: [6500, 1140, 1975, 2223, 2111, 0xFFFF, 950, 6000], 0x0250: [18, 54919]}
    expect: {current_system: 65, voltage_avg: 11400, voltage_ll_avg: 19750, apparent_power: 2223000, active_power: 2111000, reactive_power: -1000, power_factor: 0.95, frequency: 60, active_energy: 1234567}
  - about: the integer registers for each phase
    options: {source: integer}
    holding: {0x000A: [0], 0x01F8: [3, 2, 0, 2, 6, 3, 3, 0], 0x0200: [6500, 1140, 1975, 741, 0xFD40, 231, 64586, 6000, 0, 9], 0x0216: [6400], 0x022E: [1974], 0x0240: [1, 0]}
    expect: {current_l1: 65, voltage_l1: 11400, voltage_l12: 19750, apparent_power_l1: 741000, active_power_l1: -704000, reactive_power_l1: 231000, power_factor_l1: -0.95,
             frequency_l1: 60, apparent_energy_l1: 9, current_l2: 64, voltage_l31: 19740, reactive_energy_l3: 65536}
  - about: the integer neutral current is one register, and extremes, demand and THD follow
    options: {source: integer}
    holding: {0x000A: [0], 0x01F8: [0, 1, 0, 3, 3, 3, 3, 2], 0x0256: [0, 1234, 150, 5200, 2410], 0x0264: [3000, 100], 0x0270: [0xFFFE, 40000], 0x0278: [4800, 85], 0x0281: [30, 88, 27]}
    expect: {reactive_energy: 12.34, current_n: 0.15, current_max_l1: 5.2, voltage_max_l1: 241, active_power_max: 3000, current_min_l1: 0.1, active_power_min: -2,
             apparent_power_demand: 40000, current_demand_max: 4.8, current_thd_l1: 8.5, voltage_thd_l31: 3, current_thd_system: 8.8, voltage_thd_avg: 2.7}
  - about: the settings before the password
    holding: {0x0000: [8, 5, 1, 2, 6, 3, 4, 15, 41, 9, 1, 15, 255, 5, 0, 1, 40, 100]}
    expect: {display_page: 8, display_item: 5, power_on_page: 1, power_on_item: 2, user_page_bottom: frequency, user_page_middle: active_power, user_page_top: reactive_power,
             clock: "09:41:15", wiring: three_wire, demand_period: 900, address: 255, baud: "38400", serial_format: "8N2", word_order: high_first, ct_ratio: 40, pt_ratio: 100}
  - about: outputs and relays, with thresholds in the display's digits
    holding: {0x0016: [1, 2400, 6, 6500, 0, 1, 1, 2, 0, 2, 2, 5, 1, 0, 6500, 800, 0, 99, 2], 0x01F8: [0, 1, 0, 2, 3, 2, 3, 1]}
    expect: {analog_output_1_quantity: voltage, analog_output_1_full_scale: 240, analog_output_2_quantity: frequency, analog_output_2_full_scale: 65,
             relay_1_mode: pulse, relay_2_mode: alarm, relay_1_pulse_quantity: active_energy, relay_2_pulse_quantity: reactive_energy, relay_1_pulse_rate: 1_per_kwh, relay_2_pulse_rate: 100_per_kwh,
             relay_1_alarm_quantity: current, relay_2_alarm_quantity: power_factor, relay_1_alarm_direction: high, relay_2_alarm_direction: low,
             relay_1_threshold: 65, relay_2_threshold: 0.8, relay_1_delay: 0, relay_2_delay: 99, relay_1: false, relay_2: true, voltage_exponent: 0, energy_decimals: 1}

writes:
  - {about: writes use function 06, point: ct_ratio, payload: "40", frames: ["01 06 00 10 00 28"]}
  - {about: a ratio above 9999, point: pt_ratio, payload: "10000", error: bad_value}
  - {about: the clock takes three requests, point: clock, payload: "09:41:15", frames: ["01 06 00 07 00 0F", "01 06 00 08 00 29", "01 06 00 09 00 09"]}
  - {about: the last display page, holding: {0x000A: [0]}, point: display_page, payload: "8", frames: ["01 06 00 00 00 08"]}
  - {about: single-phase wiring has fewer pages, holding: {0x000A: [3]}, point: power_on_page, payload: "7", error: bad_value}
  - {about: only the bottom row shows the frequency, point: user_page_top, payload: frequency, error: bad_value}
  - {about: the wiring, point: wiring, payload: split_phase, frames: ["01 06 00 0A 00 02"]}
  - {about: the demand period is held in minutes, point: demand_period, payload: "900", frames: ["01 06 00 0B 00 0F"]}
  - {about: a demand period above an hour, point: demand_period, payload: "3660", error: bad_value}
  - {about: addresses run to 255, point: address, payload: "255", frames: ["01 06 00 0C 00 FF"]}
  - {about: the baud rate, point: baud, payload: "19200", frames: ["01 06 00 0D 00 04"]}
  - {about: the serial format, point: serial_format, payload: "8N2", frames: ["01 06 00 0E 00 00"]}
  - {about: the word order, point: word_order, payload: low_first, frames: ["01 06 00 0F 00 00"]}
  - {about: the password, point: password, payload: "9999", frames: ["01 06 00 12 27 0F"]}
  - {about: clearing the minimum and maximum values, point: reset_extremes, payload: "true", frames: ["01 06 00 13 00 01"]}
  - {about: clearing the counters, point: reset_energy, payload: "true", frames: ["01 06 00 14 00 01"]}
  - {about: clearing the demand, point: reset_demand, payload: "true", frames: ["01 06 00 15 00 01"]}
  - {about: output quantities run to 6, point: analog_output_2_quantity, payload: frequency, frames: ["01 06 00 18 00 06"]}
  - about: 240 V at one decimal is 2400
    holding: {0x0016: [1], 0x01F8: [0, 1, 0, 2, 3, 2, 3, 1]}
    point: analog_output_1_full_scale
    payload: "240"
    frames: ["01 06 00 17 09 60"]
  - about: a power threshold in the display's kilowatts
    holding: {0x0021: [3], 0x01F8: [3, 2, 0, 2, 6, 3, 3, 0]}
    point: relay_2_threshold
    payload: "2111000"
    frames: ["01 06 00 25 08 3F"]
  - {about: a threshold beyond four digits, holding: {0x0020: [1], 0x01F8: [0, 1, 0, 2, 3, 2, 3, 1]}, point: relay_1_threshold, payload: "1000", error: bad_value}
  - {about: the last setting, point: relay_2_delay, payload: "99", frames: ["01 06 00 27 00 63"]}
  - {about: the relays cannot be switched, point: relay_1, payload: "ON", error: not_allowed}
