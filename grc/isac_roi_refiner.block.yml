# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_roi_refiner
label: RoI Refiner
category: '[ISAC]'
flags: [python]

parameters:
- {id: station, label: Station, dtype: string, default: bs1}
- {id: exchange, label: Exchange, dtype: enum, options: [maps, samples]}
- {id: window, label: Window, dtype: enum, options: [none, chebyshev]}
- {id: window_sidelobe_db, label: Sidelobes down (dB), dtype: real, default: '30',
   hide: "${ 'part' if window == 'chebyshev' else 'all' }"}
- {id: noise_psd_w_per_hz, label: Noise density (W/Hz), dtype: real, default: '0', hide: part}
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
- {id: position_m, label: Position (m), dtype: real_vector, default: '[0, 0]', category: Array,
   hide: part}
- {id: heading_deg, label: Heading (deg), dtype: real, default: '0', category: Array, hide: part}

inputs:
- {label: symbols, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}

outputs:
- {id: reports, domain: message, optional: true}

asserts:
- ${ 13 <= window_sidelobe_db <= 150 }
- ${ 0 <= noise_psd_w_per_hz <= 1 }
- ${ 1e6 <= carrier_hz <= 1e13 }
- ${ 200 <= subcarrier_spacing_hz <= 1e9 }
- ${ 2 <= fft_size <= 131072 }
- ${ 0 <= cyclic_prefix_samples <= fft_size }
- ${ 1 <= tx_elements <= 1024 }
- ${ 1 <= rx_elements <= 1024 }
- ${ 0.01 <= spacing_wavelengths <= 100 }
- ${ len(position_m) == 2 }
- ${ -360 <= heading_deg <= 360 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.roi_refiner(
        station=${station}, exchange='${exchange}', window='${window}',
        window_sidelobe_db=${window_sidelobe_db}, noise_psd_w_per_hz=${noise_psd_w_per_hz},
        carrier_hz=${carrier_hz}, subcarrier_spacing_hz=${subcarrier_spacing_hz},
        fft_size=${fft_size}, cyclic_prefix_samples=${cyclic_prefix_samples},
        tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, position_m=${position_m},
        heading_deg=${heading_deg})

documentation: |-
  Turns the dwell of each region of interest into the likelihood of a target at each point of
  the region's grid. "symbols" comes from the Sensing Frame, and "rx" from the front end.

  reports: one look a region, for the Fusion Center. It holds the map or, with the exchange
  "samples", the samples to make it from.

  The window tapers the receive elements. A noise density of 0 estimates the noise from each
  dwell.

file_format: 1
