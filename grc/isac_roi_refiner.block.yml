# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_roi_refiner
label: RoI Refiner
category: '[ISAC]/Receiver'
flags: [python]

parameters:
- {id: station, label: Station, dtype: string, default: bs1}
- {id: exchange, label: Exchange, dtype: enum, options: [maps, samples]}
- {id: window, label: Window, dtype: enum, options: [none, chebyshev]}
- {id: window_sidelobe_db, label: Sidelobes down (dB), dtype: real, default: '30',
   hide: "${ 'part' if window == 'chebyshev' else 'all' }"}
- {id: noise_psd_w_per_hz, label: Noise density (W/Hz), dtype: real, default: '0', hide: part}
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
- {id: position_m, label: Position (m), dtype: real_vector, default: '[0, 0]', category: Array,
   hide: part}
- {id: heading_deg, label: Heading (deg), dtype: real, default: '0', category: Array, hide: part}
- {id: height_m, label: Height (m), dtype: real, default: '0', category: Array, hide: part}
- {id: range_offset_m, label: Range offset (m), dtype: real, default: '0', category: Array,
   hide: part}

inputs:
- {label: symbols, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}

outputs:
- {id: reports, domain: message, optional: true}
- {id: heard, domain: message, optional: true}

asserts:
- ${ 13 <= window_sidelobe_db <= 150 }
- ${ 0 <= noise_psd_w_per_hz <= 1 }
- ${ len(position_m) == 2 }
- ${ -360 <= heading_deg <= 360 }
- ${ isac.scenario.Waveform(carrier_hz=carrier_hz, subcarrier_spacing_hz=subcarrier_spacing_hz,
  fft_size=fft_size, cyclic_prefix_samples=cyclic_prefix_samples,
  symbol_period_s=symbol_period_s) }
- ${ cyclic_prefix_samples <= fft_size }
- ${ isac.scenario.Array(tx_elements=tx_elements, rx_elements=rx_elements,
  spacing_wavelengths=spacing_wavelengths) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.roi_refiner(
        station=${station}, exchange='${exchange}', window='${window}',
        window_sidelobe_db=${window_sidelobe_db}, noise_psd_w_per_hz=${noise_psd_w_per_hz},
        carrier_hz=${carrier_hz}, subcarrier_spacing_hz=${subcarrier_spacing_hz},
        fft_size=${fft_size}, cyclic_prefix_samples=${cyclic_prefix_samples},
        symbol_period_s=${symbol_period_s}, tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, position_m=${position_m},
        heading_deg=${heading_deg}, height_m=${height_m}, range_offset_m=${range_offset_m})
  callbacks:
  - note_fixed('station', ${station})
  - note_fixed('window_sidelobe_db', ${window_sidelobe_db})
  - note_fixed('noise_psd_w_per_hz', ${noise_psd_w_per_hz})
  - note_fixed('carrier_hz', ${carrier_hz})
  - note_fixed('subcarrier_spacing_hz', ${subcarrier_spacing_hz})
  - note_fixed('fft_size', ${fft_size})
  - note_fixed('cyclic_prefix_samples', ${cyclic_prefix_samples})
  - note_fixed('symbol_period_s', ${symbol_period_s})
  - note_fixed('tx_elements', ${tx_elements})
  - note_fixed('rx_elements', ${rx_elements})
  - note_fixed('spacing_wavelengths', ${spacing_wavelengths})
  - note_fixed('position_m', ${position_m})
  - note_fixed('heading_deg', ${heading_deg})
  - note_fixed('height_m', ${height_m})
  - note_fixed('range_offset_m', ${range_offset_m})

documentation: |-
  Turns the dwell of each region of interest into the likelihood of a target at each point of
  the region's grid. "symbols" comes from the Sensing Frame, and "rx" from the front end.

  reports: one look a region, for the Fusion Center. It holds the map or, with the exchange
  "samples", the samples to make it from.

  The window tapers the receive elements. A noise density of 0 estimates the noise from each
  dwell.

file_format: 1
