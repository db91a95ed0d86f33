# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_multibeam_precoder
label: Multibeam Precoder
category: '[ISAC]'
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
- {id: tx_elements, label: Transmit elements, dtype: int, default: '50', category: Array,
   hide: part}
- {id: rx_elements, label: Receive elements, dtype: int, default: '50', category: Array,
   hide: part}
- {id: spacing_wavelengths, label: Spacing (wavelengths), dtype: real, default: '0.5',
   category: Array, hide: part}
- {id: position_m, label: Position (m), dtype: real_vector, default: '[0, 0]', category: Array,
   hide: part}
- {id: heading_deg, label: Heading (deg), dtype: real, default: '0', category: Array, hide: part}

inputs:
- {label: symbols, domain: stream, dtype: complex}

outputs:
- {label: tx, domain: stream, dtype: complex}

asserts:
- ${ 0 < power_fraction <= 1 }
- ${ all(-90 <= angle <= 90 for angle in user_angles_deg) }
- ${ -200 <= power_per_subcarrier_dbm <= 100 }
- ${ 1 <= tx_elements <= 1024 }
- ${ 1 <= rx_elements <= 1024 }
- ${ 0.01 <= spacing_wavelengths <= 100 }
- ${ len(position_m) == 2 }
- ${ -360 <= heading_deg <= 360 }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.multibeam_precoder(
        power_fraction=${power_fraction}, user_angles_deg=${user_angles_deg},
        power_per_subcarrier_dbm=${power_per_subcarrier_dbm}, normalise_power=${normalise_power},
        per_element=${per_element}, tx_elements=${tx_elements}, rx_elements=${rx_elements},
        spacing_wavelengths=${spacing_wavelengths}, position_m=${position_m},
        heading_deg=${heading_deg})
  callbacks:
  - set_power_fraction(${power_fraction})
  - set_user_angles_deg(${user_angles_deg})

documentation: |-
  Chooses the transmit beam of each dwell: in a scan, the sensing beam plus one beam for each
  user; for a region, a flat beam as wide as the region.

  The sensing beam has the given fraction of the power, or all of it if there are no users.
  The fraction and the users' angles can change while the graph runs. Normalising holds the
  total power constant as the beams cross.

  The weights always go in the dwell tag, as a phased array needs them. With one port an
  element they are also applied to the samples, as a digital array needs them.

file_format: 1
