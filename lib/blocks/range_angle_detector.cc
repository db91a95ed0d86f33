// SPDX-License-Identifier: GPL-3.0-or-later
#include "detect/detector.h"
#include "stream/dwell_block.h"
#include "stream/ports.h"

#include <gnuradio/isac/pmt_records.h>
#include <gnuradio/isac/range_angle_detector.h>

namespace gr::isac {
namespace {

class range_angle_detector_impl : public range_angle_detector, public dwell_block
{
public:
    explicit range_angle_detector_impl(const detector_settings& settings)
        : gr::block("range_angle_detector", sample_streams(1, 1), sample_streams(0, 0)),
          dwell_block(1, shared_part(settings, signal_keys())), d_detector(settings)
    {
        message_port_register_out(ports::reports());
        message_port_register_out(ports::maps());
    }

    void set_false_alarms_per_map(double rate) override
    {
        const std::scoped_lock lock(d_mutex);
        d_detector.set_false_alarms_per_map(rate);
    }

private:
    void end() override
    {
        // A scan that the stream's end cut off has missing directions, not empty ones.
        try {
            if (d_detector.busy())
                publish();
        } catch (const std::exception& error) {
            d_logger->error("dropped a scan: {}", error.what());
        }
        message_port_pub(ports::reports(), to_pmt(end_of_stream{shared().station, stages::scan}));
    }

    void publish()
    {
        const scan_report report = d_detector.finish();
        if (!pmt::is_null(message_subscribers(ports::maps())))
            message_port_pub(ports::maps(), to_pmt(d_detector.map()));
        message_port_pub(ports::reports(), to_pmt(report));
    }

    bool process() override
    {
        const dwell& header = input(0).header();
        if (d_detector.starts_another(header))
            publish();
        const auto publish_if_whole = [&] {
            if (d_detector.busy() && header.index == header.count - 1)
                publish();
        };
        try {
            d_detector.add(header, input(0).samples());
        } catch (const std::invalid_argument&) {
            publish_if_whole();
            throw;
        }
        publish_if_whole();
        return true;
    }

    kernels::detector d_detector;
};

} // namespace

range_angle_detector::sptr range_angle_detector::make(const detector_settings& settings)
{
    return gnuradio::make_block_sptr<range_angle_detector_impl>(settings);
}

} // namespace gr::isac
