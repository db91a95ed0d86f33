# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_plan_view
label: Plan View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: truth, label: Show the truth, dtype: bool, default: 'False', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: part}
- {id: ellipses, label: Show pairs' ellipses, dtype: bool, default: 'False',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: results, domain: message}

asserts:
- ${ isac.as_scenario(scenario) }

templates:
  imports: |-
    from gnuradio import isac
    from gnuradio.isac import views as isac_views
  make: |-
    isac_views.plan_view(isac.as_scenario(${scenario}), ${truth}, ${ellipses})
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))
  - note_fixed('truth', ${truth})
  - note_fixed('ellipses', ${ellipses})

documentation: |-
  Shows the site from above: its area and walls, the stations with their sectors and beams, the
  users, the detections, the targets with their 95 % error ellipses, and the numbered tracks with
  their trails and extents. Connect the Fusion Center's results.

  Click a track for its numbers. Space pauses the picture, Right steps it, Home undoes a zoom, and
  S saves it.

  Show the truth: also mark where the scenario's targets really are, as befits a simulation.

  Show pairs' ellipses: for each detection of another station's signal, the places at its range.

  Scenario: the ID of a Scenario variable, or a plain list of stations with the keys of a
  scenario file.

  A slow window drops pictures, and holds nothing up.

file_format: 1
