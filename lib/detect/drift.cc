// SPDX-License-Identifier: GPL-3.0-or-later
#include "drift.h"

#include <algorithm>
#include <utility>

namespace gr::isac::kernels {

namespace {
constexpr int settling_support = 3; // Directions: neighbours share a main lobe, and three do not.
}

const sample* drift::factors(const dwell& header, const drift_state& state)
{
    state.factors(header.first_subcarrier - d_middle.value_or(0), header.subcarriers, d_factors);
    return d_factors.data();
}

std::optional<drift_state> drift::delay() const
{
    return d_delayed ? std::optional(drift_state{1, d_now.slope}) : std::nullopt;
}

void drift::weigh_claim(const drift_fit::result& fit)
{
    const auto objects = [&](const std::vector<witness>& witnesses) {
        return std::any_of(witnesses.begin(), witnesses.end(),
                           [&](const witness& one) { return one.sees(d_claim, fit.state); });
    };
    const bool changes = fit.echoes > 0;
    if (!objects(d_claimants)) {
        d_support = changes && objects(fit.agreeing) ? 1 : d_support + 1;
        d_claim = fit.state;
        if (changes && !d_disputed && !d_was_disputed)
            d_now = fit.state;
    } else if (d_support >= settling_support || !(changes || objects(fit.agreeing))) {
        return;
    } else {
        d_disputed = true;
        d_now = d_trusted;
        d_claim = fit.state;
        d_claimants.clear();
        d_support = 1;
    }
    d_claimants.insert(d_claimants.end(), fit.agreeing.begin(), fit.agreeing.end());
}

void drift::follow(const dwell& header,
                   delay_cells& cells,
                   const sample* heard,
                   const sample* learnt,
                   const steady_echoes* standing)
{
    if (!d_middle)
        d_middle = header.first_subcarrier + (header.subcarriers - 1) / 2.0;
    const bool scan = header.stage == stages::scan;
    if (scan && (header.frame != d_frame || header.index <= d_index)) {
        d_trusted = d_claim = d_now;
        d_claimants.clear();
        d_support = 0;
        d_was_disputed = std::exchange(d_disputed, false);
    }
    if (scan) {
        d_frame = header.frame;
        d_index = header.index;
    }

    const auto fit =
        drift_fit(cells, header.first_subcarrier - *d_middle, heard, learnt, standing).from(d_now);
    if (fit.echoes > 1) {
        d_now = d_trusted = d_claim = fit.state;
        d_delayed |= fit.delayed;
        d_claimants = fit.agreeing;
        d_support = settling_support;
    } else if (scan && !fit.agreeing.empty()) { // A region's beam is sure to hold a target.
        weigh_claim(fit);
    }
}

} // namespace gr::isac::kernels
