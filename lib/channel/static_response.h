// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path_sum.h"
#include "scene.h"

#include <map>

namespace gr::isac::kernels {

/*!
 * The sum of a scene's static paths, of which a traced site has thousands. Each direction of the
 * scan keeps its sum. Regions have ever new beams, so for them the paths are summed once for each
 * pair of elements, where that pays and fits.
 */
class static_response
{
public:
    //! [port][subcarrier], until the next call. The dwell has one beam on each side, or none.
    const sample* through(const scene& world, const apertures& beams, const dwell& sent);

private:
    struct direction {
        apertures beams;
        std::vector<sample> sum;
    };

    bool pairs_cover(const apertures& beams) const;
    void sum_pairs(const scene& world, const apertures& beams);
    void combine_pairs(const channel_settings& settings,
                       const apertures& beams,
                       std::vector<sample>& rows) const;

    const vector_code* d_code = &vector_path();
    std::map<int, direction> d_directions;
    apertures d_band;            //!< the subcarriers of d_pairs
    std::vector<sample> d_pairs; //!< [receive element][transmit element][subcarrier]
    int64_t d_rows_by_path = 0;  //!< how many were summed path by path so far
    std::vector<sample> d_rows;
    path_sum d_sum;
};

} // namespace gr::isac::kernels
