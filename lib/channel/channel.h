// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"
#include "model/beams.h"
#include "scene.h"

namespace gr::isac::kernels {

/*!
 * The paper's equations (1) and (2): y = Hx + n, with
 * H[k,m] = Σ α exp(-j2π f_c τ) exp(j2π m T_s f_D) exp(-j2π k Δf τ) b(θ) a^H(θ).
 * τ and θ are those at the dwell's middle, and m counts from there.
 */
class ISAC_API channel
{
public:
    explicit channel(const channel_settings& settings);

    const channel_settings& settings() const { return d_settings; }

    //! The header of the dwell that comes back.
    dwell received(dwell sent) const;

    //! Writes the received(sent).size() samples that come back.
    void propagate(const dwell& sent, const sample* in, sample* out);

private:
    struct path {
        std::complex<double> gain; //!< at symbol 0, with the transmit beam if the tag has it
        double cycles_per_symbol;
        double sine;
        weights heard; //!< by each port, or by the beam of each symbol
        const sample* ramp;

        sample at(int symbol, int port, bool beam_per_symbol) const;
    };

    void trace(const dwell& sent, int ports);
    void
    through_beam(const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out);
    void add_through_elements(const dwell& sent, int ports, const sample* in, sample* out);

    const vector_code* d_code = &vector_path();
    channel_settings d_settings;
    std::vector<path> d_paths;
    bool d_beam_per_symbol = false;
    std::vector<sample> d_ramps, d_still, d_row;
};

} // namespace gr::isac::kernels
