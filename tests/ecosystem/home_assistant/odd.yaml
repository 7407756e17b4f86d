# A meter with what the built-in models lack, and text that would run if it were taken for a template.
title: "Odd {{ 6 * 7 }}"
groups:
  live:
    - {at: 0, name: items, title: "Items {{ 6 * 7 }} \"{% x", example: 3}
    - {at: 1, name: temperature, type: s16, scale: 0.1, unit: °C, example: 21.5}
  settings:
    - at: 2
      name: mode
      access: settings
      labels: {0: "{{ 6 * 7 }}", 1: none, 2: "it's \"on\""}
    - {at: 3, name: limit, access: settings, range: [1, 10], example: 5}
