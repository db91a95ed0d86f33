// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "still_paths.h"

#include <functional>

namespace gr::isac::listen {

/*!
 * Takes the direct path and its ground bounce out of rows [antenna][subcarrier or cell].
 *
 * An echo loses those of its sidelobes that a notch can fit, and n free terms fit n² times as much.
 * So each antenna gives up only the two delays, and only the direct path's own beam also gives up
 * the delays beside them, into which a clock's drift and a poor survey spread those paths.
 */
class notch
{
public:
    //! In resolutions: an echo that is nearer than this to those paths is not told from them.
    static constexpr double skirt = 3;
    using transform = std::function<std::vector<sample>(std::vector<sample>)>;

    notch() = default;
    //! The direct path arrives from `sine`. `to_row` makes a row of the used subcarriers' values.
    notch(const pair_settings& settings,
          double sine,
          const std::vector<float>& use,
          const transform& to_row);

    void apply(std::vector<sample>& rows) const;

    //! No echo is reported that has a shorter range.
    static double least_range_m(const pair_settings& settings, int subcarriers);

private:
    subspace d_exact, d_beside;
    std::vector<std::vector<sample>> d_beams;
};

} // namespace gr::isac::listen
