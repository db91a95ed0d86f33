# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_scenario_channel
label: Scenario Channel
category: '[ISAC]/Front Ends'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw, default: 'None', hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: paths, label: Paths File, dtype: file_open, default: '', hide: part}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ seed >= 0 }
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.scenario_channel(isac.as_scenario(${scenario}), ${station}, seed=${seed}, paths=${paths})
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))
  - note_fixed('station', ${station})
  - note_fixed('seed', ${seed})
  - note_fixed('paths', ${paths})

documentation: |-
  A Simulated Channel with the scene, the waveform and the array that one station has in a
  scenario. It follows the scenario's targets while the graph runs.

  Scenario: the ID of a Scenario variable; None is the built-in one.

  Paths File: a traced channel, in place of the scene. The stream ends after its last frame.

file_format: 1
