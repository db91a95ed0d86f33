# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_range_doppler_view
label: Range-Doppler View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: angle_deg, label: Direction (deg), dtype: raw, default: 'None'}
- {id: span_db, label: Colour span (dB), dtype: real, default: '50', hide: part}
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
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: profiles, domain: stream, dtype: complex}

asserts:
- ${ angle_deg is None or -90 <= angle_deg <= 90 }
- ${ span_db > 0 }
- ${ 2 <= range_fft <= 2**20 }
- ${ 1 <= doppler_fft <= 65536 }
- ${ isac.scenario.Waveform(carrier_hz=carrier_hz, subcarrier_spacing_hz=subcarrier_spacing_hz,
  fft_size=fft_size, cyclic_prefix_samples=cyclic_prefix_samples,
  symbol_period_s=symbol_period_s) }
- ${ cyclic_prefix_samples <= fft_size }

templates:
  imports: |-
    from gnuradio import isac
    from gnuradio.isac import views as isac_views
  make: |-
    isac_views.range_doppler_view(
        angle_deg=${angle_deg}, span_db=${span_db}, range_fft=${range_fft},
        doppler_fft=${doppler_fft}, carrier_hz=${carrier_hz},
        subcarrier_spacing_hz=${subcarrier_spacing_hz}, fft_size=${fft_size},
        cyclic_prefix_samples=${cyclic_prefix_samples}, symbol_period_s=${symbol_period_s})
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - set_angle_deg(${angle_deg})
  - note_fixed('span_db', ${span_db})
  - note_fixed('range_fft', ${range_fft})
  - note_fixed('doppler_fft', ${doppler_fft})
  - note_fixed('carrier_hz', ${carrier_hz})
  - note_fixed('subcarrier_spacing_hz', ${subcarrier_spacing_hz})
  - note_fixed('fft_size', ${fft_size})
  - note_fixed('cyclic_prefix_samples', ${cyclic_prefix_samples})
  - note_fixed('symbol_period_s', ${symbol_period_s})

documentation: |-
  Shows one direction of each scan by range and radial velocity, in dB over the map's noise.
  Connect the Periodogram's profiles, and give it the Periodogram's transforms and waveform.

  Direction: the scan's nearest to this angle is shown; with None, the one with the strongest
  echo.

  A slow window drops pictures, and holds nothing up.

file_format: 1
