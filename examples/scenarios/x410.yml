# Three USRP X410, each with four transmit and four receive antennas, at 245.76 MS/s.
# `simulate` runs it on the emulator. Before `sense`, read docs/radio.md.
format: 1
waveform:
  carrier_hz: 5.8e9
  subcarrier_spacing_hz: 120e3
  subcarriers: 1584          # 190 MHz
  fft_size: 2048
  cyclic_prefix_samples: 256
  symbols_per_frame: 80      # 0.75 ms
  power_per_subcarrier_dbm: -22
array: {tx_elements: 4, rx_elements: 4, element_gain_dbi: 6}
scan:
  directions: 9
  symbols: 8
  range_fft: 2048
  doppler_fft: 16
  false_alarms_per_map: 1e-6 # there are 60 maps a second
refine: {symbols: 2}
fusion: {sharing: time}
radio:
  master_clock_hz: 245.76e6
  link_gbps: 100             # bursts need 31.5: the UC_200 image, not the default's 10 GbE lanes
  stream_args: streamer=replay_buffered # a burst is longer than the transmit buffer
  tx_antenna: TX/RX0
  rx_antenna: RX1
  tx_gain_db: 30
  rx_gain_db: 30
  clock_source: external     # 10 MHz and a pulse per second keep the stations' turns apart
  time_source: external
  duty_cycle: 0.015          # 20 frames a second
stations:
  - name: bs1
    position_m: [15, 0]
    heading_deg: 180
    radio: {device_args: "type=x4xx,addr=192.168.10.2"}
  - name: bs2
    position_m: [-7.5, 13]
    heading_deg: -60
    radio: {device_args: "type=x4xx,addr=192.168.20.2"}
  - name: bs3
    position_m: [-7.5, -13]
    heading_deg: 60
    radio: {device_args: "type=x4xx,addr=192.168.30.2"}
targets:
  - {position_m: [2, -3], velocity_mps: [-0.5, 1], fluctuation: none}
clutter:
  - {position_m: [-4, 6], rcs_m2: 3}
  - {position_m: [9, 12], rcs_m2: 10}
