# Two stations track a walker, and send data to three users meanwhile: see docs/users.md.
format: 1
waveform:
  subcarriers: 792           # 95 MHz at 28 GHz
  fft_size: 1024
  cyclic_prefix_samples: 72
  symbols_per_frame: 560     # 5 ms
  power_per_subcarrier_dbm: -16
array: {tx_elements: 16, rx_elements: 16}
scan: {directions: 25, symbols: 22, range_fft: 1024, doppler_fft: 64, power_fraction: 0.5}
stations:
  - {name: west, position_m: [0, 0], heading_deg: 0}
  - {name: north, position_m: [20, 22], heading_deg: -90}
users:
  - {name: alice, station: west, position_m: [32, -24]}
  - {name: bob, station: west, position_m: [10, 8], modulation: 16qam, test_traffic: true}
  - {name: carol, station: north, position_m: [26, 14], modulation: 64qam, code_rate: 3/4,
     test_traffic: true}
targets:
  - {position_m: [16, 2], velocity_mps: [1, 1], fluctuation: none}
