# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_scenario
label: Scenario
category: '[ISAC]/Network'
flags: [show_id, python]

parameters:
- {id: file, label: File, dtype: file_open}
- {id: stations, label: Stations, dtype: raw, default: '[]',
   hide: "${ 'all' if file else 'part' }"}
- {id: values, label: Values, dtype: raw, default: '{}', hide: part}
- {id: plugin, label: Plug-in, dtype: file_open, hide: part}

value: ${ isac.as_scenario(file or stations, values, plugin) }

templates:
  imports: from gnuradio import isac
  var_make: |-
    self.${id} = ${id} = isac.as_scenario(${file} or ${stations}, ${values}, ${plugin})
  callbacks:
  - |-
    isac.note_changes(self.${id}, isac.as_scenario(${file} or ${stations}, ${values}, ${plugin}))
  - self.set_${id}(isac.as_scenario(${file} or ${stations}, ${values}, ${plugin}))

documentation: |-
  A variable that describes a network: its stations, their algorithms and the simulated scene.
  Give its ID to the blocks that take a scenario.

  File: a scenario file. isac.example_path('scenarios/paper.yml') names one that comes with
  the module.

  Stations: in place of a file, a list such as [dict(name='bs1', position_m=[0, 0],
  heading_deg=0)]. With neither, it is the built-in network of three stations.

  Values: keys to change, named as in "gr_isac --set", such as {'scan.power_fraction': slider,
  'targets[0].position_m': [x, y]}. While the graph runs, Stations follow the power fraction,
  the users' angles and the false-alarm rate, and Scenario Channels follow the targets. Other
  keys hold from the start, and a change of one is warned of.

  Plug-in: a Python file with stages of your own, which the scenario or Values then name, as in
  {'fusion.method': 'my_fusion'}. Companion runs it when it opens the graph.

file_format: 1
