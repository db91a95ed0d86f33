// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "slot_layout.h"

#include <optional>

namespace gr::isac::users {

//! Σ |x|².
double energy_of(const sample* in, size_t count);

/*!
 * Finds a slot's first symbol at any time and any carrier offset. A carrier offset only turns the
 * product y[n] y*[n - lag], so one correlation of that gives the likely times. At each of them, one
 * transform of y p* then tries every offset.
 */
class pilot_search
{
public:
    pilot_search(const slot_layout& layout, int fft_size);

    //! How many samples are read at once, and how many times that covers.
    int span() const { return d_size + lag; }
    int hop() const { return d_size - int(d_pilot.size()); }

    struct sighting {
        int place;            //!< of the symbol's first sample after its prefix
        double offset_cycles; //!< of the carrier, in a sample
    };
    std::optional<sighting> find(const sample* in);

private:
    static constexpr int lag = 4;

    //! The share of the energy at this place that the pilots explain, and at which offset.
    std::pair<double, double> match(int place);

    const int d_size;
    const double d_least_share;
    int d_candidates;
    kernels::fft d_forward, d_inverse;
    std::vector<sample> d_pilot, d_reference, d_block;
    std::vector<float> d_power;
};

//! The largest of some powers that go round, and how far beside it the peak lies.
std::pair<int, double> peak_of(const std::vector<float>& power);

} // namespace gr::isac::users
