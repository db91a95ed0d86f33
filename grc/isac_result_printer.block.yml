# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_result_printer
label: Result Printer
category: '[ISAC]/Network'
flags: [python]

parameters:
- {id: json, label: Form, dtype: bool, default: 'False', options: ['False', 'True'],
   option_labels: [For people, JSON Lines]}

inputs:
- {id: results, domain: message}

templates:
  imports: from gnuradio import isac
  make: |-
    isac.result_printer(json=${json})
  callbacks:
  - note_fixed('json', ${json})

documentation: |-
  Prints the Fusion Center's results on standard output: a line a target for people, or one
  line of JSON a frame as gr_isac does.

file_format: 1
