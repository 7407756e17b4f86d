title: Eastron SDM630 without phase angles
extends: sdm630
limits: {read: 40}
max_power: 70kW
remove: ["phase_angle*", "voltage_{l23,l31}", quality]
groups:
  live: {every: 2s}
  energy:
    - {at: 0x0052, name: charge, unit: Ah, example: 12.5}
  demand:
    - {at: 0x0046, name: frequency, unit: Hz}
