# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_range_angle_detector
label: Range-Angle Detector
category: '[ISAC]'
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
- ${ 1e6 <= carrier_hz <= 1e13 }
- ${ 200 <= subcarrier_spacing_hz <= 1e9 }
- ${ 2 <= fft_size <= 131072 }
- ${ 0 <= cyclic_prefix_samples <= fft_size }
- ${ 1 <= tx_elements <= 1024 }
- ${ 1 <= rx_elements <= 1024 }
- ${ 0.01 <= spacing_wavelengths <= 100 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.range_angle_detector(
        station=${station}, false_alarms_per_map=${false_alarms_per_map}, threshold='${threshold}',
        peaks='${peaks}', noise_psd_w_per_hz=${noise_psd_w_per_hz}, range_fft=${range_fft},
        doppler_fft=${doppler_fft}, carrier_hz=${carrier_hz},
        subcarrier_spacing_hz=${subcarrier_spacing_hz}, fft_size=${fft_size},
        cyclic_prefix_samples=${cyclic_prefix_samples}, tx_elements=${tx_elements},
        rx_elements=${rx_elements}, spacing_wavelengths=${spacing_wavelengths})
  callbacks:
  - set_false_alarms_per_map(${false_alarms_per_map})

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
