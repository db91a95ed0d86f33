// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>

namespace gr::isac::radio {

using host_clock = std::chrono::steady_clock;

//! A device's time between readings, which cannot be had while timed commands wait.
class device_clock
{
public:
    explicit device_clock(double rate_hz) : d_rate_hz(rate_hz) {}

    //! Takes a reading that was made between two times of the host.
    void note(double read_s, host_clock::time_point asked, host_clock::time_point answered)
    {
        const double most_s = read_s + seconds(answered - asked);
        d_time_s = d_is_set ? std::clamp(latest_s(answered), read_s, most_s) : most_s;
        d_noted = answered;
        d_read = std::llround(read_s * d_rate_hz);
        d_is_set = true;
    }

    //! The last reading: a tick that has certainly passed.
    int64_t passed() const { return d_read; }
    //! The latest tick that it can be now.
    int64_t latest() const { return std::llround(latest_s(host_clock::now()) * d_rate_hz); }
    double age_s() const { return seconds(host_clock::now() - d_noted); }

private:
    static double seconds(std::chrono::duration<double> span) { return span.count(); }

    double latest_s(host_clock::time_point at) const
    {
        constexpr double most_drift = 1e-4;
        return d_is_set ? d_time_s + seconds(at - d_noted) * (1 + most_drift) : 0;
    }

    const double d_rate_hz;
    bool d_is_set = false;
    double d_time_s = 0;
    int64_t d_read = 0;
    host_clock::time_point d_noted;
};

} // namespace gr::isac::radio
