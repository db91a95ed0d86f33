# One ADALM-Pluto through gr-iio, at the 3.84 MS/s that its USB 2 link carries without pause.
# It measures range and speed. `simulate` emulates it. Before `sense`, read docs/samples.md.
format: 1
waveform:
  carrier_hz: 2.45e9
  subcarrier_spacing_hz: 15e3
  subcarriers: 200           # 3 MHz, which resolves 50 m
  fft_size: 256
  cyclic_prefix_samples: 32
  symbols_per_frame: 256     # 19 ms
  power_per_subcarrier_dbm: -28
array: {tx_elements: 1, rx_elements: 1, element_gain_dbi: 9}
scan:
  directions: 1
  symbols: 256
  range_fft: 1024
  doppler_fft: 512
  false_alarms_per_map: 1e-6
refine: {enabled: false}     # one antenna gives no position to refine
radio:
  driver: iio
  device_args: "ip:192.168.2.1"
  tx_gain_db: 70             # 19.75 dB of attenuation
  rx_gain_db: 40
  duty_cycle: 0.384          # 20 frames a second
stations:
  - {name: bs1, position_m: [0, 0], heading_deg: 0}
targets:
  - {position_m: [90, 10], velocity_mps: [-12, 0], rcs_m2: 10, fluctuation: none}
clutter:
  - {position_m: [160, -40], rcs_m2: 100}
