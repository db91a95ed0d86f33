# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_replay_front_end
label: Replay Front End
category: '[ISAC]/Front Ends'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "isac.example_path('scenarios/b210.yml')", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: path, label: Recording, dtype: file_open, default: recording/bs1.sigmf-meta}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ len(path) > 0 }
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.replay_front_end(isac.as_scenario(${scenario}), ${station}, ${path})
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('station', ${station})
  - note_fixed('path', ${path})

documentation: |-
  A recording in a radio's place. Connect it between a Station's "tx" and "rx", and run the
  Station and the Fusion Center in lock step. Each dwell gets what was received for it; one that
  was not recorded comes back marked as lost. The stream ends with the recording.

  Recording: a .sigmf-meta file from "--record" or from the USRP Front End. The scenario must
  have the waveform, the array and the scan that it was made with.

file_format: 1
