// SPDX-License-Identifier: GPL-3.0-or-later
#include "dwell_function.h"
#include "dwell_block.h"
#include "model/checks.h"

namespace gr::isac::radio {
namespace {

class dwell_function : public dwell_block
{
public:
    dwell_function(const std::string& name,
                   int inputs,
                   int outputs,
                   dwell_handler handler,
                   std::function<void()> stopped)
        : gr::block(name, sample_streams(inputs, inputs), sample_streams(outputs, outputs)),
          dwell_block(inputs), d_input_count(inputs), d_handler(std::move(handler)),
          d_stopped(std::move(stopped))
    {
    }

private:
    void end() override
    {
        if (d_stopped)
            d_stopped();
    }

    bool process() override
    {
        std::vector<dwell_view> dwells;
        for (int port = 0; port < d_input_count; ++port)
            dwells.emplace_back(input(port).header(), input(port).samples());
        return d_handler(dwells, [this](int port, const dwell& header) {
            kernels::check_dwell(header);
            kernels::require(has_output(port), "there is no output ", port);
            return reserve<sample>(port, header);
        });
    }

    const int d_input_count;
    const dwell_handler d_handler;
    const std::function<void()> d_stopped;
};

} // namespace

gr::block_sptr make_dwell_function(const std::string& name,
                                   int inputs,
                                   int outputs,
                                   dwell_handler handler,
                                   std::function<void()> stopped)
{
    return gnuradio::make_block_sptr<dwell_function>(name, inputs, outputs, std::move(handler),
                                                     std::move(stopped));
}

} // namespace gr::isac::radio
