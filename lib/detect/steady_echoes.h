// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "delay_cells.h"

namespace gr::isac::kernels {

/*!
 * The running mean of one beam's channel, without what moves through it.
 *
 * A plain mean keeps a little of a mover wherever it has been, and subtracting that leaves a trail.
 * Here each delay cell has its own mean, in which a frame counts the less the more the cell changed
 * from the frame before, or to the one after. What does stand still is learnt, and dropped as soon
 * as it has left.
 */
class steady_echoes
{
public:
    /*!
     * Turns the last `background` into that of this frame's `channel`, and learns from that.
     * Earlier frames keep `kept` of their weight, and a mean of `mature` frames is worth going back
     * to.
     */
    void
    update(delay_cells& cells, const sample* channel, float kept, float mature, sample* background);

    //! Whether a cell has long been as its mean says, but for the last frame at most.
    bool is_static(int cell) const { return d_agreement[cell] >= 1; }

private:
    std::vector<bool> near_departures(const sample* learnt_peaks, float noise) const;
    void drop_departed(const std::vector<bool>& near_departure, float noise, float mature);

    std::vector<sample> d_mean, d_last;
    std::vector<sample> d_last_peaks; //!< through a window
    std::vector<sample> d_agreed;     //!< the mean, when a frame last agreed with it
    std::vector<float> d_weight, d_last_weight;
    std::vector<float>
        d_agreement; //!< rises by 1 in `mature` frames, up to 2, and halves otherwise
};

} // namespace gr::isac::kernels
