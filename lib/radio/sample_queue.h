// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "uhd_formats.h"

#include <algorithm>

namespace gr::isac::radio {

//! The latest samples of each channel, by their number in the stream. All others read as zeros.
class sample_queue
{
public:
    explicit sample_queue(int channels) : d_rings(channels) {}

    int channels() const { return int(d_rings.size()); }
    int64_t begin() const { return d_begin; }
    int64_t end() const { return d_end; }

    void append(const void* const* in, int64_t count)
    {
        if (d_end + count - d_begin > d_size)
            grow(d_end + count - d_begin);
        for (size_t channel = 0; channel < d_rings.size(); ++channel)
            write(d_rings[channel], d_end, static_cast<const sample*>(in[channel]), count);
        d_end += count;
    }

    void discard_before(int64_t first) { d_begin = std::clamp(first, d_begin, d_end); }

    void read(int channel, int64_t first, int64_t count, sample* out) const
    {
        const int64_t from = std::clamp(d_begin, first, first + count);
        const int64_t held = std::clamp(d_end, from, first + count) - from;
        std::fill_n(out, from - first, sample{});
        std::fill(out + (from - first) + held, out + count, sample{});
        if (!held)
            return;
        const int64_t at = from % d_size, straight = std::min(held, d_size - at);
        const sample* ring = d_rings[channel].data();
        std::copy_n(ring, held - straight, std::copy_n(ring + at, straight, out + (from - first)));
    }

private:
    static void write(std::vector<sample>& ring, int64_t first, const sample* in, int64_t count)
    {
        if (!count)
            return;
        const int64_t size = int64_t(ring.size()), at = first % size;
        const int64_t straight = std::min(count, size - at);
        std::copy_n(in, straight, ring.data() + at);
        std::copy_n(in + straight, count - straight, ring.data());
    }

    void grow(int64_t needed)
    {
        const int64_t size = needed + needed / 4;
        std::vector<sample> held(d_end - d_begin);
        for (int channel = 0; channel < channels(); ++channel) {
            read(channel, d_begin, d_end - d_begin, held.data());
            d_rings[channel].resize(size);
            write(d_rings[channel], d_begin, held.data(), d_end - d_begin);
        }
        d_size = size;
    }

    signals d_rings;
    int64_t d_size = 0, d_begin = 0, d_end = 0;
};

} // namespace gr::isac::radio
