# A pedestrian and a car in a street 18 m wide, seen from four lamp posts. The house fronts and the
# road reflect, so each body also has mirror images. Frames are 20 ms apart.
format: 1
waveform: {symbols_per_frame: 2240, power_per_subcarrier_dbm: 5}
array: {tx_elements: 16, rx_elements: 16}
scan: {directions: 31, symbols: 16, doppler_fft: 64, background: learnt, background_frames: 8}
site: {area_m: [[-30, -8.5], [30, -8.5], [30, 9.5], [-30, 9.5]]}
stations:
  - {name: southwest, position_m: [-24, -7, 6], heading_deg: 20}
  - {name: southeast, position_m: [22, -6, 7], heading_deg: 160}
  - {name: northeast, position_m: [25, 8, 6], heading_deg: -160}
  - {name: northwest, position_m: [-20, 8, 8], heading_deg: -20}
ground: true
walls:
  - {from_m: [-45, -8.6], to_m: [45, -8.6], height_m: 15}
  - {from_m: [-45, 9.6], to_m: [45, 9.6], height_m: 15}
targets:
  - {kind: human, position_m: [3, -5, 1.5], velocity_mps: [-0.4, 1.3]}
  - {kind: vehicle, position_m: [-8, 3, 0.8], velocity_mps: [4, 0]}
