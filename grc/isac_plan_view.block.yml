# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_plan_view
label: Plan View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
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
    isac_views.plan_view(isac.as_scenario(${scenario}))
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))

documentation: |-
  Shows the network from above: the stations with their sectors and beams, the detections, the
  regions, the targets with their 95 % error ellipses, and the tracks. Connect the Fusion
  Center's results.

  Scenario: the ID of a Scenario variable, or a plain list of stations with the keys of a
  scenario file.

  A slow window drops pictures, and holds nothing up.

file_format: 1
