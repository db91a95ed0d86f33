# Four masts round a yard of 40 by 30 m, placed with a tape and a compass: see docs/sites.md.
format: 1
waveform:
  symbols_per_frame: 22400   # five frames a second, so that a short run holds a long walk
array: {tx_elements: 16, rx_elements: 16}
scan: {directions: 25, symbols: 16}
site:
  origin: [44.1476, 12.2356, 71]   # the middle of the yard
  area_m: [[-20, -15], [20, -15], [20, 15], [-20, 15]]
stations:
  - &rough
    name: gate
    position_m: [-20, -15, 4]
    heading_deg: 37
    position_std_m: 0.3
    heading_std_deg: 2
    range_offset_std_m: 0.1
  - {<<: *rough, name: silo, position_m: [20, -15, 8], heading_deg: 143}
  - {<<: *rough, name: shed, position_m: [20, 15, 5], heading_deg: -143}
  - {<<: *rough, name: lamp, position_m: [-20, 15, 6.5], heading_deg: -37}
targets:
  - waypoints_m: [[-10, -6, 1.5], [10, -6, 1.5], [10, 6, 1.5], [-10, 6, 1.5], [-10, -6, 1.5]]
    speed_mps: 2
