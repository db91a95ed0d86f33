# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_receiver
label: Receiver
category: '[ISAC]/Receiver'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}

inputs:
- {label: symbols, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}

outputs:
- {id: reports, domain: message, optional: true}
- {id: maps, domain: message, optional: true}
- {id: heard, domain: message, optional: true}

asserts:
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.receiver(isac.as_scenario(${scenario}), ${station})
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))
  - note_fixed('station', ${station})

documentation: |-
  One station's receiver: Background Canceller if the scenario asks for one, Periodogram,
  Range-Angle Detector and RoI Refiner. "symbols" are the dwells that were sent, from before
  the precoder, and "rx" those that came back.

  reports: for the Fusion Center. maps: for the Range-Angle View.

  Scenario: the ID of a Scenario variable, or a plain list of stations with the keys of a
  scenario file.

file_format: 1
