// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "uhd_formats.h"

#include <gnuradio/isac/dwell.h>

namespace gr::isac::radio {

//! The numbers of the beams that an analogue array uses in one symbol.
struct beam_pair {
    int tx, rx;
};

/*!
 * Gives the dwell the codebook's nearest beam, and its true weights; a probe takes the beam of its
 * own number. With one channel, stage 2 gets its angle from neighbouring receive beams in
 * successive symbols. Returns the beams of each symbol.
 */
std::vector<beam_pair> steer_by_codebook(const modem_settings& settings, dwell& header);

//! The levels of the GPIO pins that select these beams.
uint32_t pins_for(const modem_settings& settings, const beam_pair& beams);

//! The gr-uhd command that sets the beams' pins at a device time.
pmt::pmt_t steering_command(const modem_settings& settings, uint32_t pins, int64_t tick);

} // namespace gr::isac::radio
