# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_scenario_listener
label: Scenario Listener
category: '[ISAC]/Front Ends'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw, default: 'None', hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: paths, label: Paths File, dtype: file_open, default: '', hide: part}

inputs:
- {id: commands, domain: message}

outputs:
- {id: reports, domain: message}

asserts:
- ${ seed >= 0 }
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.scenario_listener(isac.as_scenario(${scenario}), ${station}, seed=${seed}, paths=${paths})
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))
  - note_fixed('station', ${station})
  - note_fixed('seed', ${seed})
  - note_fixed('paths', ${paths})

documentation: |-
  What one station hears of the other stations' signals, in a simulation whose scenario has
  fusion.listen: all. Give each station one, and connect it to the Fusion Center as that station is.
  It holds the channel from each other station, their clocks, and the receiver for them.

  Scenario: the ID of a Scenario variable; None is the built-in one.

  Seed: the one that the stations and their channels have.

  Paths File: a traced channel, in place of the scene.

file_format: 1
