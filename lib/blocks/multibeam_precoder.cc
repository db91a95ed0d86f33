// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/dwell_block.h"
#include "waveform/precoder.h"

#include <gnuradio/isac/multibeam_precoder.h>

namespace gr::isac {
namespace {

class multibeam_precoder_impl : public multibeam_precoder, public dwell_block
{
public:
    explicit multibeam_precoder_impl(const precoder_settings& settings)
        : gr::block("multibeam_precoder", sample_streams(1, 1), sample_streams(1, 1)),
          dwell_block(1, shared_part(settings, {"tx_elements", "spacing_wavelengths"})),
          d_precoder(settings)
    {
    }

    void set_power_fraction(double fraction) override
    {
        change(&precoder_settings::power_fraction, fraction);
    }

    void set_user_angles_deg(const std::vector<double>& angles) override
    {
        change(&precoder_settings::user_angles_deg, angles);
    }

private:
    template <class Value>
    void change(Value precoder_settings::*field, const Value& value)
    {
        const std::scoped_lock lock(d_mutex);
        auto settings = d_precoder.settings();
        settings.*field = value;
        d_precoder = kernels::precoder(settings);
    }

    bool process() override
    {
        const dwell steered = d_precoder.steer(input(0).header());
        d_precoder.apply(steered, input(0).samples(), reserve<sample>(0, steered));
        return true;
    }

    kernels::precoder d_precoder;
};

} // namespace

multibeam_precoder::sptr multibeam_precoder::make(const precoder_settings& settings)
{
    return gnuradio::make_block_sptr<multibeam_precoder_impl>(settings);
}

} // namespace gr::isac
