# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_multibeam_precoder
label: Multibeam Precoder
category: '[ISAC]/Transmitter'
flags: [python]

parameters:
- {id: power_fraction, label: Sensing power fraction, dtype: real, default: '0.1'}
- {id: user_angles_deg, label: User angles (deg), dtype: real_vector, default: '[]'}
- {id: power_per_subcarrier_dbm, label: Power a subcarrier (dBm), dtype: real, default: '-5',
   hide: part}
- {id: normalise_power, label: Normalise power, dtype: bool, default: 'True',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: per_element, label: One port an element, dtype: bool, default: 'False',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], hide: part}
- {id: tx_elements, label: Transmit elements, dtype: int, category: Array,
   default: isac.scenario.Array().tx_elements, hide: part}
- {id: rx_elements, label: Receive elements, dtype: int, category: Array,
   default: isac.scenario.Array().rx_elements, hide: part}
- {id: spacing_wavelengths, label: Spacing (wavelengths), dtype: real, category: Array,
   default: isac.scenario.Array().spacing_wavelengths, hide: part}
- {id: position_m, label: Position (m), dtype: real_vector, default: '[0, 0]', category: Array,
   hide: part}
- {id: heading_deg, label: Heading (deg), dtype: real, default: '0', category: Array, hide: part}
- {id: height_m, label: Height (m), dtype: real, default: '0', category: Array, hide: part}
- {id: range_offset_m, label: Range offset (m), dtype: real, default: '0', category: Array,
   hide: part}

inputs:
- {label: symbols, domain: stream, dtype: complex}

outputs:
- {label: tx, domain: stream, dtype: complex}

asserts:
- ${ 0 < power_fraction <= 1 }
- ${ all(-90 <= angle <= 90 for angle in user_angles_deg) }
- ${ -200 <= power_per_subcarrier_dbm <= 100 }
- ${ len(position_m) == 2 }
- ${ -360 <= heading_deg <= 360 }
- ${ isac.scenario.Array(tx_elements=tx_elements, rx_elements=rx_elements,
  spacing_wavelengths=spacing_wavelengths) }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.multibeam_precoder(
        power_fraction=${power_fraction}, user_angles_deg=${user_angles_deg},
        power_per_subcarrier_dbm=${power_per_subcarrier_dbm}, normalise_power=${normalise_power},
        per_element=${per_element}, tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, position_m=${position_m},
        heading_deg=${heading_deg}, height_m=${height_m}, range_offset_m=${range_offset_m})
  callbacks:
  - set_power_fraction(${power_fraction})
  - set_user_angles_deg(${user_angles_deg})
  - note_fixed('power_per_subcarrier_dbm', ${power_per_subcarrier_dbm})
  - note_fixed('normalise_power', ${normalise_power})
  - note_fixed('per_element', ${per_element})
  - note_fixed('tx_elements', ${tx_elements})
  - note_fixed('rx_elements', ${rx_elements})
  - note_fixed('spacing_wavelengths', ${spacing_wavelengths})
  - note_fixed('position_m', ${position_m})
  - note_fixed('heading_deg', ${heading_deg})
  - note_fixed('height_m', ${height_m})
  - note_fixed('range_offset_m', ${range_offset_m})

documentation: |-
  Chooses the transmit beam of each dwell: in a scan, the sensing beam plus one beam for each
  user; for a region, a flat beam as wide as the region.

  The sensing beam has the given fraction of the power, or all of it if there are no users.
  The fraction and the users' angles can change while the graph runs. Normalising holds the
  total power constant as the beams cross.

  The weights always go in the dwell tag, as a phased array needs them. With one port an
  element they are also applied to the samples, as a digital array needs them.

file_format: 1
