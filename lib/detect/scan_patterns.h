// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transforms.h"
#include "model/beams.h"

namespace gr::isac::kernels {

//! The two-way gain |w_R^H b(θ) a^H(θ) w_T| of each direction of a scan, user beams included.
class scan_patterns
{
public:
    explicit scan_patterns(const antenna_arrays& arrays);

    //! Takes a direction's beams from its dwell. The work is done only when they change.
    void update(const dwell& header);

    //! From a beam's peak to its first null, in sin θ.
    double beamwidth() const { return d_beamwidth; }

    //! The RMS width of both arrays together, in radians a unit of sin θ.
    double spread() const;

    double gain(int direction, double sine) const;

    //! The RMS error of that gain, for each unit of error in the elements.
    double scatter(int direction, double sine) const;

    //! The correlation between two directions of a noise in the antennas that they share.
    double correlation(int one, int other) const;

    //! The gain at points() values of sin θ, from -1 to 1.
    const float* table(int direction) const { return d_beams[direction].magnitude.data(); }
    int points() const { return 2 * d_half + 1; }
    double sine_at(int point) const { return (point - d_half) * d_step; }

private:
    struct beam {
        dwell source;
        std::vector<sample> gain; //!< with two more points at each end, for the cubic
        std::vector<float> magnitude, scatter;
        weights sent, heard; //!< conjugated, and of unit norm
    };

    antenna_arrays d_arrays;
    double d_beamwidth;
    int d_size;
    double d_step;
    int d_half;
    pruned_transform d_transform;
    std::vector<beam> d_beams;
};

} // namespace gr::isac::kernels
