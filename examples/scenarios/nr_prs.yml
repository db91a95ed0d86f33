# Three 5G NR stations at 3.5 GHz that send only the positioning reference signal. See docs/nr.md.
format: 1
waveform:
  kind: nr_prs
  prs_comb: 4
  carrier_hz: 3.5e9
  subcarrier_spacing_hz: 30e3
  subcarriers: 3276          # 273 resource blocks, in a channel of 100 MHz
  symbols_per_frame: 280     # 10 ms
  power_per_subcarrier_dbm: -15
array: {tx_elements: 8, rx_elements: 8}
scan: {directions: 9, symbols: 28, doppler_fft: 64}
refine: {symbols: 4}
stations:
  - {name: bs1, position_m: [80, 0], heading_deg: 180, waveform: {prs_id: 1}}
  - {name: bs2, position_m: [-40, 70], heading_deg: -60, waveform: {prs_id: 2}}
  - {name: bs3, position_m: [-40, -70], heading_deg: 60, waveform: {prs_id: 3}}
targets:
  - {position_m: [10, -15], velocity_mps: [-8, 12], rcs_m2: 5}
