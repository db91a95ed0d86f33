// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/dwell.h>
#include <gnuradio/isac/settings.h>

#include <initializer_list>
#include <sstream>
#include <stdexcept>

// Each check throws std::invalid_argument, which Python sees as ValueError.
namespace gr::isac::kernels {

inline constexpr int max_elements = 4096;
inline constexpr int max_transform = 1 << 22;
inline constexpr size_t max_dwell_samples = size_t(1) << 28;

template <class... Parts>
void require(bool holds, const Parts&... message)
{
    if (holds)
        return;
    std::ostringstream text;
    (text << ... << message);
    throw std::invalid_argument(text.str());
}

ISAC_API void require_within(const char* name, double value, double low, double high);

//! The place of `value` among `choices`.
ISAC_API int
choose(const char* name, const std::string& value, std::initializer_list<const char*> choices);

ISAC_API void check_numerology(const ofdm_numerology& ofdm);
ISAC_API void check_arrays(const antenna_arrays& arrays);
ISAC_API void check_site(const station_site& site);
ISAC_API void check_region(const region& area);
ISAC_API void check_dwell(const dwell& header);

//! Checks that `sent` holds the plain symbols whose echo is `received`.
ISAC_API void check_pair(const dwell& sent, const dwell& received);

} // namespace gr::isac::kernels
