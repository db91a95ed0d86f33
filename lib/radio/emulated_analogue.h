// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "settings.h"

namespace gr::isac::radio {

//! Rounds to a converter's steps, after adding an offset to both parts, and clips at full scale.
void quantise(sample* values, int64_t count, int bits, float offset);

/*!
 * The mixers, the amplifiers and the one oscillator of an emulated radio, a block at a time.
 *
 * An echo keeps only the change of the oscillator's phase over its delay. The slow part of the
 * noise therefore cancels, and each block can draw its own.
 */
class emulated_analogue
{
public:
    emulated_analogue(const hardware_settings& hardware, int block_size);

    void draw_phases(uint64_t key);

    //! Sample i meets the oscillator at the block's time i + lag.
    void transmit(size_t channel, double lag, sample* values, int count) const;
    void receive(size_t channel, double lag, sample* values, int count) const;

private:
    const sample* oscillator(double lag) const;

    const hardware_settings& d_hardware;
    const int d_size;
    std::vector<float> d_amplitudes; //!< of the phase, in each bin; empty if it has no noise
    std::vector<sample> d_turns;     //!< exp(jφ), twice over
    kernels::fft d_fft;
};

} // namespace gr::isac::radio
