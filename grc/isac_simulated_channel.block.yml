# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_simulated_channel
label: Simulated Channel
category: '[ISAC]/Front Ends'
flags: [python]

parameters:
- {id: targets, label: Targets, dtype: raw, default: '[isac.Scatterer(position_m=[30, 10])]',
   hide: part}
- {id: clutter, label: Clutter, dtype: raw, default: '[]', hide: part}
- {id: walls, label: Walls, dtype: raw, default: '[]', hide: part}
- {id: ground, label: Reflecting ground, dtype: bool, default: 'False', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: part}
- {id: noise_psd_w_per_hz, label: Noise density (W/Hz), dtype: real, default: '4e-20'}
- {id: form_scan_beam, label: Form the scan beam, dtype: bool, default: 'True',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: empty_while_learning, label: Empty while learning, dtype: bool, default: 'True',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, category: Waveform,
   default: isac.scenario.Waveform().carrier_hz, hide: part}
- {id: subcarrier_spacing_hz, label: Subcarrier spacing (Hz), dtype: real, category: Waveform,
   default: isac.scenario.Waveform().subcarrier_spacing_hz, hide: part}
- {id: fft_size, label: FFT size, dtype: int, category: Waveform,
   default: isac.scenario.Waveform().fft_size, hide: part}
- {id: cyclic_prefix_samples, label: Cyclic prefix (samples), dtype: int, category: Waveform,
   default: isac.scenario.Waveform().cyclic_prefix_samples, hide: part}
- {id: symbol_period_s, label: Symbol period (s; 0 for no pause), dtype: real, default: '0',
   category: Waveform, hide: part}
- {id: tx_elements, label: Transmit elements, dtype: int, category: Array,
   default: isac.scenario.Array().tx_elements, hide: part}
- {id: rx_elements, label: Receive elements, dtype: int, category: Array,
   default: isac.scenario.Array().rx_elements, hide: part}
- {id: spacing_wavelengths, label: Spacing (wavelengths), dtype: real, category: Array,
   default: isac.scenario.Array().spacing_wavelengths, hide: part}
- {id: element_gain_dbi, label: Element gain (dBi), dtype: real, default: '0', category: Array,
   hide: part}
- {id: position_m, label: Position (m), dtype: real_vector, default: '[0, 0]', category: Array,
   hide: part}
- {id: heading_deg, label: Heading (deg), dtype: real, default: '0', category: Array, hide: part}
- {id: height_m, label: Height (m), dtype: real, default: '0', category: Array, hide: part}
- {id: range_offset_m, label: Range offset (m), dtype: real, default: '0', category: Array,
   hide: part}
- {id: tx_errors, label: Transmit elements' factors, dtype: raw, default: '[]', category: Array,
   hide: part}
- {id: rx_errors, label: Receive elements' factors, dtype: raw, default: '[]', category: Array,
   hide: part}
- {id: paths, label: Paths, dtype: raw, default: 'None', category: Paths, hide: part}
- {id: carrier_subcarrier, label: Carrier's subcarrier, dtype: int, default: '0', category: Paths,
   hide: part}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ 0 <= noise_psd_w_per_hz <= 1 }
- ${ seed >= 0 }
- ${ len(position_m) == 2 }
- ${ -360 <= heading_deg <= 360 }
- ${ all(item.rcs_m2 >= 0 for item in [*targets, *clutter]) }
- ${ all(item.fluctuation in ('swerling1', 'none') for item in [*targets, *clutter]) }
- ${ isac.scenario.Waveform(carrier_hz=carrier_hz, subcarrier_spacing_hz=subcarrier_spacing_hz,
  fft_size=fft_size, cyclic_prefix_samples=cyclic_prefix_samples,
  symbol_period_s=symbol_period_s) }
- ${ cyclic_prefix_samples <= fft_size }
- ${ isac.scenario.Array(tx_elements=tx_elements, rx_elements=rx_elements,
  spacing_wavelengths=spacing_wavelengths, element_gain_dbi=element_gain_dbi) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.simulated_channel(
        targets=${targets}, clutter=${clutter}, noise_psd_w_per_hz=${noise_psd_w_per_hz},
        form_scan_beam=${form_scan_beam}, empty_while_learning=${empty_while_learning},
        seed=${seed}, carrier_hz=${carrier_hz}, subcarrier_spacing_hz=${subcarrier_spacing_hz},
        fft_size=${fft_size}, cyclic_prefix_samples=${cyclic_prefix_samples},
        symbol_period_s=${symbol_period_s}, tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, element_gain_dbi=${element_gain_dbi},
        position_m=${position_m}, heading_deg=${heading_deg}, height_m=${height_m},
        range_offset_m=${range_offset_m}, walls=${walls}, ground=${ground}, tx_errors=${tx_errors},
        rx_errors=${rx_errors}, paths=${paths}, carrier_subcarrier=${carrier_subcarrier})
  callbacks:
  - set_targets(${targets})
  - note_fixed('clutter', ${clutter})
  - note_fixed('noise_psd_w_per_hz', ${noise_psd_w_per_hz})
  - note_fixed('form_scan_beam', ${form_scan_beam})
  - note_fixed('empty_while_learning', ${empty_while_learning})
  - note_fixed('seed', ${seed})
  - note_fixed('carrier_hz', ${carrier_hz})
  - note_fixed('subcarrier_spacing_hz', ${subcarrier_spacing_hz})
  - note_fixed('fft_size', ${fft_size})
  - note_fixed('cyclic_prefix_samples', ${cyclic_prefix_samples})
  - note_fixed('symbol_period_s', ${symbol_period_s})
  - note_fixed('tx_elements', ${tx_elements})
  - note_fixed('rx_elements', ${rx_elements})
  - note_fixed('spacing_wavelengths', ${spacing_wavelengths})
  - note_fixed('element_gain_dbi', ${element_gain_dbi})
  - note_fixed('position_m', ${position_m})
  - note_fixed('heading_deg', ${heading_deg})
  - note_fixed('height_m', ${height_m})
  - note_fixed('range_offset_m', ${range_offset_m})
  - note_fixed('walls', ${walls})
  - note_fixed('ground', ${ground})
  - note_fixed('tx_errors', ${tx_errors})
  - note_fixed('rx_errors', ${rx_errors})
  - note_fixed('paths', ${paths})
  - note_fixed('carrier_subcarrier', ${carrier_subcarrier})

documentation: |-
  The front end of a simulation: returns each precoded dwell as the echoes of moving point
  scatterers, by the radar equation, plus noise.

  Targets and clutter are lists of isac.Scatterer(position_m=[x, y], velocity_mps=[0, 0],
  rcs_m2=1, fluctuation='swerling1'); the other fluctuation is 'none'. Positions hold at time
  0. The targets can change while the graph runs.

  Walls is a list of isac.Wall(from_m=[x, y], to_m=[x, y], height_m=10). The elements' factors
  are complex, one an element, or none for a perfect array. For a paths file, the Scenario
  Channel is simpler: Paths takes the value of isac.StationSettings(..., paths=FILE).channel.

  If the scan beam is formed, a scan dwell comes back on one port, and otherwise on one port
  an element. "Empty while learning" leaves the targets out of learning frames.

file_format: 1
