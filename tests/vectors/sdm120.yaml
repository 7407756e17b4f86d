# Test vectors for mappings/sdm120.yaml: register contents and the values that they must decode to,
# and commands and the frames that they must send.
# The addresses were calculated from the manual's register numbers, in which 30001 is address 0.
reads:
  - about: "the manual's example, which it rounds to 230.2"
    captured:
      - ["01 04 00 00 00 02 71 CB", "01 04 04 43 66 33 34 1B 38"]
    expect: {voltage_l1: 230.20001}
  - about: live values
    input: {0x0000: [0x4366, 0x2000], 0x0006: [0x4081, 0], 0x000C: [0xC447, 0xE800], 0x0012: [0x4461, 0x2000], 0x0018: [0xC447, 0xD800], 0x001E: [0x3F18, 0], 0x0046: [0x4248, 0x7000]}
    expect: {voltage_l1: 230.125, current_l1: 4.03125, active_power: -799.625, apparent_power: 900.5, reactive_power: -799.375, power_factor: 0.59375, frequency: 50.109375}
  - about: counters
    input: {0x0048: [0x4496, 0x2000, 0x4496, 0x2400, 0x4496, 0x2800, 0x4496, 0x2C00], 0x0156: [0x4496, 0x3000, 0x4496, 0x3400]}
    expect: {active_energy_import: 1201, active_energy_export: 1201.125, reactive_energy_import: 1201.25, reactive_energy_export: 1201.375, active_energy: 1201.5, reactive_energy: 1201.625}
  - about: demand
    input: {0x0054: [0x4448, 0x7000, 0x4448, 0x7800, 0x4448, 0x8000, 0x4448, 0x8800, 0x4448, 0x9000, 0x4448, 0x9800], 0x0102: [0x408A, 0], 0x0108: [0x408A, 0x8000]}
    expect: {active_power_demand: 801.75, active_power_demand_max: 801.875, active_power_import_demand: 802, active_power_import_demand_max: 802.125, active_power_export_demand: 802.25, active_power_export_demand_max: 802.375, current_demand_l1: 4.3125, current_demand_max_l1: 4.328125}
  - about: settings are floats, and the serial number is not
    holding: {0x12: [0x3F80, 0, 0x4270, 0], 0x1C: [0x40A0, 0], 0xF920: [2], 0xFC00: [0x0001, 0xE240]}
    expect: {serial_format: 8E1, address: 60, baud: 1200, measurement_mode: sum, serial_number: 123456}
writes:
  - {about: the manual's example of setting the address, point: address, payload: "60", frames: ["01 10 00 14 00 02 04 42 70 00 00"]}
  - {about: a baud rate is a code in a float, point: baud, payload: "9600", frames: ["01 10 00 1C 00 02 04 40 00 00 00"]}
  - {about: two stop bits, point: serial_format, payload: "8N2", frames: ["01 10 00 12 00 02 04 40 40 00 00"]}
  - {about: an address that is too high, point: address, payload: "248", error: bad_value}
