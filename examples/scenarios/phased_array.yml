# Three stations at 28 GHz. Each is one channel of a USRP X310 at 200 MS/s, a frequency converter,
# and two phased arrays of 16 elements that take their beams' numbers from the GPIO pins.
# `simulate` runs it on the emulator. Before `sense`, read docs/radio.md.
format: 1
waveform:
  carrier_hz: 28e9
  subcarrier_spacing_hz: 195312.5
  subcarriers: 800           # 156 MHz
  fft_size: 1024
  cyclic_prefix_samples: 128
  symbols_per_frame: 186     # 1.1 ms
  power_per_subcarrier_dbm: -15
array: {tx_elements: 16, rx_elements: 16, element_gain_dbi: 5}
scan:
  half_angle_deg: 40
  directions: 21
  symbols: 8
  range_fft: 1024
  doppler_fft: 16
  false_alarms_per_map: 1e-6 # there are 60 maps a second
refine: {symbols: 3}         # one for each receive beam
fusion: {sharing: time}
radio:
  master_clock_hz: 200e6
  tune_hz: 3e9               # the converter's intermediate frequency
  tx_antenna: TX/RX
  rx_antenna: RX2
  tx_gain_db: 5
  rx_gain_db: 20
  clock_source: external     # 10 MHz and a pulse per second keep the stations' turns apart
  time_source: external
  duty_cycle: 0.0214272      # 20 frames a second
  codebook_deg: [-40, -36, -32, -28, -24, -20, -16, -12, -8, -4, 0,
                 4, 8, 12, 16, 20, 24, 28, 32, 36, 40]
  gpio_bank: FP0
  tx_beam_pins: [0, 1, 2, 3, 4]
  rx_beam_pins: [5, 6, 7, 8, 9]
  receive_beams: 3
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
