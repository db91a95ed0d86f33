// SPDX-License-Identifier: GPL-3.0-or-later
// Rows shared between two threads, alone and in the periodogram.

#include "detect/range_doppler.h"
#include "dsp/row_sharing.h"
#include "support.h"

#include <future>

using namespace gr::isac;
using namespace gr::isac::kernels;

BOOST_AUTO_TEST_SUITE(second_thread_suite)

BOOST_AUTO_TEST_CASE(every_row_is_done_once)
{
    row_sharing sharing;
    std::mt19937 random(1);
    for (int round = 0; round < 5000; ++round) {
        std::vector<int> times(random() % 200);
        sharing.run(int(times.size()), [&](int row, int) { ++times[row]; });
        BOOST_TEST_REQUIRE(size_t(std::count(times.begin(), times.end(), 1)) == times.size());
    }
}

BOOST_AUTO_TEST_CASE(helper_takes_the_rows_that_the_caller_does_not_reach)
{
    row_sharing sharing;
    for (int round = 0; round < 50; ++round) {
        std::promise<void> last_row;
        int helped = 0;
        sharing.run(9, [&](int, int worker) {
            if (worker == 0)
                last_row.get_future().wait();
            else if (++helped == 8)
                last_row.set_value();
        });
        BOOST_TEST_REQUIRE(helped >= 8);
    }
}

BOOST_AUTO_TEST_CASE(profiles_have_the_same_bits_on_two_threads)
{
    on_every_path([] {
        for (const auto& [range_fft, ports] : {std::pair(2048, 1), {2048, 3}, {2000, 2}}) {
            periodogram_settings settings;
            settings.range_fft = range_fft;
            settings.rx_elements = ports;
            dwell received;
            received.symbols = 21;
            received.subcarriers = 1901;
            received.ports = ports;
            samples tx = gaussian(21 * 1901, 1), rx = gaussian(received.size(), 2);
            tx.back() = 0;
            range_doppler transform(settings);
            const auto profiles = [&] {
                dwell header = transform.profile_header(received);
                samples out(header.size());
                transform.profiles(header, received.ports, tx.data(), rx.data(), out.data());
                return std::pair(out, header.subcarrier_use);
            };
            const auto alone = profiles();
            transform.use_second_thread(true);
            for (int round = 0; round < 10; ++round)
                BOOST_TEST_REQUIRE((profiles() == alone));
        }
    });
}

BOOST_AUTO_TEST_SUITE_END()
