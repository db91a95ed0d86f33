# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_fusion_server
label: Fusion Server
category: '[ISAC]/Link'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "[dict(name='bs1', position_m=[0, 0], heading_deg=0)]", hide: part}
- {id: address, label: Listen, dtype: string, default: 'tcp://127.0.0.1:5750'}
- {id: keys, label: Keys, dtype: file_open, hide: "${ 'none' if keys else 'part' }"}
- {id: insecure, label: Insecure, dtype: bool, default: 'False', options: ['False', 'True'],
   option_labels: ['No', 'Yes'], hide: "${ 'none' if insecure else 'part' }"}
- {id: frames, label: Frames (0 for no end), dtype: int, default: '0'}
- {id: wait_s, label: Wait (s), dtype: real, default: '10', hide: part}

outputs:
- {id: results, domain: message}
- {id: likelihoods, domain: message, optional: true}

asserts:
- ${ isac.as_scenario(scenario) }
- ${ isac.link.address.endpoint(address, listening=True, vouched=bool(keys) or insecure) }
- ${ not (keys and insecure) }
- ${ frames >= 0 }
- ${ wait_s >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.fusion_server(
        isac.as_scenario(${scenario}), ${address},
        keys=${keys}, insecure=${insecure}, frames=${frames}, wait_s=${wait_s})
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('address', ${address})
  - note_fixed('keys', ${keys})
  - note_fixed('insecure', ${insecure})
  - note_fixed('frames', ${frames})
  - note_fixed('wait_s', ${wait_s})

documentation: |-
  The Fusion Center for stations in other processes: Station Links, or "gr_isac station". It
  fuses those that are alive, and lets others join at any time.

  results and likelihoods: as from the Fusion Center.

  Listen: an address beyond loopback needs Keys, the file center.key from "gr_isac keys", or
  else Insecure.

  Frames: after so many, this flowgraph and the stations end.

  Wait: how long after the last simulated station came it holds frame 0 for the missing ones.

file_format: 1
