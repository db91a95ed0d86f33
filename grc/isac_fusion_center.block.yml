# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_fusion_center
label: Fusion Center
category: '[ISAC]/Network'
flags: [python, throttle]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: lock_step, label: Lock step, dtype: bool, default: 'True', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: none}
- {id: frames, label: Frames (0 for no end), dtype: int, default: '0'}

inputs:
- {id: reports, domain: message}

outputs:
- {id: commands, domain: message, optional: '${ not lock_step }'}
- {id: results, domain: message, optional: true}
- {id: likelihoods, domain: message, optional: true}

asserts:
- ${ frames >= 0 }
- ${ isac.as_scenario(scenario) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.fusion_center(isac.as_scenario(${scenario}), frames=${frames}, lock_step=${lock_step})
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('lock_step', ${lock_step})
  - note_fixed('frames', ${frames})

documentation: |-
  Combines the detections of any number of stations into coarse positions, sends a region
  around each back to the stations, and refines the positions from their answers.

  reports and commands: from and to every station. results: one message a frame, for the
  Result Printer, the Tracker and the Plan View. likelihoods: for the Likelihood View.

  In lock step it orders each frame and waits for every station of the scenario. Otherwise it
  follows the stations, and waits no longer than fusion.deadline_s.

  Scenario: the ID of a Scenario variable, or a plain list of stations with the keys of a
  scenario file.

file_format: 1
