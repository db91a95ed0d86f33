// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"
#include "stream/dwell_block.h"
#include "stream/ports.h"
#include "users/downlink.h"
#include "waveform/framer.h"

#include <gnuradio/isac/pmt_records.h>
#include <gnuradio/isac/sensing_frame.h>

namespace gr::isac {
namespace {

constexpr size_t max_waiting = 1024;

shared_settings shared_with_pace(const frame_settings& settings)
{
    shared_settings shared = shared_part(settings, {});
    if (settings.lock_step)
        shared.values[lock_step_key] = {};
    return shared;
}

class sensing_frame_impl : public sensing_frame, public dwell_block
{
public:
    explicit sensing_frame_impl(const frame_settings& settings)
        : gr::block("sensing_frame", sample_streams(0, 0), sample_streams(1, 1)),
          dwell_block(0, shared_with_pace(settings)), d_settings(settings), d_framer(settings),
          d_frame(-settings.learning_frames)
    {
        handle(ports::commands(), &sensing_frame_impl::take_command);
        handle(ports::payload(), &sensing_frame_impl::take_payload);
        handle(ports::heard(), &sensing_frame_impl::take_heard);
        if (settings.frames_ahead)
            set_min_output_buffer(0, radio_buffer_samples());
    }

    //! A restart empties every buffer, so what may not have been answered yet is sent again.
    bool start() override
    {
        d_planned.clear();
        d_unheard.clear();
        d_awaits_echoes = d_settings.frames_ahead && !d_settings.lock_step && is_told_of_echoes();
        for (const auto& dwells : d_recent)
            d_planned.insert(d_planned.end(), dwells.begin(), dwells.end());
        return dwell_block::start();
    }

    std::shared_ptr<users::downlink> downlink() const override { return d_framer.downlink(); }

private:
    void end() override { d_recent.clear(); }

    bool is_told_of_echoes()
    {
        const auto self = std::dynamic_pointer_cast<gr::block>(shared_from_this());
        for (const auto& block : graph::joined_to({self}))
            for (const auto& told : graph::subscribers_of(*block, ports::heard()))
                if (told == self)
                    return true;
        return false;
    }

    void take_heard(const pmt::pmt_t& frame)
    {
        while (!d_unheard.empty() && d_unheard.front() <= pmt::to_long(frame))
            d_unheard.pop_front();
    }

    //! An answer to one command comes before the next but one; learning has no answer of its own.
    void plan(const command& order)
    {
        auto dwells = d_framer.plan(order);
        if (dwells.empty())
            return;
        d_planned.assign(dwells.begin(), dwells.end());
        if (d_awaits_echoes)
            d_unheard.push_back(order.frame);
        d_recent.push_back(std::move(dwells));
        if (++d_orders >= d_settings.learning_frames + 2)
            d_recent.erase(d_recent.begin(), d_recent.end() - std::min<size_t>(d_recent.size(), 2));
    }

    //! Symbols wait here for their echoes. So the buffer must hold a burst, and it sets the pace.
    long radio_buffer_samples() const
    {
        const auto& s = d_settings;
        const double scan = double(s.directions) * s.scan_symbols * s.scan_band_fraction;
        const double symbols = std::max<double>(s.symbols_per_frame, s.frames_ahead * scan) +
                               2.0 * std::max(s.scan_symbols, s.refine_symbols);
        return long(std::min(symbols * s.subcarriers, 0x1p28));
    }

    void handle(const pmt::pmt_t& port, void (sensing_frame_impl::*take)(const pmt::pmt_t&))
    {
        message_port_register_in(port);
        set_msg_handler(port, [=](const pmt::pmt_t& message) {
            try {
                (this->*take)(message);
            } catch (const std::logic_error& error) {
                d_logger->error("dropped a message to {}: {}", pmt::symbol_to_string(port),
                                error.what());
            }
        });
    }

    void take_payload(const pmt::pmt_t& message)
    {
        const auto bytes = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (!pmt::is_u8vector(bytes))
            throw std::invalid_argument("expected a PDU of bytes");
        size_t count = 0;
        const uint8_t* first = pmt::u8vector_elements(bytes, count);
        if (d_framer.downlink())
            send_packet(addressee_of(message), {first, first + count});
        else
            d_framer.queue_payload(first, count);
    }

    std::string addressee_of(const pmt::pmt_t& message) const
    {
        const auto usual = pmt::mp(d_settings.users.front().name);
        const bool described = pmt::is_pair(message) && pmt::is_dict(pmt::car(message));
        const auto name =
            described ? pmt::dict_ref(pmt::car(message), ports::user_key(), usual) : usual;
        kernels::require(pmt::is_symbol(name), "a PDU's `user` must be a name");
        return pmt::symbol_to_string(name);
    }

    void send_packet(const std::string& user, users::bytes packet)
    {
        auto& queues = *d_framer.downlink();
        const int64_t dropped = queues.send_or_drop(queues.number_of(user), std::move(packet));
        if (dropped && !(dropped & (dropped - 1))) // At each power of two.
            d_logger->warn("packets for {} come faster than they can be sent: {} dropped so far",
                           user, dropped);
    }

    void take_command(const pmt::pmt_t& message)
    {
        auto order = from_pmt<command>(message);
        if (!order.transmitter.empty() ||
            (!order.station.empty() && order.station != d_settings.station))
            return;
        if (d_commands.size() + d_regions.size() >= max_waiting)
            throw std::length_error("too many are waiting");
        for (const region& area : order.regions)
            kernels::check_region(area);
        if (d_settings.lock_step)
            d_commands.push_back(std::move(order));
        else
            d_regions.insert(d_regions.end(), order.regions.begin(), order.regions.end());
    }

    //! Running free, a frame is its scan and then the regions that have come by then.
    command next_free_command()
    {
        command order;
        order.frame = d_frame;
        order.scan = !d_scanned && d_frame % d_settings.scan_every == 0;
        d_scanned |= d_settings.frames_ahead > 0; // A radio sends the whole frame as one burst.
        order.probe = d_scanned;
        while (d_scanned && !d_regions.empty() && int(order.regions.size()) < d_framer.room()) {
            order.regions.push_back(d_regions.front());
            d_regions.pop_front();
        }
        d_frame += d_scanned;
        d_scanned = !d_scanned;
        return order;
    }

    bool process() override
    {
        while (d_planned.empty()) {
            command order;
            // Streams would buffer many more small frames, and a region would wait behind them all.
            if (d_awaits_echoes && int(d_unheard.size()) >= d_settings.frames_ahead)
                return !finished();
            if (d_frame < 0) {
                order = {{}, d_frame++, true, {}, true, true};
            } else if (!d_settings.lock_step) {
                // The scheduler heeds a finished fusion center only when a source has no output.
                if ((d_settings.frames && d_frame == d_settings.frames) || finished())
                    return false;
                order = next_free_command();
            } else if (d_commands.empty()) {
                return true;
            } else {
                order = std::move(d_commands.front());
                d_commands.pop_front();
            }
            try {
                plan(order);
            } catch (const std::invalid_argument& error) {
                d_logger->error("dropped a command: {}", error.what());
            }
        }
        sample* out = reserve<sample>(0, d_planned.front());
        d_planned.pop_front();
        d_framer.fill(reserved(0), out);
        return true;
    }

    const frame_settings d_settings;
    kernels::framer d_framer;
    int64_t d_frame, d_orders = 0;
    bool d_scanned = false, d_awaits_echoes = false;
    std::deque<int64_t> d_unheard; //!< the frames whose echoes are not back
    std::deque<command> d_commands;
    std::deque<region> d_regions;
    std::deque<dwell> d_planned;
    std::deque<std::vector<dwell>> d_recent;
};

} // namespace

sensing_frame::sptr sensing_frame::make(const frame_settings& settings)
{
    return gnuradio::make_block_sptr<sensing_frame_impl>(settings);
}

} // namespace gr::isac
