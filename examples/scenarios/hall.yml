# A worker and an automated guided vehicle on their rounds in a hall of 30 by 20 m. A steel rack hides
# part of the floor from each station. The stations were surveyed to 2 cm, and their arrays are uneven.
format: 1
waveform: {symbols_per_frame: 2240, power_per_subcarrier_dbm: 0}
array: {tx_elements: 16, rx_elements: 16, gain_error_db: 0.5, phase_error_deg: 4}
scan: {directions: 25, half_angle_deg: 50, symbols: 16, doppler_fft: 64, background: learnt, background_frames: 8}
site: {area_m: [[0, 0], [30, 0], [30, 20], [0, 20]]}
stations:
  - {name: door, position_m: [1, 1, 4], heading_deg: 40, position_std_m: 0.02, heading_std_deg: 0.3}
  - {name: dock, position_m: [29, 1, 5], heading_deg: 140, position_std_m: 0.02, heading_std_deg: 0.3}
  - {name: store, position_m: [29, 19, 4], heading_deg: -140, position_std_m: 0.02, heading_std_deg: 0.3}
  - {name: office, position_m: [1, 19, 5], heading_deg: -40, position_std_m: 0.02, heading_std_deg: 0.3}
ground: true
walls:
  - {from_m: [0, 0], to_m: [30, 0], height_m: 8}
  - {from_m: [30, 0], to_m: [30, 20], height_m: 8}
  - {from_m: [30, 20], to_m: [0, 20], height_m: 8}
  - {from_m: [0, 20], to_m: [0, 0], height_m: 8}
  - {from_m: [13, 10], to_m: [17, 10], height_m: 3, permittivity: 1e6}
targets:
  - {kind: human, waypoints_m: [[10, 7], [20, 7], [20, 13], [10, 13], [10, 7]], speed_mps: 1.4}
  - {kind: agv, waypoints_m: [[22, 15], [8, 15], [8, 5]], speed_mps: 1}
