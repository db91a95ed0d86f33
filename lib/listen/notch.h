// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "still_paths.h"

#include <functional>

namespace gr::isac::listen {

//! The delays about the direct path and its ground bounce, which a pair gives up to be rid of both.
class ISAC_API notch
{
public:
    //! In resolutions: an echo that is nearer than this to those paths loses a tenth of its power.
    static constexpr double skirt = 3;

    notch(const pair_settings& settings, int subcarriers);

    //! The span of those delays' responses on the used subcarriers, each through `transform`.
    subspace span(const std::vector<float>& use,
                  const std::function<std::vector<sample>(std::vector<sample>)>& transform) const;

    //! No echo is reported that has a shorter range.
    double least_range_m() const;

    //! How far off an echo's range can be for the loss of its sidelobes there, as a deviation.
    double range_error_m(double range_m) const;

private:
    double d_resolution_m, d_ambiguity_m;
    std::vector<double> d_ranges_m;
};

} // namespace gr::isac::listen
