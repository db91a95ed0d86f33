# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_ofdm_modulator
label: OFDM Modulator
category: '[ISAC]/Front Ends'
flags: [python]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "isac.example_path('scenarios/limesdr.yml')", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: out, domain: stream, dtype: complex,
   multiplicity: "${ isac.as_scenario(scenario).station(station).array.tx_elements }"}

asserts:
- ${ isac.as_scenario(scenario).station(station) }

templates:
  imports: from gnuradio import isac
  make: isac.ofdm_modulator(isac.as_scenario(${scenario}), ${station})
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('station', ${station})

documentation: |-
  Turns a Station's "tx" into samples in time, one port for each transmit element. They have no
  tags and no pause: zeros fill the time between dwells. Full scale is 1.

  Any block can follow: a Channel Model, a filter, a File Sink, ZeroMQ or a radio's sink. An OFDM
  Demodulator brings the samples back to the Station.

  The sample rate is waveform.fft_size times waveform.subcarrier_spacing_hz.

file_format: 1
