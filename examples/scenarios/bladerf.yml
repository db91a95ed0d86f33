# One bladeRF 2.0 micro through gr-soapy, at 30.72 MS/s.
# It measures range and speed. `simulate` emulates it. Before `sense`, read docs/samples.md.
format: 1
waveform:
  carrier_hz: 5.8e9
  subcarrier_spacing_hz: 60e3
  subcarriers: 400           # 24 MHz
  fft_size: 512
  cyclic_prefix_samples: 64
  symbols_per_frame: 256     # 4.8 ms
  power_per_subcarrier_dbm: -26
array: {tx_elements: 1, rx_elements: 1, element_gain_dbi: 9}
scan:
  directions: 1
  symbols: 256
  range_fft: 1024
  doppler_fft: 512
  false_alarms_per_map: 1e-6
refine: {enabled: false}     # one antenna gives no position to refine
radio:
  driver: soapy
  device_args: driver=bladerf
  tx_gain_db: 40
  rx_gain_db: 40
  duty_cycle: 0.096          # 20 frames a second
stations:
  - {name: bs1, position_m: [0, 0], heading_deg: 0}
targets:
  - {position_m: [25, 5], velocity_mps: [-1.4, 0], fluctuation: none}
clutter:
  - {position_m: [40, -12], rcs_m2: 10}
