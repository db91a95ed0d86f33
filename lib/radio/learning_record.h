// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/dwell.h>

#include <algorithm>
#include <map>

namespace gr::isac::radio {

//! If faults took every learning dwell of a beam, its leakage would pass for a target.
class learning_record
{
public:
    //! Is shown each received dwell in turn.
    bool lacks_background(const dwell& header)
    {
        auto& learnt = header.stage == stages::scan ? d_directions : d_probes;
        if (header.learning) {
            learnt[header.index] |= !header.lost;
            return false;
        }
        return std::any_of(learnt.begin(), learnt.end(), [&](const auto& beam) {
            return !beam.second && (header.region || beam.first == header.index);
        });
    }

private:
    std::map<int, bool> d_directions, d_probes;
};

} // namespace gr::isac::radio
