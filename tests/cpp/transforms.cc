// SPDX-License-Identifier: GPL-3.0-or-later
// The pruned and the column transforms against the sums that define them.

#include "dsp/transforms.h"
#include "dsp/math.h"
#include "support.h"

using namespace gr::isac;
using namespace gr::isac::kernels;

namespace {

sample fourier_sum(const sample* in, int count, int stride, double cycles)
{
    std::complex<double> sum;
    for (int k = 0; k < count; ++k)
        sum += std::complex<double>(in[k * stride]) * turn(cycles * k);
    return sample(sum);
}

void check_pruned(int size, int count)
{
    const int first = -3, outputs = std::min(size, 21);
    const samples ratio = gaussian(count + 1, size);
    samples x = gaussian(count, 7), y(count), expected(outputs), actual(outputs);
    samples in(ratio.begin() + 1, ratio.end());
    const int unused = count / 2;
    for (int k = 0; k < count; ++k)
        y[k] = in[k] * x[k];
    std::fill_n(x.begin(), unused, 0);
    std::fill_n(in.begin(), unused, 0);
    for (int q = 0; q < outputs; ++q)
        expected[q] = 0.5f * fourier_sum(in.data(), count, 1, double(first + q) / size);

    BOOST_TEST_INFO_SCOPE(count << " samples of " << size);
    pruned_transform transform(size, first, outputs, 0.5f);
    transform.run(in.data(), count, actual.data());
    BOOST_TEST(agree(actual, expected));
    BOOST_TEST(transform.run_ratio(y.data(), x.data(), count, actual.data()) == unused);
    BOOST_TEST(agree(actual, expected));
    for (int k = unused; k < count; ++k)
        x[k] /= std::norm(x[k]);
    transform.run_match(y.data(), x.data(), count, actual.data());
    BOOST_TEST(agree(actual, expected));
}

void check_doppler(int size, int rows, int columns)
{
    const samples in = gaussian(rows * columns, size);
    std::vector<float> expected, actual(size * columns);
    for (int p = 0; p < size; ++p)
        for (int q = 0; q < columns; ++q)
            expected.push_back(std::norm(fourier_sum(&in[q], rows, columns, -double(p) / size)));

    BOOST_TEST_INFO_SCOPE(rows << " by " << columns << " to " << size);
    doppler_transform transform(size);
    transform.run(in.data(), rows, columns, actual.data());
    BOOST_TEST(agree(actual, expected));
    for (int q = 0; q < columns; ++q) {
        float peak = 0;
        for (int p = 0; p < size; ++p)
            peak = std::max(peak, actual[p * columns + q]);
        BOOST_TEST(transform.peaks()[q] == peak);
        BOOST_TEST(actual[transform.peak_bins()[q] * columns + q] == peak);
    }
}

} // namespace

BOOST_AUTO_TEST_SUITE(transforms_suite)

BOOST_AUTO_TEST_CASE(pruned_transform_is_the_fourier_sum)
{
    on_every_path([] {
        for (int size : {1, 2, 4, 8, 15, 16, 32, 64, 128, 256, 300, 512, 1024, 2048, 4096, 5120})
            for (int count : {1, size / 3 + 1, size})
                check_pruned(size, count);
    });
}

BOOST_AUTO_TEST_CASE(doppler_transform_is_the_fourier_sum)
{
    on_every_path([] {
        for (int size : {1, 2, 4, 8, 16, 21, 32, 64, 128, 256})
            for (int columns : {1, 19})
                check_doppler(size, std::min(size, 22), columns);
    });
}

BOOST_AUTO_TEST_CASE(phase_ramp_does_not_drift)
{
    samples ramp(30001), expected;
    phase_ramp(0.3, -0.0713, ramp.data(), int(ramp.size()));
    for (size_t k = 0; k < ramp.size(); ++k)
        expected.emplace_back(turn(0.3 - 0.0713 * double(k)));
    BOOST_TEST(agree(ramp, expected, 1e-6));
}

BOOST_AUTO_TEST_SUITE_END()
