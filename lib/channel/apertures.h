// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model/beams.h"

#include <gnuradio/isac/channel_settings.h>

namespace gr::isac::kernels {

//! Each value times its element's error, if the array has errors.
weights with_errors(weights values, const std::vector<sample>& errors);

//! A receive beam as its elements' errors make it. It acts by its conjugate.
weights with_receive_errors(weights beam, const std::vector<sample>& errors);

//! How one dwell uses the two arrays, with their elements' errors.
struct apertures {
    weights transmit; //!< the beam; none if the samples come for each element
    //! The beam of all symbols, or that of each; none if each element is a port.
    std::vector<weights> receive;
    int first_subcarrier = 0, subcarriers = 0;

    apertures() = default;
    apertures(const channel_settings& settings, const dwell& sent, int ports);

    //! A path's gain through the transmit beam, to each receive beam or element.
    weights gains(const channel_settings& settings, const path& way) const;

    //! Writes exp(-j2π f τ) for each of the subcarriers.
    void delay(const channel_settings& settings, const path& way, sample* out) const;

    bool operator==(const apertures& other) const;
};

} // namespace gr::isac::kernels
