# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_likelihood_view
label: Likelihood View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: span_db, label: Colour span (dB), dtype: real, default: '20', hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: likelihoods, domain: message}

asserts:
- ${ span_db > 0 }

templates:
  imports: |-
    from gnuradio import isac
    from gnuradio.isac import views as isac_views
  make: |-
    isac_views.likelihood_view(span_db=${span_db})
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - note_fixed('span_db', ${span_db})

documentation: |-
  Shows the likelihood of a target over a region, summed over the stations, in dB over the
  noise. Of several regions in a frame it shows the strongest. Connect the Fusion Center's
  likelihoods.

  A slow window drops pictures, and holds nothing up.

file_format: 1
