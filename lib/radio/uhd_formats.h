// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/record.h>
#include <pmt/pmt.h>

#include <cmath>
#include <vector>

// How gr-uhd writes its tags and messages. A tick is a device time, counted in samples.
namespace gr::isac::radio {

inline constexpr const char* length_tag = "packet_len";
inline constexpr const char* command_tag = "tx_command";
inline constexpr const char* async_port = "async_msgs";
inline constexpr const char* command_port = "command";

//! The samples of each channel.
using signals = std::vector<std::vector<sample>>;

//! The value of a `tx_time` or `rx_time` tag.
inline pmt::pmt_t time_tuple(int64_t tick, double rate_hz)
{
    const double seconds = std::floor(double(tick) / rate_hz);
    return pmt::make_tuple(pmt::from_uint64(uint64_t(seconds)),
                           pmt::from_double((double(tick) - seconds * rate_hz) / rate_hz));
}

inline int64_t tick_of(const pmt::pmt_t& seconds, const pmt::pmt_t& fraction, double rate_hz)
{
    return std::llround(double(pmt::to_uint64(seconds)) * rate_hz +
                        pmt::to_double(fraction) * rate_hz);
}

inline int64_t tick_of(const pmt::pmt_t& tuple, double rate_hz)
{
    return tick_of(pmt::tuple_ref(tuple, 0), pmt::tuple_ref(tuple, 1), rate_hz);
}

} // namespace gr::isac::radio
