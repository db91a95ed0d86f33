// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"

#include <gnuradio/isac/dwell.h>

namespace gr::isac::listen {

//! A dwell's channel, averaged over its symbols. Both arrays are [port][subcarrier].
struct folded_dwell {
    dwell header;
    std::vector<sample> mean;
    std::vector<sample> change;   //!< the second half's mean less the first's; none of one symbol
    std::vector<float> use;       //!< 1 or 0 for each subcarrier
    double cycles_per_symbol = 0; //!< the carrier offset that was taken out first

    //! The shift, in cycles a symbol, of an echo whose change is this many times its mean.
    double shift_of(std::complex<double> ratio) const;
};

/*!
 * A listener needs every antenna, because an echo can come from anywhere along the transmitter's
 * beam. Averaging the symbols first leaves it about as many transforms as a station's own scan has.
 */
class folder
{
public:
    void fold(const dwell& received, const sample* tx, const sample* rx, folded_dwell& out);

private:
    double follow_carrier(const dwell& received, const sample* tx, const sample* rx);
    void weigh(const folded_dwell& out, const sample* tx, int first, int count);

    const kernels::vector_code* d_code = &kernels::vector_path();
    std::complex<double> d_turning; //!< the recent correlation between successive symbols
    std::vector<sample> d_rows, d_weights;
    std::vector<float> d_gains;
};

} // namespace gr::isac::listen
