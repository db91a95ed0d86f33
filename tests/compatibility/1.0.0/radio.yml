format: 1
waveform:
  carrier_hz: 5.8e9
  subcarrier_spacing_hz: 480e3
  subcarriers: 48
  fft_size: 64
  cyclic_prefix_samples: 16
  symbols_per_frame: 12
  power_per_subcarrier_dbm: -10
array: {tx_elements: 1, rx_elements: 1, element_gain_dbi: 9}
scan: {directions: 1, symbols: 8, range_fft: 128, doppler_fft: 16, background_frames: 2}
refine: {enabled: false}
radio: {master_clock_hz: 30.72e6, duty_cycle: 0.001}
stations:
  - {name: bs1, position_m: [0, 0], heading_deg: 0, radio: {device_args: type=b200}}
targets:
  - {position_m: [30, 0], rcs_m2: 10, fluctuation: none}
