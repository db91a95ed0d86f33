// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_code.h"

#include <gnuradio/isac/record.h>

// Two oscillators keep no common phase from one dwell to the next. So a listener cannot subtract
// what stands still, and projects it out.
namespace gr::isac::listen {

//! The space that some vectors span.
class subspace
{
public:
    //! What it has outside this space and `other`. If that is only rounding, it adds nothing.
    void add(std::vector<sample> vector, const subspace* other = nullptr);

    //! Orthonormal.
    const std::vector<std::vector<sample>>& axes() const { return d_axes; }

    //! From each vector of `rows`, which lie end to end.
    void remove_from(std::vector<sample>& rows) const;

private:
    std::vector<std::vector<sample>> d_axes;
};

//! The mean of vectors that differ by a phase.
class aligned_mean
{
public:
    void add(const std::vector<sample>& vector);
    const std::vector<sample>& sum() const { return d_sum; }

private:
    std::vector<sample> d_sum;
};

/*!
 * Takes from profiles [port][cell] their best fit by the two halves of `learnt`: the background,
 * and its slope by delay. Cells that it fits badly count for less, since a body can shadow a path.
 */
void remove_background(const std::vector<sample>& learnt, int cells, std::vector<sample>& profiles);

} // namespace gr::isac::listen
