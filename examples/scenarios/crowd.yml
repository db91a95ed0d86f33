# Eight targets on the paper's network: still, walking and driving, weak and strong.
format: 1
stations:
  - {name: bs1, position_m: [60, 0], heading_deg: 180, user_angles_deg: [-45]}
  - {name: bs2, position_m: [-30, 52], heading_deg: -60, user_angles_deg: [-45]}
  - {name: bs3, position_m: [-30, -52], heading_deg: 60, user_angles_deg: [-45]}
targets:
  - {position_m: [15, -10], velocity_mps: [0, 0], rcs_m2: 1}
  - {position_m: [10.5, 2], velocity_mps: [-1.2, 0.6], rcs_m2: 1}
  - {position_m: [-3, 14], velocity_mps: [1, -1], rcs_m2: 0.5}
  - {position_m: [-12, 6.5], velocity_mps: [0, 1.4], rcs_m2: 1}
  - {position_m: [-8, -11], velocity_mps: [8, 3], rcs_m2: 10}
  - {position_m: [1, -4], velocity_mps: [0, 0], rcs_m2: 0.3}
  - {position_m: [3.5, 7], velocity_mps: [-0.5, -1.3], rcs_m2: 1}
  - {position_m: [4, -16], velocity_mps: [-12, 0], rcs_m2: 5}
