// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Arrays in these tests have exactly the size asked for, so that AddressSanitizer sees any overrun.

#include "dsp/vector_code.h"

#include <gnuradio/isac/record.h>

#include <boost/test/unit_test.hpp>

#include <random>

namespace gr::isac::kernels {

using samples = std::vector<sample>;

inline samples gaussian(size_t count, unsigned seed)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> normal;
    samples values(count);
    for (sample& value : values)
        value = {normal(random), normal(random)};
    return values;
}

template <class Values>
bool agree(const Values& actual, const Values& expected, double of_peak = 1e-5)
{
    double peak = 0;
    for (const auto& value : expected)
        peak = std::max<double>(peak, std::abs(value));
    return std::equal(actual.begin(), actual.end(), expected.begin(), expected.end(),
                      [&](auto a, auto b) { return std::abs(a - b) <= of_peak * peak; });
}

//! Runs a test on each path, which leaves the widest in use.
template <class Test>
void on_every_path(Test test)
{
    for (const std::string& name : vector_paths()) {
        BOOST_TEST_INFO_SCOPE("path " << name);
        use_vector_path(name);
        test();
    }
}

} // namespace gr::isac::kernels
