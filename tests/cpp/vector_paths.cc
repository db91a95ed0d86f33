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
    for (auto product :
         {&vector_code::add_product, &vector_code::add_conjugate_product, &vector_code::dot})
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
