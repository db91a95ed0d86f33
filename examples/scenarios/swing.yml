# A body with a part that swings round it once in two seconds, to show micro-Doppler with --gui.
# Dwells of 13 ms resolve 0.4 m/s.
format: 1
waveform:
  subcarrier_spacing_hz: 2e6
  subcarriers: 96
  fft_size: 128
  cyclic_prefix_samples: 32
  symbol_period_s: 1e-4
  symbols_per_frame: 400
array: {tx_elements: 2, rx_elements: 2}
scan: {directions: 3, symbols: 128, range_fft: 128, doppler_fft: 256}
stations:
  - {name: radar, position_m: [0, 0], heading_deg: 0}
targets:
  - {position_m: [8, 0], rcs_m2: 1, fluctuation: none}
  - rcs_m2: 0.05
    fluctuation: none
    speed_mps: 2
    waypoints_m: [[8.6, 0], [8.55, 0.23], [8.42, 0.42], [8.23, 0.55], [8, 0.6], [7.77, 0.55],
                  [7.58, 0.42], [7.45, 0.23], [7.4, 0], [7.45, -0.23], [7.58, -0.42], [7.77, -0.55],
                  [8, -0.6], [8.23, -0.55], [8.42, -0.42], [8.55, -0.23], [8.6, 0]]
