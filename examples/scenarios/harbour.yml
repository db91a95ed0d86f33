# Far from the paper: 5.9 GHz, a tenth of its band, small arrays, and four masts round a harbour.
format: 1
waveform:
  carrier_hz: 5.9e9
  subcarrier_spacing_hz: 60e3
  subcarriers: 612
  fft_size: 1024
  cyclic_prefix_samples: 144
  symbols_per_frame: 560
  power_per_subcarrier_dbm: 16
array: {tx_elements: 8, rx_elements: 16}
scan: {half_angle_deg: 50, directions: 24, symbols: 16, range_fft: 1024, doppler_fft: 64}
refine: {symbols: 4}
stations:
  - {name: pier, position_m: [0, 0], heading_deg: 40, user_angles_deg: [35]}
  - {name: crane, position_m: [310, 30], heading_deg: 145, user_angles_deg: [-40, 30]}
  - {name: beacon, position_m: [270, 260], heading_deg: -130}
  - {name: silo, position_m: [-20, 190], heading_deg: -20, user_angles_deg: [-30]}
targets:
  - {position_m: [150, 120], rcs_m2: 5}
