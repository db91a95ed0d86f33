# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_background_canceller
label: Background Canceller
category: '[ISAC]/Receiver'
flags: [python]

parameters:
- {id: adaptive, label: Adaptive, dtype: bool, default: 'False', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: none}
- {id: memory_frames, label: Memory (frames), dtype: int, default: '32',
   hide: "${ 'none' if adaptive else 'all' }"}

inputs:
- {label: symbols, domain: stream, dtype: complex}
- {label: rx, domain: stream, dtype: complex}

outputs:
- {label: rx, domain: stream, dtype: complex}

asserts:
- ${ 1 <= memory_frames <= 100000 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.background_canceller(
        adaptive=${adaptive}, memory_frames=${memory_frames})
  callbacks:
  - note_fixed('adaptive', ${adaptive})
  - note_fixed('memory_frames', ${memory_frames})

documentation: |-
  Subtracts leakage and static echoes from the received dwells of both stages. "symbols" comes
  from the Sensing Frame, and "rx" from the front end.

  It learns from the Sensing Frame's learning frames, in which the scene should hold no
  target. If adaptive, it goes on learning from every frame, and so also fades a target that
  stands still.

file_format: 1
