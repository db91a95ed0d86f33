// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/range_doppler.h"
#include "model/checks.h"
#include "stream/dwell_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/isac/periodogram.h>

#include <utility>

namespace gr::isac {
namespace {

class periodogram_impl : public periodogram, public dwell_block
{
public:
    explicit periodogram_impl(const periodogram_settings& settings)
        : gr::block("periodogram",
                    sample_streams(2, 2),
                    gr::io_signature::makev(1, 2, {sizeof(sample), sizeof(float)})),
          dwell_block(2, shared_part(settings, {"range_fft"})), d_transform(settings)
    {
    }

    bool stop() override
    {
        d_transform.use_second_thread(false);
        d_running = false;
        return dwell_block::stop();
    }

private:
    bool answers_each() const override { return false; }

    bool process() override
    {
        const dwell& received = input(1).header();
        if (received.stage != stages::scan || received.learning)
            return true;
        kernels::check_pair(input(0).header(), received);
        // Not in start(), which runs before the thread has the block's affinity and priority.
        if (!std::exchange(d_running, true))
            d_transform.use_second_thread(kernels::row_sharing::has_second_core());
        sample* profiles = reserve<sample>(0, d_transform.profile_header(received));
        d_transform.profiles(reserved(0), received.ports, input(0).samples(), input(1).samples(),
                             profiles);
        if (has_output(1))
            d_transform.map(reserved(0), profiles,
                            reserve<float>(1, d_transform.map_header(reserved(0))));
        return true;
    }

    kernels::range_doppler d_transform;
    bool d_running = false;
};

} // namespace

periodogram::sptr periodogram::make(const periodogram_settings& settings)
{
    return gnuradio::make_block_sptr<periodogram_impl>(settings);
}

} // namespace gr::isac
