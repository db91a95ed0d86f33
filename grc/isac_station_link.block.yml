# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_station_link
label: Station Link
category: '[ISAC]/Link'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: address, label: Center, dtype: string, default: 'tcp://127.0.0.1:5750'}
- {id: keys, label: Keys, dtype: file_open, hide: "${ 'none' if keys else 'part' }"}
- {id: insecure, label: Insecure, dtype: bool, default: 'False', options: ['False', 'True'],
   option_labels: ['No', 'Yes'], hide: "${ 'none' if insecure else 'part' }"}
- {id: lock_step, label: Lock step, dtype: bool, default: 'True', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: none}
- {id: radio, label: Radio's ID, dtype: string, hide: "${ 'all' if lock_step else 'none' }"}

inputs:
- {id: reports, domain: message}

outputs:
- {id: commands, domain: message, optional: '${ not lock_step }'}

asserts:
- ${ isac.as_scenario(scenario).station(station) }
- ${ isac.link.address.endpoint(address, listening=False, vouched=bool(keys) or insecure) }
- ${ not (keys and insecure) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.station_link(
        isac.as_scenario(${scenario}), ${station}, ${address},
        keys=${keys}, insecure=${insecure}, lock_step=${lock_step},
        first_frame=lambda: getattr(self, ${radio}).first_frame if ${radio} else None)
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('station', ${station})
  - note_fixed('address', ${address})
  - note_fixed('keys', ${keys})
  - note_fixed('insecure', ${insecure})
  - note_fixed('lock_step', ${lock_step})
  - note_fixed('radio', ${radio})

documentation: |-
  Takes the Fusion Center's place in a station's own flowgraph, and joins a Fusion Server or
  "gr_isac fusion" in another process. It waits for the center, and for a new one if that is
  lost. It ends the flowgraph when the center has all its frames, or refuses the station.

  reports and commands: from and to the Station. Lock step: as at the Station.

  Radio's ID: of the station's USRP front end, which knows when its frames began. Without it,
  frames are dated by this host's clock, and may be fused with their neighbours.

  Center: where it listens. An address beyond loopback needs Keys, this station's file from
  "gr_isac keys", or else Insecure.

  Scenario: the ID of a Scenario variable. It must agree with the center's.

file_format: 1
