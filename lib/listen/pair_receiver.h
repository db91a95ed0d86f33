// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pair_scan.h"
#include "refine/likelihood.h"

#include <variant>

namespace gr::isac::listen {

using answer = std::variant<scan_report, look>;

//! Both stages of a station's receiver, for the dwells of another station on another clock.
class ISAC_API pair_receiver
{
public:
    explicit pair_receiver(const pair_settings& settings);

    /*!
     * Takes a dwell that was heard on every antenna, and the symbols that it had. Gives a look for
     * a region, and a report for a scan's last direction.
     */
    std::optional<answer> take(const dwell& received, const sample* tx, const sample* rx);

private:
    std::optional<answer> conclude_scan(const dwell& last);
    bool align(folded_dwell& stage_two);
    void restore(const kernels::measurement& echo);
    look look_at(const dwell& received, const sample* tx, const sample* rx);

    const pair_settings d_settings;
    folder d_folder;
    pair_clock d_clock;
    pair_scan d_scan;
    kernels::likelihood d_likelihood;
    std::vector<folded_dwell> d_directions;
    size_t d_heard = 0; //!< how many of them are of the scan in hand
    folded_dwell d_look;
    std::vector<float> d_notched_use;
    notch d_notch;
    std::map<int, aligned_mean> d_probes;
    subspace d_still; //!< what the probes have heard
};

} // namespace gr::isac::listen
