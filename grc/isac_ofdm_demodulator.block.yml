# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_ofdm_demodulator
label: OFDM Demodulator
category: '[ISAC]/Front Ends'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "isac.example_path('scenarios/limesdr.yml')", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}

inputs:
- {label: tx, domain: stream, dtype: complex}
- {label: in, domain: stream, dtype: complex,
   multiplicity: "${ isac.as_scenario(scenario).station(station).array.rx_elements }"}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: isac.ofdm_demodulator(isac.as_scenario(${scenario}), ${station})
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('station', ${station})

documentation: |-
  Turns samples in time into a Station's "rx". Connect the Station's "tx" too, which tells it what
  was sent. There is one port of samples for each receive element, and they need no tags.

  It finds each frame by the leakage from transmitter to receiver, and range counts from that. So
  the samples may have any delay, but must hold a direct path.

  A frame that lost samples is logged and left out, and the next whole one is found again.

file_format: 1
