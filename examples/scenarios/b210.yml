# Three USRP B210, each with one transmit and one receive antenna, at 30.72 MS/s. Each measures
# range only, and together they fix one target.
# `simulate` runs it on the emulator. Before `sense`, read docs/radio.md.
format: 1
waveform:
  carrier_hz: 5.8e9
  subcarrier_spacing_hz: 60e3
  subcarriers: 400           # 24 MHz
  fft_size: 512
  cyclic_prefix_samples: 64
  symbols_per_frame: 96      # 1.8 ms
  power_per_subcarrier_dbm: -26
array: {tx_elements: 1, rx_elements: 1, element_gain_dbi: 9}
scan:
  directions: 1
  symbols: 64
  range_fft: 1024
  doppler_fft: 128
  false_alarms_per_map: 1e-6 # there are 60 maps a second
refine: {symbols: 16}
fusion: {sharing: time}
radio:
  master_clock_hz: 30.72e6
  tx_subdevice: A:A
  rx_subdevice: A:B          # the other half of the board leaks less
  tx_antenna: TX/RX
  rx_antenna: RX2
  tx_gain_db: 70
  rx_gain_db: 40
  duty_cycle: 0.036          # 20 frames a second
stations:                    # uhd_find_devices lists your serial numbers
  - name: bs1
    position_m: [15, 0]
    heading_deg: 180
    radio: {device_args: "type=b200,serial=0000001"}
  - name: bs2
    position_m: [-7.5, 13]
    heading_deg: -60
    radio: {device_args: "type=b200,serial=0000002"}
  - name: bs3
    position_m: [-7.5, -13]
    heading_deg: 60
    radio: {device_args: "type=b200,serial=0000003"}
targets:
  - {position_m: [2, -3], velocity_mps: [-0.5, 1], fluctuation: none}
clutter:
  - {position_m: [-4, 6], rcs_m2: 3}
  - {position_m: [9, 12], rcs_m2: 10}
