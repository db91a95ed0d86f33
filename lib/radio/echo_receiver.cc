// SPDX-License-Identifier: GPL-3.0-or-later
#include "captures.h"
#include "interrupt.h"
#include "learning_record.h"
#include "ofdm.h"
#include "sink_events.h"
#include "stream/dwell_block.h"
#include "stream/failure.h"
#include "stream/ports.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/isac/pmt_records.h>

#include <chrono>

namespace gr::isac::radio {
namespace {

//! How long the input may be silent before overdue captures are given up.
constexpr std::chrono::milliseconds silence{10};

class echo_receiver : public station_block
{
public:
    explicit echo_receiver(std::shared_ptr<modem> shared)
        : gr::block("echo_receiver",
                    sample_streams(shared->settings.rx_channels(), shared->settings.rx_channels()),
                    sample_streams(1, 1)),
          station_block(shared_part(shared->settings, signal_keys())), d_modem(std::move(shared)),
          d_settings(d_modem->settings), d_demodulator(d_settings), d_queue(d_settings)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 1 << 19);
        set_blkd_input_timer_value(silence.count());
        message_port_register_out(pmt::mp(command_port));
        message_port_register_in(pmt::mp(async_port));
        set_msg_handler(pmt::mp(async_port), [this](const pmt::pmt_t& message) {
            try {
                catch_up();
                if (pmt::dict_has_key(pmt::cdr(message), pmt::mp("overflows")))
                    d_modem->device.note_overflow();
                else
                    d_queue.take_event(message);
            } catch (const std::exception& error) {
                d_logger->error("dropped a message to {}: {}", async_port, error.what());
            }
        });
    }

    //! A restart loses the samples on their way, so no earlier burst is waited for.
    bool start() override
    {
        d_queue.clear();
        d_part = d_given = d_symbol = 0;
        graph::keep_buffer_sizes(*graph::writer_of(*this, 0));
        d_events.emplace(d_modem->device.sink(), *this);
        d_modem->device.start();
        return station_block::start();
    }

    bool stop() override
    {
        d_modem->device.stop();
        d_events.reset();
        return station_block::stop();
    }

    void end() override { d_modem->end_receiving(); }

    // The scheduler calls this whenever its timer wakes the block, so deadlines are kept here.
    void forecast(int, gr_vector_int& needed) override
    {
        catch_up();
        if (!d_queue.empty() && !d_queue.finished() && host_clock::now() > d_last_sign + silence)
            expire();
        const bool has_work =
            d_queue.finished() || d_modem->drained() || !d_modem->device.failure().empty();
        std::fill(needed.begin(), needed.end(), has_work ? 0 : 1);
    }

    int work(int room,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        if (const std::string cause = d_modem->device.failure(); !cause.empty()) {
            const run_error error("the USRP no longer takes commands: " + cause +
                                  ".\nCheck its power and its link.");
            explain_abort(error.what());
            throw error;
        }
        take(in, *std::min_element(available.begin(), available.end()));
        int written = 0;
        while (written < room && d_queue.finished())
            written += give(*d_queue.finished(), static_cast<sample*>(out[0]), written, room);
        return !written && d_modem->drained() ? WORK_DONE : written;
    }

private:
    void catch_up()
    {
        // In this order, so that the burst of each report is known.
        const auto reports = d_modem->device.collect();
        for (burst& sent : d_modem->collect())
            d_queue.expect(std::move(sent));
        for (const command_report& report : reports)
            d_queue.take_report(report);
    }

    void expire()
    {
        d_last_sign = host_clock::now();
        commander& device = d_modem->device;
        const int64_t overdue =
            device.passed() - std::llround(d_settings.patience_s * d_settings.sample_rate_hz());
        // Look at the input after the clock: what came before that reading is not overdue.
        const auto input = detail()->input(0);
        const gr::thread::scoped_lock held(*input->mutex());
        if (input->items_available() || !empty_handled_p())
            return;
        if (const auto cut_short = d_queue.expire(overdue))
            device.note_overflow(*cut_short);
        device.note_received(d_queue.received());
    }

    void take(const gr_vector_const_void_star& in, int count)
    {
        if (!count)
            return;
        d_last_sign = host_clock::now();
        catch_up();
        get_tags_in_window(d_tags, 0, 0, count, pmt::mp("rx_time"));
        int first = 0;
        for (const gr::tag_t& tag : d_tags) {
            const int place = int(tag.offset - nitems_read(0));
            d_queue.take(in, first, place - first);
            d_queue.set_tick(tick_of(tag.value, d_settings.sample_rate_hz()));
            first = place;
        }
        d_queue.take(in, first, count - first);
        consume_each(count);
        d_modem->device.note_received(d_queue.received());
    }

    void report(const char* fault)
    {
        if (const int64_t total = d_modem->count(fault); (total & (total - 1)) == 0)
            d_logger->warn("{}: {} so far", fault, total);
    }

    int64_t window_of(const burst::part& part, int symbol) const
    {
        return part.offset + place_of(d_settings, part.header, symbol).body() +
               d_settings.window_delay_samples;
    }

    void judge(capture& whole)
    {
        d_modem->count("bursts");
        if (whole.fault)
            report(whole.fault);
        else if (!d_queue.is_whole(whole))
            report("overflows");
        if (!whole.wrong_beams.empty())
            report("slow_beams");
        const auto end_of = [&](const burst::part& part) {
            return window_of(part, part.header.symbols - 1) + d_settings.fft_size;
        };
        const auto is_cut = [&](const burst::part& part) {
            return !whole.holds(window_of(part, 0), end_of(part));
        };
        // What is left of a scan would place a target by its sidelobes.
        const bool scan_is_cut =
            std::any_of(whole.parts.begin(), whole.parts.end(), [&](auto& part) {
                return part.header.stage == stages::scan && !part.header.learning && is_cut(part);
            });
        bool unlearnt = false;
        for (burst::part& part : whole.parts) {
            part.header.lost |= whole.fault || is_cut(part) ||
                                (scan_is_cut && part.header.stage == stages::scan) ||
                                whole.has_wrong_beam(window_of(part, 0), end_of(part));
            if (d_settings.learns_once && d_learning.lacks_background(part.header))
                unlearnt = part.header.lost = true;
            d_modem->count("dwells");
            if (part.header.lost)
                d_modem->count("lost_dwells");
        }
        if (unlearnt)
            report("unlearnt");
        d_clipped = false;
    }

    //! Writes what fits of the next symbol, and returns how many samples that was.
    int give(capture& whole, sample* out, int written, int room)
    {
        const burst::part& part = whole.parts[d_part];
        const dwell& header = part.header;
        if (d_given == 0) {
            if (d_symbol == 0 && d_part == 0)
                judge(whole);
            if (d_symbol == 0)
                add_item_tag(0, nitems_written(0) + written, ports::dwell_tag(), to_pmt(header));
            d_row.resize(header.size() / header.symbols);
            if (header.lost)
                std::fill(d_row.begin(), d_row.end(), sample{});
            else
                d_clipped |= d_demodulator.read(header, whole.heard, window_of(part, d_symbol),
                                                part.gains[d_symbol], d_row.data());
        }
        const int count = int(std::min<size_t>(d_row.size() - d_given, room - written));
        std::copy_n(&d_row[d_given], count, out + written);
        if ((d_given += count) < d_row.size())
            return count;
        d_given = 0;
        if (++d_symbol < header.symbols)
            return count;
        d_symbol = 0;
        if (++d_part < whole.parts.size())
            return count;
        d_part = 0;
        if (d_clipped)
            report("clipped");
        d_queue.pop();
        d_modem->retire();
        return count;
    }

    const std::shared_ptr<modem> d_modem;
    const modem_settings& d_settings;
    demodulator d_demodulator;
    capture_queue d_queue;
    std::optional<sink_events> d_events;
    host_clock::time_point d_last_sign;
    std::vector<gr::tag_t> d_tags;
    learning_record d_learning;

    // How far the oldest capture has gone out.
    size_t d_part = 0, d_given = 0;
    int d_symbol = 0;
    bool d_clipped = false;
    std::vector<sample> d_row;
};

} // namespace

gr::block_sptr make_echo_receiver(std::shared_ptr<modem> shared)
{
    return gnuradio::make_block_sptr<echo_receiver>(std::move(shared));
}

} // namespace gr::isac::radio
