# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_range_angle_detector
label: Range-Angle Detector
category: '[ISAC]/Receiver'
flags: [python]

parameters:
- {id: station, label: Station, dtype: string, default: bs1}
- {id: false_alarms_per_map, label: False alarms a map, dtype: real, default: '1e-3'}
- {id: threshold, label: Threshold, dtype: enum, options: [calibrated, paper]}
- {id: peaks, label: Peaks, dtype: enum, options: [resolved, strongest, cells]}
- {id: noise_psd_w_per_hz, label: Noise density (W/Hz), dtype: real, default: '4e-20',
   hide: "${ 'part' if threshold == 'paper' else 'all' }"}
- {id: range_fft, label: Range FFT, dtype: int, default: '4096', hide: part}
- {id: doppler_fft, label: Doppler FFT, dtype: int, default: '256', hide: part}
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
- {id: gain_error_db, label: Elements' gain error (dB), dtype: real, default: '0', category: Array,
   hide: part}
- {id: phase_error_deg, label: Elements' phase error (deg), dtype: real, default: '0',
   category: Array, hide: part}

inputs:
- {label: profiles, domain: stream, dtype: complex}

outputs:
- {id: reports, domain: message, optional: true}
- {id: maps, domain: message, optional: true}

asserts:
- ${ 1e-30 <= false_alarms_per_map <= 1000 }
- ${ 0 <= noise_psd_w_per_hz <= 1 }
- ${ 2 <= range_fft <= 2**20 }
- ${ 1 <= doppler_fft <= 65536 }
- ${ isac.scenario.Waveform(carrier_hz=carrier_hz, subcarrier_spacing_hz=subcarrier_spacing_hz,
  fft_size=fft_size, cyclic_prefix_samples=cyclic_prefix_samples,
  symbol_period_s=symbol_period_s) }
- ${ cyclic_prefix_samples <= fft_size }
- ${ isac.scenario.Array(tx_elements=tx_elements, rx_elements=rx_elements,
  spacing_wavelengths=spacing_wavelengths, gain_error_db=gain_error_db,
  phase_error_deg=phase_error_deg) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.range_angle_detector(
        station=${station}, false_alarms_per_map=${false_alarms_per_map}, threshold='${threshold}',
        peaks='${peaks}', noise_psd_w_per_hz=${noise_psd_w_per_hz}, range_fft=${range_fft},
        doppler_fft=${doppler_fft}, carrier_hz=${carrier_hz},
        subcarrier_spacing_hz=${subcarrier_spacing_hz}, fft_size=${fft_size},
        cyclic_prefix_samples=${cyclic_prefix_samples}, symbol_period_s=${symbol_period_s},
        tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, gain_error_db=${gain_error_db},
        phase_error_deg=${phase_error_deg})
  callbacks:
  - set_false_alarms_per_map(${false_alarms_per_map})
  - note_fixed('station', ${station})
  - note_fixed('noise_psd_w_per_hz', ${noise_psd_w_per_hz})
  - note_fixed('range_fft', ${range_fft})
  - note_fixed('doppler_fft', ${doppler_fft})
  - note_fixed('carrier_hz', ${carrier_hz})
  - note_fixed('subcarrier_spacing_hz', ${subcarrier_spacing_hz})
  - note_fixed('fft_size', ${fft_size})
  - note_fixed('cyclic_prefix_samples', ${cyclic_prefix_samples})
  - note_fixed('symbol_period_s', ${symbol_period_s})
  - note_fixed('tx_elements', ${tx_elements})
  - note_fixed('rx_elements', ${rx_elements})
  - note_fixed('spacing_wavelengths', ${spacing_wavelengths})
  - note_fixed('gain_error_db', ${gain_error_db})
  - note_fixed('phase_error_deg', ${phase_error_deg})

documentation: |-
  Finds the targets in each scan of range profiles. Give it the Periodogram's transforms,
  waveform and array.

  Threshold: "calibrated" estimates the noise from the data; "paper" trusts the noise density.
  The false-alarm rate can change while the graph runs.

  Peaks: "resolved" reports each target once, interpolated; "strongest" the map's largest
  cell; "cells" every cell over the threshold.

  reports: one scan report a frame, for the Fusion Center. maps: the range-angle map, for the
  Range-Angle View.

file_format: 1
