// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <uhd/exception.hpp>
#include <uhd/stream.hpp>

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <set>
#include <sstream>
#include <thread>
#include <utility>

namespace stand_in {

/*!
 * A USRP's clock and queues, in real time, each by the file of UHD 4.3 that it names. Times are
 * counted in samples. Whatever a host should not cause goes into the log, a word a line.
 *
 * Device arguments: `overflows=I:J:...`, the captures that overflow, counted from 1;
 * `unplugged=I`, the capture after which commands fail; `tx_buffer`, in samples.
 */
class fpga
{
public:
    using lock = std::unique_lock<std::mutex>;
    using host = std::chrono::steady_clock;
    static constexpr int packet_samples = 1996;

    fpga(const uhd::device_addr_t& args, const std::string& stem, unsigned seed)
        : is_b2xx(args["type"] == "b200"), d_air(stem + ".echo", seed),
          d_log(stem + ".log", std::ios::app), d_unplugged(args.cast<int>("unplugged", 1 << 30)),
          // radio_legacy.v and 16 USB transfers; x310_rfnoc_image_core.yml.
          d_tx_buffer(args.cast<int64_t>("tx_buffer", is_b2xx ? 49152 : 131072))
    {
        std::istringstream listed(args.get("overflows", ""));
        for (std::string number; std::getline(listed, number, ':');)
            d_overflows.insert(std::stoi(number));
    }

    const bool is_b2xx;
    double rate_hz = 1e6, decimation = 1;

    void set_time(double time_s)
    {
        const lock held(d_mutex);
        d_zero = host::now() - span(time_s);
        d_commands.clear();
    }

    void set_command_time(const uhd::time_spec_t& time)
    {
        const lock held(d_mutex);
        d_command_time = time.to_ticks(rate_hz);
    }

    //! radio_control_impl.cpp, time_core_3000.cpp: a register like any other.
    uhd::time_spec_t read_time()
    {
        lock held(d_mutex);
        const int64_t runs = command(held, true);
        if (runs > now() + int64_t(0.01 * rate_hz))
            note("reading_waited");
        sleep_until(held, runs);
        return uhd::time_spec_t::from_ticks(now(), rate_hz);
    }

    void write_pins(uint32_t levels)
    {
        lock held(d_mutex);
        const int64_t asked = d_command_time;
        command(held, true, [&](int64_t runs) {
            d_pins[runs] = levels;
            if (runs > asked)
                note("late_beam");
        });
    }

    //! rx_vita_core_3000.cpp writes three registers, and radio_control_impl.cpp five.
    void order(const uhd::stream_cmd_t& order)
    {
        lock held(d_mutex);
        for (int write = 1; write < (is_b2xx ? 3 : 5); ++write)
            command(held, is_b2xx);
        command(held, is_b2xx, [&](int64_t runs) {
            if (order.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
                stop_at(runs);
            else
                queue(order.time_spec.to_ticks(rate_hz), int64_t(order.num_samps), runs);
        });
        d_changed.notify_all();
    }

    size_t
    receive(const std::vector<sample*>& out, size_t room, uhd::rx_metadata_t& meta, double wait_s)
    {
        lock held(d_mutex);
        meta.reset();
        const auto deadline = host::now() + span(wait_s);
        while (d_captures.empty() || now() < d_captures.front().packet_end()) {
            if (host::now() >= deadline) {
                meta.error_code = std::exchange(d_late_order, false) ? meta.ERROR_CODE_LATE_COMMAND
                                                                     : meta.ERROR_CODE_TIMEOUT;
                return 0;
            }
            const auto due = d_captures.empty() ? deadline : when(d_captures.front().packet_end());
            d_changed.wait_until(held, std::min(due, deadline));
        }
        capture& open = d_captures.front();
        if (open.next == open.start) {
            d_air.look_at_scene();
            note("capture");
            ++d_captured;
        }
        if (2 * open.next >= open.start + open.end && d_overflows.erase(d_captured))
            return overflow(meta), 0;

        // new_rx_framer.v stamps the first sample that leaves the pipeline of ddc_chain.v.
        const double stamp = is_b2xx ? (6 + decimation) / decimation : 0;
        const int count = int(std::min<int64_t>(room, open.packet_end() - open.next));
        while (!d_sent.empty() && d_sent.front().end() < open.next - 4096)
            d_sent.pop_front();
        d_air.hear(d_sent, d_pins, open.next, stamp, rate_hz, out, count);
        meta.has_time_spec = true;
        meta.time_spec = uhd::time_spec_t::from_ticks(open.next, rate_hz) + stamp / rate_hz;
        if ((meta.end_of_burst = (open.next += count) == open.end))
            d_captures.pop_front();
        return count;
    }

    //! radio_tx_core.v, new_tx_control.v: a late packet is reported and dropped.
    size_t send(const std::vector<const sample*>& in,
                size_t count,
                const uhd::tx_metadata_t& meta,
                double wait_s,
                bool replayed)
    {
        using event = uhd::async_metadata_t;
        lock held(d_mutex);
        // rfnoc_tx_streamer_replay_buffered.cpp plays each call as a burst, of whole words.
        if (replayed && count && (!meta.end_of_burst || count % 16))
            note("split_burst");
        const int64_t start = meta.time_spec.to_ticks(rate_hz);
        for (size_t done = 0; done < count; done += packet_samples) {
            const auto deadline = host::now() + span(wait_s);
            while (!replayed && buffered() >= d_tx_buffer) {
                if (host::now() >= deadline)
                    return done;
                d_changed.wait_until(held, std::min(deadline, when(d_playing.front().first)));
            }
            packet one{start + int64_t(done), {}};
            for (const sample* channel : in)
                one.values.emplace_back(channel + done,
                                        channel + std::min(count, done + packet_samples));
            const bool first = meta.start_of_burst && !done,
                       was_whole = std::exchange(d_whole, true);
            if (one.start < now()) {
                if (first || was_whole)
                    note(first ? "late_burst" : "underflow");
                report(!first && was_whole ? event::EVENT_CODE_UNDERFLOW
                                           : event::EVENT_CODE_TIME_ERROR,
                       now(), in.size());
                d_whole = false;
                continue;
            }
            if (meta.end_of_burst && done + packet_samples >= count)
                report(event::EVENT_CODE_BURST_ACK, one.end(), in.size());
            d_playing.emplace_back(one.end(), one.end() - one.start);
            d_buffered += one.end() - one.start;
            d_sent.push_back(std::move(one));
        }
        return count;
    }

    bool next_event(uhd::async_metadata_t& event, double wait_s)
    {
        lock held(d_mutex);
        const auto deadline = host::now() + span(wait_s);
        while (d_events.empty() || now() < d_events.begin()->first) {
            if (host::now() >= deadline)
                return false;
            const auto due = d_events.empty() ? deadline : when(d_events.begin()->first);
            d_reported.wait_until(held, std::min(due, deadline));
        }
        event = d_events.extract(d_events.begin()).mapped();
        return true;
    }

private:
    struct capture {
        int64_t start, end, next;
        int64_t packet_end() const { return std::min(end, next + packet_samples); }
    };

    static host::duration span(double seconds)
    {
        return std::chrono::duration_cast<host::duration>(std::chrono::duration<double>(seconds));
    }
    host::time_point when(int64_t time) const { return d_zero + span(double(time + 1) / rate_hz); }
    int64_t now() const
    {
        return int64_t(std::chrono::duration<double>(host::now() - d_zero).count() * rate_hz);
    }
    void note(const char* what) { d_log << what << std::endl; }

    void sleep_until(lock& held, int64_t time)
    {
        const auto due = when(time - 1);
        held.unlock();
        std::this_thread::sleep_until(due);
        held.lock();
    }

    /*!
     * Commands run in order, each at its time or at once. Returns when this one will.
     * b200_radio_ctrl_core.cpp waits once three are unanswered. ctrlport_endpoint.cpp has 512
     * words.
     */
    int64_t command(lock& held, bool takes_time, const std::function<void(int64_t)>& effect = {})
    {
        if (d_captured > d_unplugged)
            throw uhd::io_error("Radio ctrl no response packet");
        const int64_t runs = std::max(next_free(), takes_time ? d_command_time : 0);
        if (effect)
            effect(runs);
        d_commands.push_back(runs);
        while (d_commands.size() >= (is_b2xx ? 3 : 100)) {
            const int64_t oldest = d_commands.front();
            d_commands.pop_front();
            if (oldest > now())
                sleep_until(held, oldest);
        }
        return runs;
    }
    int64_t next_free() const
    {
        return std::max(now(), d_commands.empty() ? 0 : d_commands.back());
    }

    //! radio_rx_core.v, new_rx_control.v: 32 wait, and nobody looks whether there is room.
    void queue(int64_t start, int64_t samples, int64_t arrives)
    {
        const auto waits = [&](const capture& one) { return one.end > arrives; };
        if (std::count_if(d_captures.begin(), d_captures.end(), waits) >= 32)
            return note("dropped_order");
        if (start < std::max(arrives, d_captures.empty() ? 0 : d_captures.back().end)) {
            d_late_order = true;
            return note("late_order");
        }
        d_captures.push_back({start, start + samples, start});
    }

    //! radio_rx_core.v clears its queue, and ends the capture. new_rx_control.v only queues a stop.
    void stop_at(int64_t time)
    {
        while (!is_b2xx && !d_captures.empty() && d_captures.back().end > time) {
            if (d_captures.back().next < time)
                d_captures.back().end = time;
            else
                d_captures.pop_back();
        }
    }

    //! Either FPGA gives the capture up. Then rfnoc_rx_streamer.cpp sends a stop.
    void overflow(uhd::rx_metadata_t& meta)
    {
        note("overflow");
        d_captures.pop_front();
        stop_at(next_free());
        meta.error_code = meta.ERROR_CODE_OVERFLOW;
    }

    int64_t buffered()
    {
        for (; !d_playing.empty() && d_playing.front().first <= now(); d_playing.pop_front())
            d_buffered -= d_playing.front().second;
        return d_buffered;
    }

    void report(uhd::async_metadata_t::event_code_t code, int64_t time, size_t senders)
    {
        uhd::async_metadata_t event{};
        event.event_code = code;
        event.has_time_spec = true;
        event.time_spec = uhd::time_spec_t::from_ticks(time, rate_hz);
        for (; event.channel < senders; ++event.channel)
            d_events.emplace(time, event);
        d_reported.notify_all();
    }

    std::mutex d_mutex;
    std::condition_variable d_changed, d_reported;
    air d_air;
    std::ofstream d_log;
    const int d_unplugged;
    const int64_t d_tx_buffer;
    std::set<int> d_overflows;
    host::time_point d_zero = host::now();
    int64_t d_command_time = 0, d_buffered = 0;
    int d_captured = 0;
    bool d_late_order = false, d_whole = true;
    std::deque<int64_t> d_commands;
    std::map<int64_t, uint32_t> d_pins{{INT64_MIN, 0}};
    std::deque<capture> d_captures;
    std::deque<packet> d_sent;
    std::deque<std::pair<int64_t, int64_t>> d_playing; //!< each packet's end and length
    std::multimap<int64_t, uhd::async_metadata_t> d_events;
};

} // namespace stand_in
