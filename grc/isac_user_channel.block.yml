# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_user_channel
label: User Channel
category: '[ISAC]/Users'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw, default: "isac.example_path('scenarios/users.yml')",
   hide: part}
- {id: user, label: User, dtype: string, default: alice}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: samples, domain: stream, dtype: complex}

asserts:
- ${ seed >= 0 }
- ${ isac.as_scenario(scenario).user(user) }

templates:
  imports: from gnuradio import isac
  make: isac.user_channel(isac.as_scenario(${scenario}), ${user}, seed=${seed})
  callbacks:
  - set_scenario(isac.as_scenario(${scenario}))
  - note_fixed('user', ${user})
  - note_fixed('seed', ${seed})

documentation: |-
  Simulates the way from a Station to one of the scenario's users: the beams, the walls and the
  ground, the user's own clock and oscillator, and noise. Connect it to the Station's "tx", beside
  the front end.

  It gives plain samples in time, so any of GNU Radio's blocks can come before the User Receiver.
  The pauses between scans are cut to a few symbols.

  Seed: give the Station's.

file_format: 1
