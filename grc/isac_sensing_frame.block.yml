# SPDX-License-Identifier: GPL-3.0-or-later
id: isac_sensing_frame
label: Sensing Frame
category: '[ISAC]/Transmitter'
flags: [python]

parameters:
- {id: station, label: Station, dtype: string, default: bs1}
- {id: modulation, label: Modulation, dtype: enum,
   options: [qpsk, bpsk, '16qam', '64qam', '256qam']}
- {id: directions, label: Directions, dtype: int, default: '50'}
- {id: half_angle_deg, label: Half angle (deg), dtype: real, default: '60'}
- {id: scan_symbols, label: Symbols a direction, dtype: int, default: '22'}
- {id: refine_symbols, label: Symbols a region, dtype: int, default: '1', hide: part}
- {id: scan_band_fraction, label: Scan band fraction, dtype: real, default: '1', hide: part}
- {id: refine_band_fraction, label: Refine band fraction, dtype: real, default: '1', hide: part}
- {id: lock_step, label: Lock step, dtype: bool, default: 'True', options: ['True', 'False'],
   option_labels: ['Yes', 'No'], hide: none}
- {id: frames, label: Frames (0 for no end), dtype: int, default: '0',
   hide: "${ 'all' if lock_step else 'part' }"}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: carrier_hz, label: Carrier (Hz), dtype: real, category: Waveform,
   default: isac.scenario.Waveform().carrier_hz, hide: part}
- {id: subcarrier_spacing_hz, label: Subcarrier spacing (Hz), dtype: real, category: Waveform,
   default: isac.scenario.Waveform().subcarrier_spacing_hz, hide: part}
- {id: fft_size, label: FFT size, dtype: int, category: Waveform,
   default: isac.scenario.Waveform().fft_size, hide: part}
- {id: cyclic_prefix_samples, label: Cyclic prefix (samples), dtype: int, category: Waveform,
   default: isac.scenario.Waveform().cyclic_prefix_samples, hide: part}
- {id: symbol_period_s, label: Symbol period (s; 0 for no pause), dtype: real, default: '0',
   category: Waveform, hide: part}
- {id: subcarriers, label: Subcarriers, dtype: int, default: '3168', category: Waveform,
   hide: part}
- {id: symbols_per_frame, label: Symbols a frame, dtype: int, default: '1120', category: Waveform,
   hide: part}
- {id: sub_bands, label: Sub-bands, dtype: int, default: '1', category: Schedule, hide: part}
- {id: sub_band, label: Own sub-band, dtype: int, default: '0', category: Schedule, hide: part}
- {id: frame_period_s, label: Frame period (s), dtype: real, default: '0', category: Schedule,
   hide: part}
- {id: scan_offset_s, label: Scan offset (s), dtype: real, default: '0', category: Schedule,
   hide: part}
- {id: refine_offset_s, label: Refine offset (s), dtype: real, default: '0', category: Schedule,
   hide: part}
- {id: scan_pitch_s, label: Scan pitch (s), dtype: real, default: '0', category: Schedule,
   hide: part}
- {id: refine_pitch_s, label: Refine pitch (s), dtype: real, default: '0', category: Schedule,
   hide: part}
- {id: scan_every, label: Scan every, dtype: int, default: '1', category: Schedule, hide: part}
- {id: learning_frames, label: Learning frames, dtype: int, default: '0', category: Schedule,
   hide: part}
- {id: probe_beams, label: Probe beams, dtype: int, default: '0', category: Schedule, hide: part}
- {id: frames_ahead, label: Frames ahead, dtype: int, default: '0', category: Radio, hide: part}
- {id: null_dc, label: Empty centre subcarrier, dtype: bool, default: 'False',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], category: Radio, hide: part}
- {id: users, label: Users, dtype: raw, default: '[]', category: Data, hide: part}
- {id: scramble, label: Scramble a plain payload, dtype: bool, default: 'False',
   options: ['True', 'False'], option_labels: ['Yes', 'No'], category: Data, hide: part}
- {id: prs_comb, label: 'NR reference signal: comb', dtype: int, default: '0', category: Data,
   hide: part}
- {id: prs_id, label: 'NR reference signal: ID', dtype: int, default: '0', category: Data,
   hide: part}

inputs:
- {id: commands, domain: message, optional: '${ not lock_step }'}
- {id: payload, domain: message, optional: true}
- {id: heard, domain: message, optional: true, hide: '${ not frames_ahead }'}

outputs:
- {label: symbols, domain: stream, dtype: complex}

asserts:
- ${ 1 <= directions <= 4096 }
- ${ 0 <= half_angle_deg <= 90 }
- ${ scan_symbols >= 1 }
- ${ refine_symbols >= 1 }
- ${ 0.5 / subcarriers <= scan_band_fraction <= 1 }
- ${ 0.5 / subcarriers <= refine_band_fraction <= 1 }
- ${ frames >= 0 }
- ${ seed >= 0 }
- ${ 1 <= subcarriers <= fft_size }
- ${ directions * scan_symbols <= symbols_per_frame }
- ${ 1 <= sub_bands <= subcarriers }
- ${ 0 <= sub_band < sub_bands }
- ${ frame_period_s >= 0 }
- ${ scan_offset_s >= 0 }
- ${ refine_offset_s >= 0 }
- ${ learning_frames >= 0 }
- ${ 0 <= probe_beams <= 1024 }
- ${ scan_every >= 1 }
- ${ 0 <= frames_ahead <= 1024 }
- ${ isac.scenario.Waveform(carrier_hz=carrier_hz, subcarrier_spacing_hz=subcarrier_spacing_hz,
  fft_size=fft_size, cyclic_prefix_samples=cyclic_prefix_samples,
  symbol_period_s=symbol_period_s) }
- ${ cyclic_prefix_samples <= fft_size }

templates:
  imports: from gnuradio import isac
  make: |-
    isac.sensing_frame(
        station=${station}, modulation='${modulation}', directions=${directions},
        half_angle_deg=${half_angle_deg}, scan_symbols=${scan_symbols},
        refine_symbols=${refine_symbols}, scan_band_fraction=${scan_band_fraction},
        refine_band_fraction=${refine_band_fraction}, lock_step=${lock_step}, frames=${frames},
        seed=${seed}, carrier_hz=${carrier_hz}, subcarrier_spacing_hz=${subcarrier_spacing_hz},
        fft_size=${fft_size}, cyclic_prefix_samples=${cyclic_prefix_samples},
        symbol_period_s=${symbol_period_s}, subcarriers=${subcarriers},
        symbols_per_frame=${symbols_per_frame}, sub_bands=${sub_bands}, sub_band=${sub_band},
        frame_period_s=${frame_period_s}, scan_offset_s=${scan_offset_s},
        refine_offset_s=${refine_offset_s}, learning_frames=${learning_frames},
        probe_beams=${probe_beams}, frames_ahead=${frames_ahead}, null_dc=${null_dc},
        scan_pitch_s=${scan_pitch_s}, refine_pitch_s=${refine_pitch_s}, scan_every=${scan_every},
        users=${users}, scramble=${scramble}, prs_comb=${prs_comb}, prs_id=${prs_id})
  callbacks:
  - note_fixed('station', ${station})
  - note_fixed('directions', ${directions})
  - note_fixed('half_angle_deg', ${half_angle_deg})
  - note_fixed('scan_symbols', ${scan_symbols})
  - note_fixed('refine_symbols', ${refine_symbols})
  - note_fixed('scan_band_fraction', ${scan_band_fraction})
  - note_fixed('refine_band_fraction', ${refine_band_fraction})
  - note_fixed('lock_step', ${lock_step})
  - note_fixed('frames', ${frames})
  - note_fixed('seed', ${seed})
  - note_fixed('carrier_hz', ${carrier_hz})
  - note_fixed('subcarrier_spacing_hz', ${subcarrier_spacing_hz})
  - note_fixed('fft_size', ${fft_size})
  - note_fixed('cyclic_prefix_samples', ${cyclic_prefix_samples})
  - note_fixed('symbol_period_s', ${symbol_period_s})
  - note_fixed('subcarriers', ${subcarriers})
  - note_fixed('symbols_per_frame', ${symbols_per_frame})
  - note_fixed('sub_bands', ${sub_bands})
  - note_fixed('sub_band', ${sub_band})
  - note_fixed('frame_period_s', ${frame_period_s})
  - note_fixed('scan_offset_s', ${scan_offset_s})
  - note_fixed('refine_offset_s', ${refine_offset_s})
  - note_fixed('scan_pitch_s', ${scan_pitch_s})
  - note_fixed('refine_pitch_s', ${refine_pitch_s})
  - note_fixed('scan_every', ${scan_every})
  - note_fixed('learning_frames', ${learning_frames})
  - note_fixed('probe_beams', ${probe_beams})
  - note_fixed('frames_ahead', ${frames_ahead})
  - note_fixed('null_dc', ${null_dc})
  - note_fixed('users', ${users})
  - note_fixed('scramble', ${scramble})
  - note_fixed('prs_comb', ${prs_comb})
  - note_fixed('prs_id', ${prs_id})

documentation: |-
  Makes the OFDM symbols of a scan, one dwell a direction, and then a dwell for each region
  that it is sent. A "dwell" tag on the first sample describes each dwell.

  commands: from the Fusion Center. In lock step the block sends only what they ask for, so a
  seed gives the same output on every run. Otherwise it scans without pause, and lights a
  region in the next frame that has room.

  payload: PDUs of bytes, sent before any random symbols. With users, a list of
  isac.ServedUser(name=...), they are coded packets for a User Receiver.

  Schedule: stations share the air in sub-bands, or in time through the period and the
  offsets. A period of 0 is the frame's own length, and a refine offset of 0 is straight after
  the scan. Learning frames go first, for the Background Canceller; to learn the regions'
  background too, set the probe beams to the number of transmit elements. A pitch is the
  least time from one dwell to the next. Running free, only every so many frames has a scan.

  Radio: a USRP needs some frames to be sent before their echoes are back, and its oscillator
  leaks into the centre subcarrier. A Station sets both from its scenario. With the ROI
  Refiner's "heard" connected, no more frames than that are in flight, so regions are lit sooner.

file_format: 1
