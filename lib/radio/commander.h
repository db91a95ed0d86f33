// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "device_clock.h"
#include "settings.h"

#include <gnuradio/basic_block.h>
#include <gnuradio/isac/api.h>

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

namespace gr::isac::radio {

//! What is needed of a device besides its streams. A tick is a device time, counted in samples.
struct device_control {
    //! The tick of the dwells' time 0, given the time of the first burst.
    std::function<int64_t(double first_s)> zero_tick;
    std::function<void(int64_t tick, int64_t samples)> order_capture;
    //! Drops every capture that was ordered. Empty for a device whose overflows leave them queued.
    std::function<void()> cancel_captures;
    std::function<double()> now_s;
    gr::basic_block_sptr sink; //!< its `command` port sets the GPIO pins
    bool paced = true;         //!< false for an emulated clock that waits for the host
};

struct beam_change {
    int64_t tick;
    uint32_t pins;
};

//! Ticks from the first up to the second.
using tick_span = std::pair<int64_t, int64_t>;

//! What became of the commands of the burst that begins at `start`.
struct command_report {
    enum kind_type { steered, late, cleared } kind;
    int64_t start;
    std::vector<tick_span> wrong_beams = {};
};

/*!
 * Gives a device all its commands, from one thread.
 *
 * A USRP runs its commands in order, so a timed GPIO write holds up every later stream command and
 * reading of the time. And the time of a command is a setting of the whole device, which another
 * thread's command would take too. So captures are ordered and the clock is read between bursts,
 * and only the next burst's beams are ever queued.
 */
class ISAC_API commander
{
public:
    commander(const modem_settings& settings, device_control device);
    ~commander() { stop(); }

    void start();
    void stop();
    gr::basic_block& sink() const { return *d_device.sink; }

    //! The tick for a time of the dwells.
    int64_t place(double time_s);
    //! Whether a burst can still be sent at this tick.
    bool is_in_time(int64_t start);
    //! Has a burst captured, and its beams set.
    void submit(int64_t start, int64_t samples, std::vector<beam_change> beams);

    //! Says that no more samples are awaited up to this tick.
    void note_received(int64_t tick);
    //! Says that the device overflowed: just now, or else before this tick.
    void note_overflow(int64_t before = INT64_MAX);

    //! A tick that the device has passed.
    int64_t passed();
    //! The reports since the last call.
    std::vector<command_report> collect();
    //! What the device threw, after which it gets no more commands; empty if nothing.
    std::string failure();

private:
    using lock = std::unique_lock<std::mutex>;
    struct job {
        int64_t start, end;
        std::vector<beam_change> beams; //!< empty once they are written
        bool ordered = false, was_cleared = false;
    };

    void run();
    bool step(lock& held);
    void read_clock(lock& held);
    void order(lock& held, size_t index);
    void steer(lock& held, job& next);
    void recover(lock& held);
    void give_up(size_t index, command_report::kind_type why);
    int64_t ticks(double seconds) const;

    const modem_settings& d_settings;
    const device_control d_device;
    std::optional<int64_t> d_zero_tick;
    std::thread d_thread;

    std::mutex d_mutex;
    std::condition_variable d_changed;
    device_clock d_clock;
    std::deque<job> d_jobs;
    std::vector<command_report> d_reports;
    std::string d_failure;
    int64_t d_received = 0, d_submitted = 0, d_steered = 0, d_recovered = 0, d_orders_wait = 0;
    bool d_overflowed = false, d_stopping = false;
};

} // namespace gr::isac::radio
