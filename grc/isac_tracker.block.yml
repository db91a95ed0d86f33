# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_tracker
label: Tracker
category: '[ISAC]/Network'
flags: [python]

parameters:
- {id: acceleration_mps2, label: Acceleration (m/s²), dtype: real, default: '5'}
- {id: confirm_hits, label: Hits to confirm, dtype: int, default: '3'}
- {id: coast_frames, label: Frames to coast, dtype: int, default: '10'}
- {id: slack_m, label: Gate slack (m), dtype: real, default: '0.2', hide: part}

inputs:
- {id: results, domain: message}

outputs:
- {id: tracks, domain: message, optional: true}

asserts:
- ${ 0 <= acceleration_mps2 <= 10000 }
- ${ 1 <= confirm_hits <= 1000 }
- ${ 0 <= coast_frames <= 100000 }
- ${ slack_m >= 0 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.tracker(
        acceleration_mps2=${acceleration_mps2}, confirm_hits=${confirm_hits},
        coast_frames=${coast_frames}, slack_m=${slack_m})
  callbacks:
  - note_fixed('acceleration_mps2', ${acceleration_mps2})
  - note_fixed('confirm_hits', ${confirm_hits})
  - note_fixed('coast_frames', ${coast_frames})
  - note_fixed('slack_m', ${slack_m})

documentation: |-
  Follows the targets of the Fusion Center's results from frame to frame. The results already
  hold the tracks of the scenario's own tracker; use this block to try other settings on the
  same targets, or to track targets of your own.

  The acceleration is the standard deviation of a target's. A track is reported after so many
  hits, and survives so many frames unseen. The slack is the deviation that the gate allows
  beyond the covariances.

file_format: 1
