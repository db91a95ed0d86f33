// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "drift.h"
#include "dsp/vector_code.h"
#include "model/beams.h"
#include "steady_echoes.h"

#include <map>

namespace gr::isac::kernels {

/*!
 * The static part of the channel, as the mean of y / x over symbols and frames. A filter within
 * one dwell would not do: its Doppler resolution cannot tell a walker from a wall.
 *
 * The scan has a mean for each direction. A region's beam is new each time, but the channel is
 * linear in it, so its background is a sum over the orthogonal beams of the probes.
 *
 * Means are kept as the front end was when it first learnt, and turned by its drift since.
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
        std::vector<steady_echoes> steady; //!< for each row of an adaptive scan
        std::vector<sample> background;    //!< what they last gave

        bool describes(const dwell& header) const;
    };

    void average(const dwell& header, const sample* tx, const sample* rx);
    void follow_drift(const dwell& header, const steady_echoes* standing);
    void learn(estimate& known, const dwell& header);
    void learn_steady(estimate& known, const dwell& header, float kept);
    double predict_region(const dwell& header);
    double predict(const dwell& header);
    void subtract(const dwell& header, const sample* tx, sample* out);
    delay_cells& cells_of(const dwell& header);

    const vector_code* d_code = &vector_path();
    background_settings d_settings;
    std::map<int, estimate> d_directions, d_probes;
    std::map<int, delay_cells> d_cells; //!< by subcarriers
    drift d_drift;
    // Of the dwell in hand, each laid out as a mean: its background, its own mean, and its looks.
    std::vector<sample> d_expected, d_heard;
    std::vector<float> d_used;
    std::vector<sample> d_row, d_heard_beam, d_expected_beam;
};

} // namespace gr::isac::kernels
