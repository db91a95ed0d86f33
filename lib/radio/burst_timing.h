// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "leakage_meter.h"

namespace gr::isac::radio {

//! How a burst lies in the received samples.
struct burst_timing {
    double start = 0;
    double clock = 0;                    //!< how much longer it has become, over its length
    double carrier = 0;                  //!< its offset, in cycles a sample
    double phase = 0;                    //!< at its start, in cycles
    size_t first_part = 0, end_part = 0; //!< those that the marks vouch for; none if it was cut
    bool clipped = false;

    bool is_cut() const { return first_part >= end_part; }
    double place_of(int64_t offset) const { return start + double(offset) * (1 + clock); }
};

//! Follows the leakage through the marks of burst after burst, and tells where samples were lost.
class burst_timer
{
public:
    burst_timer(const modem_settings& settings, const sample_queue& heard);

    //! The burst, if it follows the last whole one as it did in the modulator's stream.
    std::optional<burst_timing> at_expected(const sent_burst& burst, double expected);

    //! The burst, if its leakage is within a prefix of the guess.
    std::optional<burst_timing> near(const sent_burst& burst, double guess);

private:
    using gains = std::vector<std::complex<double>>;

    std::optional<double> pick(const sent_burst& burst, double guess);
    burst_timing follow(const sent_burst& burst, double start, bool expected);
    void sight_marks(const sent_burst& burst, double start);
    bool is_unbroken(const sent_burst& burst, size_t first, size_t end) const;
    bool is_torn(size_t edge, size_t first, size_t end) const;
    void vouch(const sent_burst& burst, bool expected, burst_timing& timing) const;
    void fit_clock(const sent_burst& burst, burst_timing& timing) const;
    double carrier_of(const sent_burst& burst) const;
    void hold_phase(const sent_burst& burst, burst_timing& timing);
    std::optional<int> beam_key(const dwell& header) const;

    const modem_settings& d_settings;
    leakage_meter d_meter;
    std::vector<sighting> d_sightings;
    burst_timing d_last;
    bool d_turns = false;           //!< the two carriers have been seen to differ
    std::map<int, gains> d_leakage; //!< in each beam that comes again, when it was first seen
};

} // namespace gr::isac::radio
