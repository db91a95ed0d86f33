# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_link_view
label: Link View
category: '[ISAC]/Views'
flags: [python, need_qt_gui]

parameters:
- {id: scenario, label: Scenario, dtype: raw, default: "isac.example_path('scenarios/users.yml')",
   hide: part}
- {id: user, label: User, dtype: string, default: alice}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {id: link, domain: message}

asserts:
- ${ isac.as_scenario(scenario).user(user) }

templates:
  imports: |-
    from gnuradio import isac
    from gnuradio.isac import views as isac_views
  make: |-
    isac_views.link_view(isac.as_scenario(${scenario}), ${user})
    ${gui_hint() % f"self.{id}.widget"}
  callbacks:
  - note_fixed('scenario', isac.as_scenario(${scenario}))
  - note_fixed('user', ${user})

documentation: |-
  Shows a user's constellation and signal-to-noise ratio, the throughput of its last frames, and
  how many packets it has lost. Connect the User Receiver's "link". Throughput counts the time on
  the air, not the host's.

  A slow window drops pictures, and holds nothing up.

file_format: 1
