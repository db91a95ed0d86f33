# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_doppler_time_view
label: Doppler-Time View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: track, label: Track, dtype: raw, default: 'None'}
- {id: span_db, label: Colour span (dB), dtype: real, default: '40', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {label: profiles, domain: stream, dtype: complex}
- {id: results, domain: message}

asserts:
- ${ isac.as_scenario(scenario).station(station) }
- ${ track is None or track >= 0 }
- ${ span_db > 0 }

templates:
  imports: |-
    from gnuradio import isac
    from gnuradio.isac import views as isac_views
  make: |-
    isac_views.doppler_time_view(isac.as_scenario(${scenario}), ${station}, ${track}, ${span_db})
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - set_track(${track})
  - note_fixed('scenario', isac.as_scenario(${scenario}))
  - note_fixed('station', ${station})
  - note_fixed('span_db', ${span_db})

documentation: |-
  Shows one track's Doppler spectrum against time, as one station hears it. That is its
  micro-Doppler: the swing of limbs, or the turn of blades. Connect the station's Periodogram and
  the Fusion Center's results.

  Track: the number that the Plan View shows; with None, the oldest track.

  Each scan gives one column, so only long dwells resolve slow parts: raise scan.symbols. The
  title gives the resolution.

  A slow window drops pictures, and holds nothing up.

file_format: 1
