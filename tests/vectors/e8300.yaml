# Test vectors for mappings/e8300.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# Holding registers 0-3 are the PT and CT ratios. In a measurement register, 16383 is full scale and 0x4001 is negative
# full scale.
reads:
  - about: the manual's example of a current
    holding: {0: [0x3F80, 0x0000, 0x3F80, 0x0000]}
    input: {5: [0x0AAA]}
    expect: {current_l2: 4.999}
  - about: the top bit marks a value as invalid
    holding: {0: [0x3F80, 0x0000, 0x3F80, 0x0000]}
    input: {0: [0x8000], 5: [0x8AAA]}
    expect: {frequency: null, current_l2: null}
  - about: frequency, voltages and currents
    holding: {0: [0x3F80, 0x0000, 0x3F80, 0x0000]}
    input: {0: [16383, 16383, 0, 0x8000, 5461, 10922, 16383]}
    expect: {frequency: 60, voltage_l1: 500, voltage_l2: 0, voltage_l3: null, current_l1: 10, current_l2: 20, current_l3: 30}
  - about: all three powers share a divisor, and 15 bits are two's complement
    holding: {0: [0x3F80, 0x0000, 0x3F80, 0x0000]}
    input: {17: [16383, 0, 0, 0x4001, 0x4001, 0, 0, 16383, 16383, 0, 0, 16383]}
    expect: {active_power_l1: 10000, active_power: -10000, reactive_power_l1: -10000, reactive_power: 10000, apparent_power_l1: 10000, apparent_power_l3: 0, apparent_power: 10000}
  - about: both power factors share a divisor
    input: {29: [7782, 0, 0, 0x619A, 0x619A, 0, 0, 7782]}
    expect: {power_factor_l1: 0.95, power_factor: -0.95, displacement_power_factor_l1: -0.95, displacement_power_factor: 0.95}
  - about: the ratios multiply voltages, currents and powers
    holding: {0: [0x42C8, 0x0000, 0x41A0, 0x0000]}
    input: {0: [16383, 16383], 4: [5461], 20: [16383], 32: [7782]}
    expect: {pt_ratio: 100, ct_ratio: 20, frequency: 60, voltage_l1: 50000, current_l1: 200, active_power: 20000000, power_factor: 0.95}
  - about: with the option side set to secondary, the ratios are not applied
    options: {side: secondary}
    holding: {0: [0x42C8, 0x0000, 0x41A0, 0x0000]}
    input: {1: [16383], 4: [5461], 20: [16383]}
    expect: {voltage_l1: 500, current_l1: 10, active_power: 10000}
  - about: the zero sequence current comes before the negative one, unlike the voltages
    holding: {0: [0x4000, 0x0000, 0x4120, 0x0000]}
    input: {7: [16383, 0, 0x8000, 16383, 5461, 10922]}
    expect: {voltage_positive_sequence: 1000, voltage_negative_sequence: 0, voltage_zero_sequence: null, current_positive_sequence: 300, current_zero_sequence: 100, current_negative_sequence: 200}
  - about: unbalance
    input: {13: [16383, 0, 0x8000, 16383]}
    expect: {voltage_unbalance: 100, voltage_unbalance_zero_sequence: 0, current_unbalance: null, current_unbalance_zero_sequence: 100}
  - about: flicker, fluctuation and THD
    input: {37: [16383, 0, 0, 0, 0, 16383, 16383, 0, 0x8000, 16383, 0, 0, 0, 0, 16383]}
    expect: {flicker_short_l1: 40, flicker_long_l1: 0, flicker_long_l3: 40, voltage_fluctuation_l1: 40, voltage_fluctuation_l3: null, voltage_thd_l1: 100, current_thd_l1: 0, current_thd_l3: 100}
  - about: harmonics are orders 1 to 25, those of the currents in amperes
    holding: {0: [0x42C8, 0x0000, 0x4000, 0x0000]}
    input:
      52: [16383, 0x8000, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
      102: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 16383]
      127: [16383, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
      177: [10922, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 5461]
    expect: {voltage_harmonics_l1: {1: 100, 2: null, 25: 0}, voltage_harmonics_l3: {1: 0, 25: 100}, current_harmonics_rms_l1: {1: 60, 2: 0}, current_harmonics_rms_l3: {1: 40, 25: 20}}
  - about: the manual's example of a parameter, and the two parameters that are integers
    holding: {4: [0x43BE, 0x0000, 0x435C, 0x0000, 0x40A0, 0x0000, 0, 3, 0, 2, 0x3F00, 0x0000, 0x4120, 0x0000, 0x3FA0, 0x0000]}
    expect: {voltage_level: 380, nominal_voltage: 220, rated_current: 5, statistics_interval: 180, storage_interval: 7200, agreed_capacity: 0.5, short_circuit_capacity_min: 10, equipment_capacity: 1.25}
  - about: limits, ending at address 99
    holding:
      20: [0x424A, 0x0000, 0x4246, 0x0000, 0x40E0, 0x0000, 0x4120, 0x0000, 0x3F80, 0x0000, 0x3F40, 0x0000, 0x40A0, 0x0000, 0x4100, 0x0000]
      36: [0x4080, 0x0000, 0x4000, 0x0000, 0x4020, 0x0000, 0x4170, 0x0000, 0x42DC, 0x0000, 0x42B4, 0x0000, 0x4120, 0x0000, 0x4348, 0x0000, 0x429C, 0x0000]
      98: [0x4140, 0x0000]
    expect: {over_frequency_limit: 50.5, under_frequency_limit: 49.5, over_voltage_limit: 7, under_voltage_limit: 10, flicker_short_limit: 1, flicker_long_limit: 0.75,
             voltage_thd_limit: 5, current_thd_limit: 8, harmonics_odd_limit: 4, harmonics_even_limit: 2, voltage_unbalance_limit: 2.5, current_unbalance_limit: 15,
             voltage_swell_limit: 110, voltage_dip_limit: 90, voltage_interruption_limit: 10, inrush_current_limit: 200, current_harmonic_2_limit: 78, current_harmonic_25_limit: 12}
  - about: the manual's example of alarm flags, CD 6B 05, lowest bit first
    coil: {0x13: [1, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1]}
    expect: {alarm_voltage_harmonic_9: true, alarm_voltage_harmonic_10: false, alarm_voltage_harmonic_16: true, alarm_voltage_harmonic_17: true,
             alarm_voltage_harmonic_24: false, alarm_voltage_harmonic_26: false, alarm_voltage_harmonic_27: true}
  - about: the first and last flag of each series
    coil: {0: [1, 0, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0], 60: [1, 0], 109: [1, 0, 1]}
    expect: {alarm_over_frequency: true, alarm_under_frequency: false, alarm_over_voltage: false, alarm_under_voltage: true, alarm_flicker_short: false, alarm_flicker_long: true,
             alarm_voltage_fluctuation: false, alarm_voltage_unbalance: true, alarm_current_unbalance: false, alarm_voltage_thd: true,
             alarm_voltage_harmonics_odd: false, alarm_voltage_harmonics_even: true, alarm_voltage_harmonic_2: false, alarm_voltage_harmonic_50: true,
             alarm_current_harmonic_2: false, alarm_current_harmonic_50: true, alarm_power_up: false, alarm_power_down: true}
  - about: the second board's L2 current is at 0x1005
    options: {board: 1}
    holding: {0x1000: [0x3F80, 0x0000, 0x3F80, 0x0000]}
    input: {0x1005: [0x0AAA]}
    expect: {current_l2: 4.999}
  - about: the option board offsets the addresses in every table
    options: {board: 5}
    holding: {0x5000: [0x3F80, 0x0000, 0x4040, 0x0000]}
    input: {0x5004: [5461]}
    coil: {0x506F: [1]}
    expect: {ct_ratio: 3, current_l1: 30, alarm_power_down: true}

writes:
  - {about: the terminal is read-only, point: ct_ratio, payload: "20", error: not_allowed}
