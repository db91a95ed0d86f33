// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulated_device.h"
#include "stream/dwell_block.h"
#include "stream/failure.h"

#include <gnuradio/prefs.h>

#include <atomic>
#include <utility>

namespace gr::isac::radio {
namespace {

//! The ports that gr-uhd's two blocks have in common.
class usrp_ports : virtual public gr::block
{
protected:
    usrp_ports(std::shared_ptr<emulated_device> device, command_handler handler)
        : d_device(std::move(device)), d_handler(std::move(handler))
    {
        message_port_register_out(pmt::mp(async_port));
        message_port_register_in(pmt::mp(command_port));
        set_msg_handler(pmt::mp(command_port), [this](const pmt::pmt_t& message) {
            try {
                d_handler(message);
            } catch (const std::exception& error) {
                d_logger->error("dropped a command: {}", error.what());
            }
        });
    }

    void publish(const pmt::pmt_t& fields)
    {
        message_port_pub(pmt::mp(async_port), pmt::cons(pmt::mp("uhd_async_msg"), fields));
    }

    const std::shared_ptr<emulated_device> d_device;
    const command_handler d_handler;
};

class sink_impl : public emulated_sink, public usrp_ports
{
public:
    sink_impl(std::shared_ptr<emulated_device> device,
              int channels,
              const std::string& length_tag_name,
              command_handler handler)
        : gr::block("emulated_usrp_sink", sample_streams(channels, channels), sample_streams(0, 0)),
          usrp_ports(std::move(device), std::move(handler)), d_length_key(pmt::mp(length_tag_name)),
          d_channels(channels)
    {
    }

    bool start() override
    {
        d_left = 0; // The rest of a burst is lost when the flowgraph is stopped.
        return true;
    }

    void forecast(int, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), 1);
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star&) override
    {
        int count = *std::min_element(available.begin(), available.end());
        try {
            count = read_tags(count);
        } catch (const std::exception& error) {
            d_logger->error("a tag that gr-uhd would throw on: {}", error.what());
            return WORK_DONE;
        }
        if (d_left <= 0) {
            d_logger->error("dropped {} samples outside any burst", count);
        } else {
            count = int(std::min<long>(count, d_left));
            for (int channel = 0; channel < d_channels; ++channel) {
                const auto* values = static_cast<const sample*>(in[channel]);
                d_burst[channel].insert(d_burst[channel].end(), values, values + count);
            }
            if ((d_left -= count) == 0)
                send();
        }
        consume_each(count);
        return 0;
    }

private:
    //! Takes the tags of input 0's first sample. Returns how many samples precede the next tags.
    int read_tags(int count)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (const gr::tag_t& tag : tags) {
            const bool is_time = pmt::eq(tag.key, pmt::mp("tx_time"));
            const bool is_command = pmt::eq(tag.key, pmt::mp(command_tag));
            if (!is_time && !is_command && !pmt::eq(tag.key, d_length_key))
                continue;
            if (tag.offset != nitems_read(0))
                return int(tag.offset - nitems_read(0));
            if (is_command) {
                d_handler(tag.value);
                continue;
            }
            if (is_time) {
                d_tick = tick_of(tag.value, d_device->rate_hz());
                continue;
            }
            if (d_left > 0)
                d_logger->error("dropped a burst that the next one cut short");
            d_left = pmt::to_long(tag.value);
            d_burst.assign(d_channels, {});
            for (auto& channel : d_burst)
                channel.reserve(std::clamp(d_left, 0L, 1L << 27));
        }
        return count;
    }

    void send()
    {
        // gr-uhd keeps the last time, so a burst without its own is timed straight after that one.
        const auto tick = d_tick;
        if (d_tick)
            *d_tick += int64_t(d_burst[0].size());
        const double rate_hz = d_device->rate_hz();
        d_device->transmit(tick, std::move(d_burst), [&](const emulated_device::event& event) {
            const auto& [code, noticed] = event;
            const auto time = time_tuple(noticed, rate_hz);
            const auto seconds = pmt::from_long(long(pmt::to_uint64(pmt::tuple_ref(time, 0))));
            auto fields =
                pmt::dict_add(pmt::make_dict(), pmt::mp("event_code"), pmt::list1(pmt::mp(code)));
            fields = pmt::dict_add(fields, pmt::mp("time_spec"),
                                   pmt::cons(seconds, pmt::tuple_ref(time, 1)));
            for (int channel = 0; channel < d_channels; ++channel)
                publish(pmt::dict_add(fields, pmt::mp("channel"), pmt::from_uint64(channel)));
        });
    }

    const pmt::pmt_t d_length_key;
    const int d_channels;
    signals d_burst;
    long d_left = 0;
    std::optional<int64_t> d_tick;
};

class source_impl : public emulated_source, public usrp_ports
{
public:
    source_impl(std::shared_ptr<emulated_device> device, int channels, command_handler handler)
        : gr::block(
              "emulated_usrp_source", sample_streams(0, 0), sample_streams(channels, channels)),
          usrp_ports(std::move(device), std::move(handler))
    {
    }

    bool start() override
    {
        d_device->tag_next_packet();
        return d_started = true;
    }

    bool started() const override { return d_started; }
    void set_tagged_frequency(double frequency_hz) override { d_frequency_hz = frequency_hz; }

    int general_work(int room,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& out) override
    {
        emulated_device::delivery given;
        try {
            // As in gr-uhd. A work function that is interrupted never runs again after unlock().
            const boost::this_thread::disable_interruption briefly;
            given = d_device->receive(out, room);
        } catch (const std::exception&) {
            return fail(*this, std::current_exception());
        }
        const double rate_hz = d_device->rate_hz();
        for (size_t port = 0; given.tagged_tick && port < out.size(); ++port) {
            const auto tag = [&](const char* key, const pmt::pmt_t& value) {
                add_item_tag(port, nitems_written(0), pmt::mp(key), value);
            };
            tag("rx_time", time_tuple(*given.tagged_tick, rate_hz));
            tag("rx_rate", pmt::from_double(rate_hz));
            tag("rx_freq", pmt::from_double(d_frequency_hz));
        }
        if (given.overflowed)
            note_overflow();
        return given.count;
    }

private:
    void note_overflow()
    {
        ++d_overflows;
        const auto now = std::chrono::steady_clock::now();
        if (now - d_last_message <= d_quiet)
            return;
        d_last_message = now;
        publish(pmt::dict_add(pmt::make_dict(), pmt::mp("overflows"),
                              pmt::from_uint64(std::exchange(d_overflows, 0))));
    }

    std::atomic<bool> d_started = false;
    std::atomic<double> d_frequency_hz = 0;
    uint64_t d_overflows = 0;
    const std::chrono::milliseconds d_quiet{
        gr::prefs::singleton()->get_long("uhd", "logging_interval_ms", 750)};
    std::chrono::steady_clock::time_point d_last_message = std::chrono::steady_clock::now();
};

} // namespace

std::shared_ptr<emulated_sink> emulated_sink::make(std::shared_ptr<emulated_device> device,
                                                   int channels,
                                                   const std::string& length_tag_name,
                                                   command_handler handler)
{
    return gnuradio::make_block_sptr<sink_impl>(std::move(device), channels, length_tag_name,
                                                std::move(handler));
}

std::shared_ptr<emulated_source> emulated_source::make(std::shared_ptr<emulated_device> device,
                                                       int channels,
                                                       command_handler handler)
{
    return gnuradio::make_block_sptr<source_impl>(std::move(device), channels, std::move(handler));
}

} // namespace gr::isac::radio
