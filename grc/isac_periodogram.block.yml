# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_periodogram
label: Periodogram
category: '[ISAC]'
flags: [python]

parameters:
- {id: range_fft, label: Range FFT, dtype: int, default: '4096'}
- {id: doppler_fft, label: Doppler FFT, dtype: int, default: '256'}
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
- {label: symbols, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}

outputs:
- {label: profiles, domain: stream, dtype: complex}
- {label: map, domain: stream, dtype: float, optional: true}

asserts:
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
    isac.periodogram(
        range_fft=${range_fft}, doppler_fft=${doppler_fft}, carrier_hz=${carrier_hz},
        subcarrier_spacing_hz=${subcarrier_spacing_hz}, fft_size=${fft_size},
        cyclic_prefix_samples=${cyclic_prefix_samples}, tx_elements=${tx_elements},
        rx_elements=${rx_elements}, spacing_wavelengths=${spacing_wavelengths})

documentation: |-
  Forms the receive beam of each scan dwell, divides by the sent symbols, and transforms.
  "symbols" comes from the Sensing Frame, and "rx" from the front end. Only the range cells
  within the cyclic prefix are computed.

  profiles: complex range profiles [symbol][cell], for the Range-Angle Detector and the Range-
  Doppler View.

  map: the power [Doppler bin][cell] of every dwell. It is computed only if it is connected.

  The range FFT must hold a dwell's subcarriers, and the Doppler FFT its symbols.

file_format: 1
