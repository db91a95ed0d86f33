// SPDX-License-Identifier: GPL-3.0-or-later
// Each loop of each instruction set against the plain one, at every length around a vector's.

#include "support.h"

using namespace gr::isac;
using namespace gr::isac::kernels;

namespace {

constexpr uint64_t key = 0x0123456789abcdef;

//! `loop` is given a path, two inputs and an output of one length.
template <class Loop>
void check_against_plain(Loop loop)
{
    use_vector_path("plain");
    const vector_code& plain = vector_path();
    on_every_path([&] {
        for (int count = 1; count < 70; ++count) {
            const samples a = gaussian(count, 1), b = gaussian(count, 2);
            samples actual = gaussian(count, 3), expected = actual;
            loop(plain, a, b, expected.data(), count);
            loop(vector_path(), a, b, actual.data(), count);
            BOOST_TEST(agree(actual, expected), "length " << count);
        }
    });
}

} // namespace

BOOST_AUTO_TEST_SUITE(vector_paths_suite)

BOOST_AUTO_TEST_CASE(products_agree)
{
    for (auto product : {&vector_code::product, &vector_code::add_product,
                         &vector_code::add_conjugate_product, &vector_code::dot})
        check_against_plain([&](auto& code, auto& a, auto& b, sample* out, int count) {
            (code.*product)(a.data(), b.data(), out, count);
        });
    check_against_plain([](auto& code, auto& a, auto& b, sample* out, int count) {
        code.add_scaled(a.data(), b[0], out, count);
    });
}

BOOST_AUTO_TEST_CASE(sums_over_rows_agree)
{
    check_against_plain([](auto& code, auto&, auto&, sample* out, int count) {
        const samples a = gaussian(3 * (count + 5), 4), b = gaussian(3 * count, 5);
        code.sum_conjugate_products(a.data(), count + 5, b.data(), 3, out, count);
    });
}

BOOST_AUTO_TEST_CASE(combined_rows_are_the_product_of_the_matrices)
{
    on_every_path([] {
        for (int count = 1; count < 80; ++count) {
            const int inputs = 1 + count % 5, rows = 1 + count % 7, step = count + 2;
            const samples in = gaussian(inputs * step, 1), gains = gaussian(rows * inputs, 2);
            samples actual = gaussian(rows * step, 3), expected = actual;
            for (int r = 0; r < rows; ++r)
                for (int i = 0; i < inputs; ++i)
                    for (int k = 0; k < count; ++k)
                        expected[r * step + k] += gains[r * inputs + i] * in[i * step + k];
            vector_path().combine({in.data(), inputs, step}, gains.data(),
                                  {actual.data(), rows, step}, count);
            BOOST_TEST(agree(actual, expected), "length " << count);
        }
    });
}

BOOST_AUTO_TEST_CASE(interpolation_is_exact_for_a_cubic_and_leaves_unseen_points_at_zero)
{
    const auto cubic = [](float y, float x) { return 9 + y * y * y - y * x + 2 * x * x * x; };
    std::vector<float> values, down, along;
    for (int cell = 0; cell < 6 * 5; ++cell)
        values.push_back(cubic(0.5f * float(cell / 5), 0.25f * float(cell % 5 - 1)));
    samples expected;
    for (int i = 0; i < 300; ++i) {
        down.push_back(i % 11 ? 2.5f * float(i) / 299 : -1);
        along.push_back(float(i % 17) / 16 - 0.25f);
        expected.push_back(i % 11 ? cubic(down[i], along[i]) : 0);
    }
    on_every_path([&] {
        std::vector<float> actual(300);
        vector_path().interpolate({values.data(), 6, 5, 0, 2, -0.25f, 4}, down.data(), along.data(),
                                  actual.data(), 300);
        BOOST_TEST(agree(samples(actual.begin(), actual.end()), expected));
    });
}

BOOST_AUTO_TEST_CASE(ways_and_their_spans_agree)
{
    check_against_plain([](auto& code, auto&, auto&, sample* out, int count) {
        const view_of_ways view{{3, 1, 2, 0.1f, 0.2f}, {-1.1f, -4, 1, 0.25f, 0.125f}, 0.5f, 12, 0};
        span_of_ways span{INFINITY, -1, 1, -1};
        std::vector<float> ranges(count), sines(count);
        code.measure_ways(view, span, ranges.data(), sines.data(), count);
        for (int i = 0; i < count; ++i)
            out[i] =
                sample(ranges[i], sines[i]) + sample(span.near + span.far, span.low + span.high);
    });
}

BOOST_AUTO_TEST_CASE(powers_agree)
{
    check_against_plain([](auto& code, auto& a, auto&, sample* out, int count) {
        std::vector<float> power(count, 1);
        code.add_power(a.data(), power.data(), count);
        std::copy(power.begin(), power.end(), out);
    });
}

BOOST_AUTO_TEST_CASE(ratios_agree_and_unused_cells_are_counted)
{
    check_against_plain([](auto& code, auto& y, samples x, sample* out, int count) {
        x.back() = 0;
        BOOST_TEST(code.divide(y.data(), x.data(), out, count) == 1);
        BOOST_TEST(out[count - 1] == sample());
    });
}

BOOST_AUTO_TEST_CASE(draws_agree)
{
    check_against_plain([](auto& code, auto&, auto&, sample* out, int count) {
        code.draw_noise(key, 5, 2, out, count);
    });
    check_against_plain([](auto& code, auto&, auto&, sample* out, int count) {
        code.draw_symbols(key, 3, 2, 0.5f, out, count);
    });
    check_against_plain([](auto& code, auto& a, auto& b, sample* out, int count) {
        samples in_two_steps(count);
        code.draw_noise(key, 5, 2, in_two_steps.data(), count);
        code.add_product(a.data(), b.data(), in_two_steps.data(), count);
        code.noisy_product({key, 5, 2}, a.data(), b.data(), out, count);
        BOOST_TEST(agree(samples(out, out + count), in_two_steps));
    });
}

BOOST_AUTO_TEST_CASE(unknown_path_is_refused)
{
    BOOST_CHECK_THROW(use_vector_path("mmx"), std::invalid_argument);
}

BOOST_AUTO_TEST_SUITE_END()
