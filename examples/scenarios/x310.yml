# Three USRP X310 with two UBX-160 each: two transmit and two receive antennas, at 100 MS/s.
# `simulate` runs it on the emulator. Before `sense`, read docs/radio.md.
format: 1
waveform:
  carrier_hz: 5.8e9
  subcarrier_spacing_hz: 97656.25
  subcarriers: 800           # 78 MHz
  fft_size: 1024
  cyclic_prefix_samples: 128
  symbols_per_frame: 96      # 1.1 ms
  power_per_subcarrier_dbm: -22
array: {tx_elements: 2, rx_elements: 2, element_gain_dbi: 6}
scan:
  directions: 5
  symbols: 16
  range_fft: 1024
  doppler_fft: 32
  false_alarms_per_map: 1e-6 # there are 60 maps a second
refine: {symbols: 4}
fusion: {sharing: time}
radio:
  master_clock_hz: 200e6
  tx_subdevice: A:0 B:0
  rx_subdevice: A:0 B:0
  tx_antenna: TX/RX
  rx_antenna: RX2
  tx_gain_db: 15
  rx_gain_db: 30
  clock_source: external     # 10 MHz and a pulse per second keep the stations' turns apart
  time_source: external
  duty_cycle: 0.0221184      # 20 frames a second
stations:
  - name: bs1
    position_m: [15, 0]
    heading_deg: 180
    radio: {device_args: "type=x300,addr=192.168.40.2"}
  - name: bs2
    position_m: [-7.5, 13]
    heading_deg: -60
    radio: {device_args: "type=x300,addr=192.168.41.2"}
  - name: bs3
    position_m: [-7.5, -13]
    heading_deg: 60
    radio: {device_args: "type=x300,addr=192.168.42.2"}
targets:
  - {position_m: [2, -3], velocity_mps: [-0.5, 1], fluctuation: none}
clutter:
  - {position_m: [-4, 6], rcs_m2: 3}
  - {position_m: [9, 12], rcs_m2: 10}
