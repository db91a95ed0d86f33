# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_range_angle_view
label: Range-Angle View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: span_db, label: Colour span (dB), dtype: real, default: '50', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: maps, domain: message}

asserts:
- ${ span_db > 0 }

templates:
  imports: |-
    from gnuradio import isac
    from gnuradio.isac import views as isac_views
  make: |-
    isac_views.range_angle_view(span_db=${span_db})
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - note_fixed('span_db', ${span_db})

documentation: |-
  Shows a station's scan by range and angle, in dB over the noise. Connect the maps of one
  Station, Receiver or Range-Angle Detector.

  A slow window drops pictures, and holds nothing up.

file_format: 1
