// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"
#include "model/beams.h"

namespace gr::isac::kernels {

/*!
 * The transmit beams. The scan's is √(ρP/N) a(θ_s) + Σ_u √((1 - ρ)P / (UN)) a(θ_u). A region gets
 * all the power in a flat beam. Probe b is column b of an orthogonal basis of beams.
 */
class ISAC_API precoder
{
public:
    explicit precoder(const precoder_settings& settings);

    const precoder_settings& settings() const { return d_settings; }

    //! The dwell with its beam.
    dwell steer(dwell header) const;

    //! Writes the samples of a steered dwell, from its symbols.
    void apply(const dwell& steered, const sample* symbols, sample* out) const;

private:
    weights scan_beam(double sine) const;
    weights region_beam(const region& area, const vector2& centre_m) const;

    const vector_code* d_code = &vector_path();
    precoder_settings d_settings;
};

} // namespace gr::isac::kernels
