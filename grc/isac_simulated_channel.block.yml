# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_simulated_channel
label: Simulated Channel
category: '[ISAC]'
flags: [python]

parameters:
- {id: targets, label: Targets, dtype: raw, default: '[isac.Scatterer(position_m=[30, 10])]',
   hide: part}
- {id: clutter, label: Clutter, dtype: raw, default: '[]', hide: part}
- {id: noise_psd_w_per_hz, label: Noise density (W/Hz), dtype: real, default: '4e-20'}
- {id: form_scan_beam, label: Form the scan beam, dtype: bool, default: 'True',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: empty_while_learning, label: Empty while learning, dtype: bool, default: 'True',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, default: '28e9', category: Waveform,
   hide: part}
- {id: subcarrier_spacing_hz, label: Subcarrier spacing (Hz), dtype: real, default: '120e3',
   category: Waveform, hide: part}
- {id: fft_size, label: FFT size, dtype: int, default: '4096', category: Waveform, hide: part}
- {id: cyclic_prefix_samples, label: Cyclic prefix (samples), dtype: int, default: '288',
   category: Waveform, hide: part}
- {id: tx_elements, label: Transmit elements, dtype: int, default: '50', category: Array,
   hide: part}
- {id: rx_elements, label: Receive elements, dtype: int, default: '50', category: Array,
   hide: part}
- {id: spacing_wavelengths, label: Spacing (wavelengths), dtype: real, default: '0.5',
   category: Array, hide: part}
- {id: element_gain_dbi, label: Element gain (dBi), dtype: real, default: '0', category: Array,
   hide: part}
- {id: position_m, label: Position (m), dtype: real_vector, default: '[0, 0]', category: Array,
   hide: part}
- {id: heading_deg, label: Heading (deg), dtype: real, default: '0', category: Array, hide: part}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ 0 <= noise_psd_w_per_hz <= 1 }
- ${ seed >= 0 }
- ${ 1e6 <= carrier_hz <= 1e13 }
- ${ 200 <= subcarrier_spacing_hz <= 1e9 }
- ${ 2 <= fft_size <= 131072 }
- ${ 0 <= cyclic_prefix_samples <= fft_size }
- ${ 1 <= tx_elements <= 1024 }
- ${ 1 <= rx_elements <= 1024 }
- ${ 0.01 <= spacing_wavelengths <= 100 }
- ${ -60 <= element_gain_dbi <= 60 }
- ${ len(position_m) == 2 }
- ${ -360 <= heading_deg <= 360 }
- ${ all(item.rcs_m2 >= 0 for item in [*targets, *clutter]) }
- ${ all(item.fluctuation in ('swerling1', 'none') for item in [*targets, *clutter]) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.simulated_channel(
        targets=${targets}, clutter=${clutter}, noise_psd_w_per_hz=${noise_psd_w_per_hz},
        form_scan_beam=${form_scan_beam}, empty_while_learning=${empty_while_learning},
        seed=${seed}, carrier_hz=${carrier_hz}, subcarrier_spacing_hz=${subcarrier_spacing_hz},
        fft_size=${fft_size}, cyclic_prefix_samples=${cyclic_prefix_samples},
        tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, element_gain_dbi=${element_gain_dbi},
        position_m=${position_m}, heading_deg=${heading_deg})
  callbacks:
  - set_targets(${targets})

documentation: |-
  The front end of a simulation: returns each precoded dwell as the echoes of moving point
  scatterers, by the radar equation, plus noise.

  Targets and clutter are lists of isac.Scatterer(position_m=[x, y], velocity_mps=[0, 0],
  rcs_m2=1, fluctuation='swerling1'); the other fluctuation is 'none'. Positions hold at time
  0. The targets can change while the graph runs.

  If the scan beam is formed, a scan dwell comes back on one port, and otherwise on one port
  an element. "Empty while learning" leaves the targets out of learning frames.

file_format: 1
