# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_periodogram
label: Periodogram
category: '[ISAC]/Receiver'
flags: [python]

parameters:
- {id: range_fft, label: Range FFT, dtype: int, default: '4096'}
- {id: doppler_fft, label: Doppler FFT, dtype: int, default: '256'}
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

inputs:
- {label: symbols, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}

outputs:
- {label: profiles, domain: stream, dtype: complex}
- {label: map, domain: stream, dtype: float, optional: true}

asserts:
- ${ 2 <= range_fft <= 2**20 }
- ${ 1 <= doppler_fft <= 65536 }
- ${ isac.scenario.Waveform(carrier_hz=carrier_hz, subcarrier_spacing_hz=subcarrier_spacing_hz,
  fft_size=fft_size, cyclic_prefix_samples=cyclic_prefix_samples,
  symbol_period_s=symbol_period_s) }
- ${ cyclic_prefix_samples <= fft_size }
- ${ isac.scenario.Array(tx_elements=tx_elements, rx_elements=rx_elements,
  spacing_wavelengths=spacing_wavelengths) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.periodogram(
        range_fft=${range_fft}, doppler_fft=${doppler_fft}, carrier_hz=${carrier_hz},
        subcarrier_spacing_hz=${subcarrier_spacing_hz}, fft_size=${fft_size},
        cyclic_prefix_samples=${cyclic_prefix_samples}, symbol_period_s=${symbol_period_s},
        tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths})
  callbacks:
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

documentation: |-
  Forms the receive beam of each scan dwell, divides by the sent symbols, and transforms.
  "symbols" comes from the Sensing Frame, and "rx" from the front end. Only the range cells
  within the cyclic prefix are computed.

  profiles: complex range profiles [symbol][cell], for the Range-Angle Detector and the Range-
  Doppler View.

  map: the power [Doppler bin][cell] of every dwell. It is computed only if it is connected.

  The range FFT must hold a dwell's subcarriers, and the Doppler FFT its symbols.

file_format: 1
