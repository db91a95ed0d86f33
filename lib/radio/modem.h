// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "commander.h"

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/dwell.h>

#include <deque>
#include <map>

namespace gr::isac::radio {

//! Zeros on each side of a burst, in which amplifiers and filters settle.
inline constexpr int guard_samples = 512;
//! A longer pause ends a burst; a shorter one is filled with zeros.
inline constexpr int64_t longest_pause_samples = 1 << 17;
//! Bursts start on a multiple of this, which suits every device's samples per clock.
inline constexpr int burst_alignment = 8;
//! Their length is a multiple of this, the widest word of a device's replay memory.
inline constexpr int burst_word_samples = 16;

//! What the transmitter tells the receiver of one burst.
struct burst {
    struct part {
        dwell header;             //!< as it will be received
        int64_t offset = 0;       //!< of its first prefix, in the burst
        std::vector<float> gains; //!< by which each symbol was scaled
    };
    std::vector<part> parts;
    int64_t start = 0, samples = 0;
    bool sent = false;
    bool steered = false; //!< it has changes of beams

    int64_t end() const { return start + samples; }
};

//! The state that a front end's transmitter and receiver share. Any thread may call it.
class ISAC_API modem
{
public:
    modem(const modem_settings& settings, device_control control);

    const modem_settings settings;
    commander device;

    //! Blocks while `bursts_ahead` bursts are on their way. False if the receiver has stopped.
    bool wait_for_room();
    void announce(burst sent);
    //! The bursts announced since the last call.
    std::deque<burst> collect();
    //! Says that the receiver is done with one.
    void retire();

    void start();
    void end_sending();
    void end_receiving();
    //! The transmitter has stopped, and every burst is retired.
    bool drained();

    //! Adds one to a counter, and returns its value.
    int64_t count(const char* name);
    std::map<std::string, int64_t> counts();

private:
    gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_changed;
    std::deque<burst> d_announced;
    int d_on_their_way = 0;
    bool d_sending = true, d_receiving = true;
    std::map<std::string, int64_t> d_counts;
};

//! In: precoded dwells. Out: timed bursts for gr-uhd's USRP Sink, one stream a channel.
ISAC_API gr::block_sptr make_burst_transmitter(std::shared_ptr<modem> shared);

/*!
 * In: the streams and `async_msgs` of gr-uhd's USRP Source. Out: one dwell for each that was sent.
 * Connect `command` to the Source's, which ends an idle Source when this block ends.
 */
ISAC_API gr::block_sptr make_echo_receiver(std::shared_ptr<modem> shared);

} // namespace gr::isac::radio
