# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_station
label: Station
category: '[ISAC]/Network'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: lock_step, label: Lock step, dtype: bool, default: 'True', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: none}
- {id: frames, label: Frames (0 for no end), dtype: int, default: '0',
   hide: "${ 'all' if lock_step else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {label: rx, domain: stream, dtype: complex}
- {id: commands, domain: message, optional: '${ not lock_step }'}
- {id: payload, domain: message, optional: true}

outputs:
- {label: tx, domain: stream, dtype: complex}
- {id: reports, domain: message, optional: true}
- {id: maps, domain: message, optional: true}

asserts:
- ${ frames >= 0 }
- ${ seed >= 0 }
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.station(
        isac.as_scenario(${scenario}), ${station},
        seed=${seed}, lock_step=${lock_step}, frames=${frames})
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))
  - note_fixed('station', ${station})
  - note_fixed('lock_step', ${lock_step})
  - note_fixed('frames', ${frames})
  - note_fixed('seed', ${seed})

documentation: |-
  A whole base station: Sensing Frame, Multibeam Precoder and Receiver. Put a front end, such
  as the Scenario Channel, between "tx" and "rx".

  commands and reports: from and to the Fusion Center. maps: for the Range-Angle View.

  payload: PDUs of bytes to send. If the scenario gives it users, each is a packet for the user
  that its metadata names under "user", or else for the first. PDU Set adds that key.

  In lock step it sends only what the Fusion Center asks for, as a simulation should. On a
  radio, turn that off here and at the Fusion Center.

  Scenario: the ID of a Scenario variable, or a plain list of stations with the keys of a
  scenario file.

file_format: 1
