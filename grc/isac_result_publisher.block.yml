# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_result_publisher
label: Result Publisher
category: '[ISAC]/Link'
flags: [python]

parameters:
- {id: address, label: Listen, dtype: string, default: 'tcp://127.0.0.1:5751'}
- {id: keys, label: Keys, dtype: file_open, hide: "${ 'none' if keys else 'part' }"}
- {id: insecure, label: Insecure, dtype: bool, default: 'False', options: ['False', 'True'],
   option_labels: ['No', 'Yes'], hide: "${ 'none' if insecure else 'part' }"}

inputs:
- {id: results, domain: message}

asserts:
- ${ isac.link.address.endpoint(address, listening=True, vouched=bool(keys) or insecure) }
- ${ not (keys and insecure) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.result_publisher(${address}, keys=${keys}, insecure=${insecure})
  callbacks:
  - note_fixed('address', ${address})
  - note_fixed('keys', ${keys})
  - note_fixed('insecure', ${insecure})

documentation: |-
  Sends each frame's line of JSON to other programs, on a ZeroMQ PUB socket. A subscriber that
  falls behind misses frames, and never holds the flowgraph back.

  results: from a Fusion Center or a Fusion Server.

  Listen: an address beyond loopback needs Keys, the file center.key from "gr_isac keys", or
  else Insecure. With keys, subscribers need reader.key.

file_format: 1
