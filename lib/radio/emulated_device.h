// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "emulated_air.h"

#include <gnuradio/block.h>

#include <chrono>
#include <deque>
#include <functional>
#include <map>

namespace gr::isac::radio {

/*!
 * The clock, the queues and the converters of an emulated USRP. Any thread may call it.
 *
 * Its clock follows the host's, or else moves only as captures are delivered, so that a simulation
 * neither waits nor is ever late by chance.
 */
class ISAC_API emulated_device
{
public:
    //! What the transmitter reports of a burst, in gr-uhd's words, and when it noticed.
    struct event {
        const char* code;
        int64_t tick;
    };
    //! Samples that follow each other without a gap.
    struct delivery {
        int count = 0;
        std::optional<int64_t> tagged_tick;
        bool overflowed = false;
    };

    explicit emulated_device(bool follows_host) : d_follows_host(follows_host) {}

    void configure(const channel_settings& scene, const hardware_settings& hardware);
    //! The targets come in. Scene time counts from this device time.
    void begin_scene(int64_t epoch_tick, double frame_period_s);

    //! As every command, a reading waits for the timed ones before it.
    double now_s();
    void set_time(double time_s);
    double rate_hz();
    //! A late command runs at once. It blocks while the queue of timed commands is full.
    void write_gpio(std::optional<double> time_s, uint32_t value, uint32_t mask);
    //! False, and nothing is captured, if the time has passed. A full queue drops it in silence.
    bool order_capture(double time_s, int64_t samples);
    void cancel_captures();
    void tag_next_packet();

    //! Takes a whole burst, and reports on it before its echo exists. With no time it goes at once.
    void transmit(std::optional<int64_t> tick,
                  signals samples,
                  const std::function<void(const event&)>& report);
    //! Waits a little for samples, as UHD's recv() does.
    delivery receive(const gr_vector_void_star& out, int room);

    //! The processor time that emulation has taken, for benchmarks to leave out.
    double busy_s();

private:
    using host_clock = std::chrono::steady_clock;
    struct span {
        int64_t start, samples;
        int64_t end() const { return start + samples; }
    };
    struct transmission : span {
        signals values; //!< empty if it was late
    };

    int64_t now();
    int64_t host_now() const;
    int64_t next_command_tick();
    void wait_until(gr::thread::scoped_lock& held, int64_t tick);
    bool capture_is_due();
    double draw(int purpose, int64_t tick) const;
    void record(gr::thread::scoped_lock& held);
    std::vector<stretch> stretches_of(const span& sent);

    const bool d_follows_host;
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::shared_ptr<emulated_air> d_air;
    hardware_settings d_hardware;
    uint64_t d_seed = 0;
    std::optional<int64_t> d_epoch;
    double d_frame_period_s = 1, d_time_s = 0, d_busy_s = 0;
    host_clock::time_point d_time_set = host_clock::now();

    std::map<int64_t, uint32_t> d_gpio{{INT64_MIN, 0}}; //!< the pins, from each time on
    std::deque<int64_t> d_command_ticks;                //!< when the latest writes run
    std::deque<transmission> d_bursts;
    int64_t d_sent_until = 0;
    std::deque<span> d_captures;
    bool d_tag_next = true;

    // The oldest capture, once it is recorded. Only the source's thread uses these.
    signals d_heard;
    bool d_recorded = false;
    int64_t d_position = 0, d_kept = 0; //!< an overflow loses the rest
};

//! A block's answer to its `command` port.
using command_handler = std::function<void(const pmt::pmt_t&)>;

//! Takes the tags of gr-uhd's USRP Sink in length-tag mode, and sends its `async_msgs`.
class ISAC_API emulated_sink : virtual public gr::block
{
public:
    static std::shared_ptr<emulated_sink> make(std::shared_ptr<emulated_device> device,
                                               int channels,
                                               const std::string& length_tag_name,
                                               command_handler handler);
};

//! Gives the streams and tags of gr-uhd's USRP Source, for timed captures.
class ISAC_API emulated_source : virtual public gr::block
{
public:
    static std::shared_ptr<emulated_source>
    make(std::shared_ptr<emulated_device> device, int channels, command_handler handler);

    //! gr-uhd has no streamer to take a stream command until then.
    virtual bool started() const = 0;
    virtual void set_tagged_frequency(double frequency_hz) = 0;
};

} // namespace gr::isac::radio
