// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"
#include "model/beams.h"

#include <map>

namespace gr::isac::kernels {

/*!
 * The static part of the channel, as the mean of y / x over symbols and frames. A filter within
 * one dwell would not do: its Doppler resolution cannot tell a walker from a wall.
 *
 * The scan has a mean for each direction. A region's beam is new each time, but the channel is
 * linear in it, so its background is a sum over the orthogonal beams of the probes.
 */
class ISAC_API background
{
public:
    explicit background(const background_settings& settings);

    //! Writes the received samples less the background, and returns the variance that this adds.
    double cancel(const dwell& received, const sample* tx, const sample* rx, sample* out);

private:
    struct estimate {
        weights tx_weights, rx_weights;
        int first_subcarrier = 0;
        std::vector<sample> mean; //!< [port, or symbol if each has a beam][subcarrier]
        std::vector<float> looks; //!< symbols averaged, in the same order
        double dwells = 0;

        bool describes(const dwell& header) const;
    };

    void learn(estimate& known, const dwell& header, const sample* tx, const sample* rx);
    double predict_region(const dwell& header);

    const vector_code* d_code = &vector_path();
    background_settings d_settings;
    std::map<int, estimate> d_directions, d_probes;
    std::vector<sample> d_negated, d_sum, d_ratio;
    std::vector<float> d_used;
};

} // namespace gr::isac::kernels
