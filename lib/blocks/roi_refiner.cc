// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"
#include "refine/likelihood.h"
#include "stream/dwell_block.h"
#include "stream/ports.h"

#include <gnuradio/isac/pmt_records.h>
#include <gnuradio/isac/roi_refiner.h>

#include <atomic>

namespace gr::isac {
namespace {

class roi_refiner_impl : public roi_refiner, public dwell_block
{
public:
    explicit roi_refiner_impl(const refiner_settings& settings)
        : gr::block("roi_refiner", sample_streams(2, 2), sample_streams(0, 0)),
          dwell_block(2, shared_part(settings, signal_keys())), d_likelihood(settings)
    {
        message_port_register_out(ports::reports());
        message_port_register_out(ports::heard());
    }

    bool has_learnt() const override { return d_learnt; }

private:
    void end() override
    {
        message_port_pub(ports::reports(), to_pmt(end_of_stream{shared().station, stages::refine}));
    }

    bool process() override
    {
        const dwell& received = input(1).header();
        if (received.ends_burst) {
            message_port_pub(ports::heard(), pmt::from_long(received.frame));
            d_learnt = d_learnt || received.frame >= -1;
        }
        if (received.stage != stages::refine)
            return true;
        look result{shared().station, received, {}, 0, 0, {}, {}};
        try {
            kernels::check_pair(input(0).header(), received);
            result = d_likelihood.observe(received, input(0).samples(), input(1).samples());
        } catch (const std::invalid_argument& error) {
            d_logger->error("dropped a dwell: {}", error.what());
            result.dwell.lost = true; // The fusion center is waiting for an answer.
        }
        message_port_pub(ports::reports(), to_pmt(result));
        return true;
    }

    kernels::likelihood d_likelihood;
    std::atomic<bool> d_learnt = false;
};

} // namespace

roi_refiner::sptr roi_refiner::make(const refiner_settings& settings)
{
    return gnuradio::make_block_sptr<roi_refiner_impl>(settings);
}

} // namespace gr::isac
