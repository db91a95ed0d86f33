// SPDX-License-Identifier: GPL-3.0-or-later
#include "nr.h"
#include "model/checks.h"

#include <algorithm>
#include <cmath>

namespace gr::isac::kernels::nr {

namespace {

constexpr int symbols_per_slot = 14, first_symbol = 2;
constexpr int64_t half_subframes_per_frame = 20;

//! The Gold sequence of section 5.2.1. Bit i of each register is its value i steps on.
class gold_sequence
{
public:
    explicit gold_sequence(uint32_t c_init) : d_second(c_init) { skip(1600); }

    //! The next bits, at most 28, with the earliest lowest.
    uint32_t take(int count)
    {
        const uint32_t mask = (1u << count) - 1, bits = (d_first ^ d_second) & mask;
        const uint32_t x = d_first, y = d_second;
        d_first = x >> count | ((x ^ x >> 3) & mask) << (31 - count);
        d_second = y >> count | ((y ^ y >> 1 ^ y >> 2 ^ y >> 3) & mask) << (31 - count);
        return bits;
    }

    void skip(int count)
    {
        for (; count > 0; count -= 28)
            take(std::min(count, 28));
    }

private:
    uint32_t d_first = 1, d_second;
};

//! Table 7.4.1.7.3-1: the comb's place in each symbol of a resource.
int stagger(int comb, int symbol)
{
    constexpr int of_4[] = {0, 2, 1, 3}, of_6[] = {0, 3, 1, 4, 2, 5};
    constexpr int of_12[] = {0, 6, 3, 9, 1, 7, 4, 10, 2, 8, 5, 11};
    const int step = symbol % comb;
    return comb == 2 ? step : comb == 4 ? of_4[step] : comb == 6 ? of_6[step] : of_12[step];
}

//! Section 7.4.1.7.2. `symbol` counts from the start of the radio frame.
uint32_t c_init_of(int64_t id, int64_t symbol)
{
    return uint32_t(((id / 1024 << 22) + ((symbol + 1) * (2 * (id % 1024) + 1) << 10) + id % 1024) &
                    0x7fffffff);
}

} // namespace

void check(const ofdm_numerology& ofdm)
{
    const double mu = std::log2(ofdm.subcarrier_spacing_hz / 15e3);
    require(std::abs(mu - std::round(mu)) < 1e-9 && mu > -0.5 && mu < 6.5,
            "subcarrier_spacing_hz is ", ofdm.subcarrier_spacing_hz,
            ", but 5G NR has 15 kHz times a power of two, up to 960 kHz");
    require(ofdm.fft_size % 128 == 0 && ofdm.cyclic_prefix_samples == ofdm.fft_size / 128 * 9,
            "5G NR needs a prefix of 9 samples for each 128 of fft_size");
}

int64_t symbols_per_half_subframe(const ofdm_numerology& ofdm)
{
    return std::llround(symbols_per_slot / 2 * ofdm.subcarrier_spacing_hz / 15e3);
}

int64_t symbol_at(const ofdm_numerology& ofdm, double time_s)
{
    constexpr double rounding =
        1.3e-3; // No simple fraction, so that no schedule lands on the edge.
    const double symbols = time_s / half_subframe_s * double(symbols_per_half_subframe(ofdm));
    return std::llround(std::ceil(symbols - rounding));
}

void fill_positioning_signal(const frame_settings& s, const dwell& header, sample* out)
{
    const int64_t frame = half_subframes_per_frame * symbols_per_half_subframe(s);
    const int64_t start = symbol_at(s, header.time_s) % frame + frame;
    const int first = header.first_subcarrier, width = header.subcarriers;
    std::fill_n(out, header.size(), sample{});
    for (int m = 0; m < header.symbols; ++m, out += width) {
        const int64_t symbol = (start + m) % frame;
        const int in_slot = int(symbol % symbols_per_slot);
        const bool early = in_slot < first_symbol;
        if (early && header.stage == stages::scan)
            continue;
        const int comb = early ? 2 : s.prs_comb;
        const int offset = stagger(comb, early ? in_slot : in_slot - first_symbol);
        const int skipped = (first - offset + comb - 1) / comb;
        const float level = std::sqrt(float(comb) / 2);
        gold_sequence bits(c_init_of(s.prs_id, symbol));
        bits.skip(2 * skipped);
        for (int k = skipped * comb + offset; k < first + width; k += comb) {
            const uint32_t pair = bits.take(2);
            if (!s.null_dc || k != s.subcarriers / 2)
                out[k - first] = {pair & 1 ? -level : level, pair & 2 ? -level : level};
        }
    }
}

} // namespace gr::isac::kernels::nr
