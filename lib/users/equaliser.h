// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_estimate.h"

namespace gr::isac::users {

//! How the user's clock and oscillator differ from the station's, as far as that is known.
struct clock_state {
    double offset_cycles = 0;       //!< of the carrier, in a sample
    double offset_slots = 0;        //!< how many slots that rests on
    double drift = 0;               //!< the samples that it takes too many, over all
    double drift_information = 1e8; //!< the inverse of its variance; 100 ppm at first
    sample bias;                    //!< the converter's DC offset
};

/*!
 * Turns a slot's samples into equalised cells. The first symbol gives the channel and the best
 * place for the transform's window. The comb of pilots gives each later symbol's phase, and the
 * slope that a sample-rate offset adds to it.
 */
class equaliser
{
public:
    equaliser(const slot_layout& layout, const ofdm_numerology& ofdm);

    //! How far it may read before the first window, and after the slot.
    int margin() const { return d_size; }

    //! `window` is a guess at the first symbol's. False if no pilots are there.
    bool run(const sample* window, const clock_state& before);

    // Of the last slot.
    std::vector<sample> cells;  //!< those that carry data, in order
    std::vector<float> weights; //!< the signal-to-noise ratio of each
    int shift = 0;              //!< from the guess to the best window
    clock_state after;
    double signal = 0, error = 0; //!< powers in a cell, in the input's units
    bool steady = false;          //!< the slot kept to one clock, so `after` can be trusted

private:
    void transform(const sample* window, int symbol);
    bool place_window(const sample*& window);
    bool read_symbols(const sample* window);
    void follow_pilots();
    void judge_estimate();
    void equalise();
    template <class Visitor>
    void for_each_pilot(int symbol, double phase, Visitor visit) const;
    double slope_of(int symbol) const;

    const slot_layout& d_layout;
    const int d_size, d_prefix, d_length;
    const double d_middle; //!< of the band, in subcarriers
    kernels::fft d_fft;
    channel_estimate d_channel;
    double d_gain = 1, d_noise = 0;
    double d_turned_cycles = 0; //!< the carrier offset that the transforms took out
    std::vector<sample> d_rotation, d_grid, d_inverse, d_ramp;
    std::vector<float> d_power;
    std::vector<double> d_phases; //!< of each symbol at the band's middle, in cycles
    std::vector<double> d_levels; //!< of each symbol, over the first's
};

} // namespace gr::isac::users
