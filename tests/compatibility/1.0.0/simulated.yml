format: 1
waveform:
  subcarrier_spacing_hz: 960e3
  subcarriers: 128
  fft_size: 128
  cyclic_prefix_samples: 80
  symbols_per_frame: 140
  power_per_subcarrier_dbm: 35
array: {tx_elements: 12, rx_elements: 12}
scan: {directions: 16, symbols: 8, range_fft: 256, doppler_fft: 16}
stations:
  - {name: bs1, position_m: [60, 0], heading_deg: 180, user_angles_deg: [-45]}
  - {name: bs2, position_m: [-30, 52], heading_deg: -60}
  - {name: bs3, position_m: [-30, -52], heading_deg: 60}
targets:
  - {position_m: [5, -8], fluctuation: none}
