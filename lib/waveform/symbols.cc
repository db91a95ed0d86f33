// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbols.h"
#include "model/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::isac::kernels {

band band_of(const frame_settings& s, double fraction)
{
    const int share = s.subcarriers / s.sub_bands;
    const int width = std::clamp(int(std::nearbyint(fraction * s.subcarriers)), 1, share);
    return {s.sub_band * share + (share - width) / 2, width};
}

constellation::constellation(int number)
    : kind(number), real_bits(std::max(1, number)), imaginary_bits(number),
      scale(float(std::sqrt(3.0 / ((1 << 2 * real_bits) + (1 << 2 * imaginary_bits) - 2))))
{
}

constellation::constellation(const std::string& name)
    : constellation(choose("modulation", name, {"bpsk", "qpsk", "16qam", "64qam", "256qam"}))
{
}

sample constellation::point(unsigned label) const
{
    const auto level = [&](unsigned gray, int width) {
        const int top = (1 << width) - 1;
        gray &= top;
        gray ^= gray >> 2;
        return scale * float(2 * int(gray ^ (gray >> 1)) - top);
    };
    return {level(label >> imaginary_bits, real_bits), level(label, imaginary_bits)};
}

const uint8_t* scrambler_from(uint64_t start)
{
    static const std::vector<uint8_t> twice = [] {
        std::vector<uint8_t> bits(2 * scrambler_period, 1);
        for (size_t n = 15; n < bits.size(); ++n)
            bits[n] = bits[n - 14] ^ bits[n - 15];
        return bits;
    }();
    return &twice[start % scrambler_period];
}

} // namespace gr::isac::kernels
