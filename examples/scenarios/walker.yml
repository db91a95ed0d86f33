# A walker among 30 static scatterers, up to 20 dB stronger. The stations learn the empty scene first.
format: 1
stations:
  - {name: bs1, position_m: [60, 0], heading_deg: 180, user_angles_deg: [-45]}
  - {name: bs2, position_m: [-30, 52], heading_deg: -60, user_angles_deg: [-45]}
  - {name: bs3, position_m: [-30, -52], heading_deg: 60, user_angles_deg: [-45]}
scan:
  background: learnt
targets:
  - {position_m: [4, -3], velocity_mps: [1, 1]}
clutter:
  - {position_m: [13.6, -4.4], rcs_m2: 2}
  - {position_m: [-7.4, 18.0], rcs_m2: 7}
  - {position_m: [-15.3, 9.8], rcs_m2: 13}
  - {position_m: [0.1, -3.3], rcs_m2: 12}
  - {position_m: [2.7, -11.2], rcs_m2: 4}
  - {position_m: [9.0, 10.0], rcs_m2: 6}
  - {position_m: [-0.7, 9.0], rcs_m2: 32}
  - {position_m: [-10.5, 1.0], rcs_m2: 92}
  - {position_m: [-3.1, -19.4], rcs_m2: 12}
  - {position_m: [5.6, 8.9], rcs_m2: 87}
  - {position_m: [10.7, 9.6], rcs_m2: 18}
  - {position_m: [-13.4, -11.5], rcs_m2: 68}
  - {position_m: [-3.9, -0.7], rcs_m2: 8}
  - {position_m: [-3.2, -3.9], rcs_m2: 51}
  - {position_m: [-1.0, 15.4], rcs_m2: 48}
  - {position_m: [-14.2, -1.0], rcs_m2: 32}
  - {position_m: [3.3, -7.0], rcs_m2: 23}
  - {position_m: [6.4, 16.6], rcs_m2: 40}
  - {position_m: [7.6, 4.3], rcs_m2: 51}
  - {position_m: [13.2, -13.0], rcs_m2: 9}
  - {position_m: [10.5, 0.5], rcs_m2: 20}
  - {position_m: [8.7, -14.6], rcs_m2: 4}
  - {position_m: [-5.9, -7.1], rcs_m2: 41}
  - {position_m: [11.5, 15.9], rcs_m2: 9}
  - {position_m: [-16.7, 8.8], rcs_m2: 15}
  - {position_m: [-1.4, -2.8], rcs_m2: 69}
  - {position_m: [13.7, -12.0], rcs_m2: 21}
  - {position_m: [1.1, -9.8], rcs_m2: 3}
  - {position_m: [16.8, 7.0], rcs_m2: 45}
  - {position_m: [-5.7, 5.7], rcs_m2: 4}
