# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_streaming_front_end
label: Streaming Front End
category: '[ISAC]/Front Ends'
flags: [python, throttle]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "isac.example_path('scenarios/limesdr.yml')", hide: part}
- {id: station, label: Station, dtype: string, default: bs1}
- {id: emulate, label: Emulate, dtype: bool, default: 'True', options: ['True', 'False'],
   option_labels: ['Yes', 'No: transmit'], hide: none}
- {id: lock_step, label: Lock step, dtype: bool, default: 'False', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: part}
- {id: seed, label: Seed, dtype: int, default: '0', hide: "${ 'part' if emulate else 'all' }"}
- {id: record, label: Record in folder, dtype: string, default: '',
   hide: "${ 'none' if record else 'part' }"}

inputs:
- {label: tx, domain: stream, dtype: complex}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ seed >= 0 }
- ${ emulate or not lock_step }
- ${ isac.as_scenario(scenario).station(station).radio.driver != 'uhd' }

templates:
  imports: from gnuradio import isac
  make: |-
    % if record not in ("''", '""'):
    isac.recorded(
        isac.streaming_front_end(
            isac.as_scenario(${scenario}), ${station},
            emulate=${emulate}, seed=${seed}, lock_step=${lock_step}),
        isac.as_scenario(${scenario}), ${station}, ${record}, lock_step=${lock_step})
    % else:
    isac.streaming_front_end(
        isac.as_scenario(${scenario}), ${station},
        emulate=${emulate}, seed=${seed}, lock_step=${lock_step})
    % endif
  callbacks:
  - note_fixed('scenario', ${scenario})
  - note_fixed('station', ${station})
  - note_fixed('emulate', ${emulate})
  - note_fixed('lock_step', ${lock_step})
  - note_fixed('seed', ${seed})
  - note_fixed('record', ${record})

documentation: |-
  Puts a Station on a Pluto, a LimeSDR, a bladeRF or another radio that gr-iio or gr-soapy drives,
  as radio.driver says. Connect it between the Station's "tx" and "rx". It streams without pause,
  finds each frame by its leakage, and needs no calibration. A frame that lost samples is left out.

  Emulate: use an emulated radio, in the scenario's scene. Without it the block opens the device
  when it is made, and transmits while the graph runs.

  Lock step: as at the Station and the Fusion Center. Only the emulator's clock can wait.

  Seed: the emulator's latency, phases, noise and dropped samples.

  Record in folder: also write a SigMF recording there, for the Replay Front End or
  "gr_isac process".

  This block has been tested against the emulator and stand-ins, and not yet on a device.

file_format: 1
