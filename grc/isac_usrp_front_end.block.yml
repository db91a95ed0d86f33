# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_usrp_front_end
label: USRP Front End
category: '[ISAC]/Front Ends'
flags: [python, throttle]

parameters:
- {id: scenario, label: Scenario, dtype: raw,
   default: "isac.example_path('scenarios/b210.yml')", hide: part}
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
- ${ isac.as_scenario(scenario).station(station).radio is not None }

templates:
  imports: from gnuradio import isac
  make: |-
    % if record not in ("''", '""'):
    isac.recorded(
        isac.usrp_front_end(
            isac.as_scenario(${scenario}), ${station},
            emulate=${emulate}, seed=${seed}, lock_step=${lock_step}),
        isac.as_scenario(${scenario}), ${station}, ${record}, lock_step=${lock_step})
    % else:
    isac.usrp_front_end(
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
  Puts a Station on the USRP of its scenario's "radio" section: OFDM in timed bursts through
  gr-uhd's USRP Sink and Source. Connect it between the Station's "tx" and "rx". Dwells that a
  late burst, an underflow or an overflow touched come back marked as lost.

  Emulate: use the emulated USRP, in the scenario's scene. Without it the block transmits, from
  the moment that it is made, and needs the file that "gr_isac calibrate" writes.

  Lock step: as at the Station and the Fusion Center. Only the emulator's clock can wait.

  Seed: the emulator's delays, phases, noise and faults.

  Record in folder: also write a SigMF recording there, for the Replay Front End or
  "gr_isac process".

  This block has been tested against the emulator, and not yet on a device.

file_format: 1
