title: A meter with unusual units
groups:
  live:
    - {at: 0, name: active_power, type: s32, scale: 0.001, unit: kW}
  energy:
    - {at: 2, name: "active_energy_{import,export}", type: u32, unit: Wh, counter: rising}
  demand:
    - {at: 6, name: active_power_demand, type: s32, scale: 0.001, unit: kW}
