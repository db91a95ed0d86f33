// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks.h"
#include "stream/dwell_block.h"
#include "stream/ports.h"

#include <gnuradio/isac/pmt_records.h>
#include <gnuradio/sync_block.h>

namespace gr::isac::users {
namespace {

class channel_block_impl : public channel_block, public station_block
{
public:
    channel_block_impl(const channel_settings& settings, const station_site& station, double ppm)
        : gr::block("user_channel", sample_streams(1, 1), sample_streams(1, 1)),
          d_channel(settings, station, ppm), d_input(*this, *d_logger, 0)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 1 << 18);
    }

    void set_targets(const std::vector<scatterer>& targets) override
    {
        const std::scoped_lock lock(d_mutex);
        d_channel.set_targets(targets);
    }

    bool start() override
    {
        d_input.reset();
        return station_block::start();
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = d_left ? 0 : d_input.needs(); }

private:
    int work(int room,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        if (!d_left && d_input.gather(static_cast<const sample*>(in[0]), available[0])) {
            try {
                const std::scoped_lock lock(d_mutex);
                d_heard = d_channel.hear(d_input.header(), d_input.samples());
                d_left = d_heard.size();
            } catch (const std::invalid_argument& error) {
                d_logger->error("dropped a dwell: {}", error.what());
            }
            d_input.release();
        }
        const size_t count = std::min<size_t>(room, d_left);
        std::copy_n(d_heard.end() - d_left, count, static_cast<sample*>(out[0]));
        d_left -= count;
        return int(count);
    }

    std::mutex d_mutex;
    user_channel d_channel;
    dwell_reader d_input;
    std::vector<sample> d_heard;
    size_t d_left = 0;
};

class receiver_block_impl : public receiver_block, public station_block
{
public:
    receiver_block_impl(const frame_settings& settings, const std::string& user)
        : gr::block("user_receiver", sample_streams(1, 1), sample_streams(0, 0)),
          d_receiver(settings, user), d_user(pmt::mp(user))
    {
        message_port_register_out(ports::packets());
        message_port_register_out(ports::link());
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = 1; }

private:
    int work(int,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star&) override
    {
        d_receiver.push(static_cast<const sample*>(in[0]), available[0]);
        consume_each(available[0]);
        publish();
        return 0;
    }

    void end() override
    {
        d_receiver.finish();
        publish();
    }

    void publish()
    {
        for (const packet& one : d_receiver.take_packets()) {
            auto about = pmt::dict_add(pmt::make_dict(), ports::user_key(), d_user);
            about = pmt::dict_add(about, pmt::mp("sequence"), pmt::from_long(one.sequence));
            about = pmt::dict_add(about, pmt::mp("frame"), pmt::from_long(one.frame));
            message_port_pub(ports::packets(),
                             pmt::cons(about, pmt::init_u8vector(one.content.size(), one.content)));
        }
        for (const link_report& report : d_receiver.take_reports())
            message_port_pub(ports::link(), to_pmt(report));
    }

    receiver d_receiver;
    const pmt::pmt_t d_user;
};

class payload_inlet : public gr::sync_block
{
public:
    explicit payload_inlet(const gr::basic_block_sptr& frame)
        : gr::sync_block("payload_inlet", sample_streams(1, 1), sample_streams(0, 0))
    {
        message_port_register_in(ports::payload());
        set_msg_handler(ports::payload(),
                        [frame](const pmt::pmt_t& pdu) { frame->_post(ports::payload(), pdu); });
        set_msg_handler(pmt::mp("system"), [](const pmt::pmt_t&) {});
    }

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star&) override { return count; }
};

} // namespace

gr::block_sptr make_payload_inlet(const gr::basic_block_sptr& frame)
{
    return gnuradio::make_block_sptr<payload_inlet>(frame);
}

std::shared_ptr<channel_block>
channel_block::make(const channel_settings& settings, const station_site& station, double ppm)
{
    return gnuradio::make_block_sptr<channel_block_impl>(settings, station, ppm);
}

std::shared_ptr<receiver_block> receiver_block::make(const frame_settings& settings,
                                                     const std::string& user)
{
    return gnuradio::make_block_sptr<receiver_block_impl>(settings, user);
}

} // namespace gr::isac::users
