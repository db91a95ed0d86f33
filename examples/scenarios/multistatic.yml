# Four stations round a yard that also hear each other, on clocks of their own: see
# docs/multistatic.md. The band is 380 MHz in few subcarriers, so that a frame is quick.
format: 1
waveform:
  subcarrier_spacing_hz: 960e3
  subcarriers: 396
  fft_size: 512
  cyclic_prefix_samples: 256
  symbols_per_frame: 64000   # ten frames a second
  power_per_subcarrier_dbm: -10
array: {tx_elements: 16, rx_elements: 16}
scan: {directions: 31, symbols: 8, range_fft: 512, doppler_fft: 32}
fusion: {listen: all}
site:
  area_m: [[-20, -15], [20, -15], [20, 15], [-20, 15]]
stations:
  - {name: gate, position_m: [-20, -15, 4], heading_deg: 37}
  - {name: silo, position_m: [20, -15, 8], heading_deg: 143}
  - {name: shed, position_m: [20, 15, 5], heading_deg: -143}
  - {name: lamp, position_m: [-20, 15, 6.5], heading_deg: -37}
targets:
  - {kind: human, position_m: [-8, -3], velocity_mps: [1.2, 0.4]}
