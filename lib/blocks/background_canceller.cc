// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/background.h"
#include "model/checks.h"
#include "stream/dwell_block.h"

#include <gnuradio/isac/background_canceller.h>

namespace gr::isac {
namespace {

class background_canceller_impl : public background_canceller, public dwell_block
{
public:
    explicit background_canceller_impl(const background_settings& settings)
        : gr::block("background_canceller", sample_streams(2, 2), sample_streams(1, 1)),
          dwell_block(2), d_background(settings)
    {
    }

private:
    bool process() override
    {
        const dwell& received = input(1).header();
        kernels::check_pair(input(0).header(), received);
        sample* out = reserve<sample>(0, received);
        if (received.learning && is_repeat()) { // Its noise must not count twice.
            std::fill_n(out, received.size(), sample{});
            return true;
        }
        reserved(0).background_noise =
            d_background.cancel(received, input(0).samples(), input(1).samples(), out);
        return true;
    }

    kernels::background d_background;
};

} // namespace

background_canceller::sptr background_canceller::make(const background_settings& settings)
{
    return gnuradio::make_block_sptr<background_canceller_impl>(settings);
}

} // namespace gr::isac
