# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_user_receiver
label: User Receiver
category: '[ISAC]/Users'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw, default: "isac.example_path('scenarios/users.yml')",
   hide: part}
- {id: user, label: User, dtype: string, default: alice}

inputs:
- {label: samples, domain: stream, dtype: complex}

outputs:
- {id: packets, domain: message, optional: true}
- {id: link, domain: message, optional: true}

asserts:
- ${ isac.as_scenario(scenario).user(user) }

templates:
  imports: from gnuradio import isac
  make: isac.user_receiver(isac.as_scenario(${scenario}), ${user})
  callbacks:
  - note_fixed('scenario', isac.as_scenario(${scenario}))
  - note_fixed('user', ${user})

documentation: |-
  Decodes one user's packets from the scans of its station. It takes plain samples at the
  waveform's sample rate and at any scale, from a radio's source, a file or a User Channel. It
  finds the timing, and the offsets of the carrier and the sample rate, by itself.

  packets: a PDU for each packet that came whole. A damaged one is counted, and never delivered.

  link: for each frame, the signal-to-noise ratio, the counts and a constellation, for the Link
  View.

file_format: 1
