// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <deque>
#include <fstream>
#include <map>
#include <random>
#include <string>
#include <vector>

namespace stand_in {

using sample = std::complex<float>;
using channels = std::vector<std::vector<sample>>;

//! Samples that left the transmitter, from a device time in samples on.
struct packet {
    int64_t start;
    channels values;
    int64_t end() const { return start + int64_t(values[0].size()); }
};

/*!
 * Leakage, one echo and noise. The delay and the phases are new for each seed.
 *
 * The echo is in a file, which the test rewrites as a person would move a reflector: its range in
 * metres, the sine of its angle and its amplitude. For a phased array, there follow the number of
 * pins that each side has, and each beam's gain towards the echo.
 */
class air
{
public:
    air(std::string file, unsigned seed) : d_file(std::move(file)), d_random(seed)
    {
        std::uniform_real_distribution<double> uniform;
        d_delay = 60 + 20 * uniform(d_random);
        for (auto* side : {d_tx_turn, d_rx_turn})
            for (int channel = 0; channel < 4; ++channel)
                side[channel] = std::polar(1.0, 2 * M_PI * uniform(d_random));
        std::normal_distribution<float> normal(0, 3e-4f);
        for (sample& value : d_noise)
            value = {normal(d_random), normal(d_random)};
    }

    void look_at_scene()
    {
        std::ifstream file(d_file);
        d_amplitude = d_pins = 0;
        d_beam_gains.clear();
        file >> d_range_m >> d_sine >> d_amplitude >> d_pins;
        for (double gain; file >> gain;)
            d_beam_gains.push_back(gain);
    }

    //! Fills `out` with what is heard from the time `first + fraction` on.
    void hear(const std::deque<packet>& sent,
              const std::map<int64_t, uint32_t>& pins,
              int64_t first,
              double fraction,
              double rate_hz,
              const std::vector<sample*>& out,
              int count)
    {
        for (sample* channel : out)
            std::copy_n(&d_noise[d_random() % (d_noise.size() - count)], count, channel);
        const size_t senders = sent.empty() ? 0 : sent[0].values.size();
        for (const bool echo : {false, true}) {
            const double flight = echo ? 2 * d_range_m / 299792458 * rate_hz : 0;
            for (size_t tx = 0; tx < senders && (!echo || d_amplitude); ++tx) {
                auto wave = delayed(sent, tx, first, d_delay + flight - fraction, count);
                if (d_pins)
                    apply_beams(wave, pins, first - int64_t(d_delay / 2), echo);
                for (size_t rx = 0; rx < out.size(); ++rx) {
                    const double places = double(tx + rx) - double(senders + out.size() - 2) / 2;
                    const auto path =
                        echo ? std::polar(d_amplitude, M_PI * places * d_sine)
                             : std::polar(0.1, 0.7 * double(tx) + 1.9 * double(rx * tx));
                    const sample gain(path * d_tx_turn[tx] * d_rx_turn[rx]);
                    for (int n = 0; n < count; ++n)
                        out[rx][n] += gain * wave[n];
                }
            }
        }
    }

private:
    //! By a windowed sinc.
    static std::vector<sample>
    delayed(const std::deque<packet>& sent, size_t tx, int64_t first, double delay, int count)
    {
        constexpr int half = 12;
        const auto whole = int64_t(std::floor(delay));
        const int64_t from = first - whole - half, to = from + count + 2 * half;
        std::vector<sample> in(to - from), out(count);
        for (const packet& one : sent) {
            if (one.start >= to)
                break;
            for (int64_t t = std::max(from, one.start); t < std::min(to, one.end()); ++t)
                in[t - from] = one.values[tx][t - one.start];
        }
        for (int k = 0; k < 2 * half; ++k) {
            const double x = k - half + (delay - double(whole));
            const double sinc = x ? std::sin(M_PI * x) / (M_PI * x) : 1;
            const auto tap = float(sinc * (0.5 + 0.5 * std::cos(M_PI * x / half)));
            for (int n = 0; n < count; ++n)
                out[n] += tap * in[n + k];
        }
        return out;
    }

    //! The leakage changes with the beams too, so a wrong beam shows as an echo at no range.
    void apply_beams(std::vector<sample>& wave,
                     const std::map<int64_t, uint32_t>& pins,
                     int64_t first,
                     bool echo) const
    {
        const uint32_t mask = (1u << d_pins) - 1;
        auto next = pins.upper_bound(first);
        for (int64_t n = 0, size = int64_t(wave.size()); n < size; ++next) {
            const uint32_t levels = std::prev(next)->second;
            const uint32_t tx = levels & mask, rx = levels >> d_pins & mask;
            const auto gain = float(echo ? d_beam_gains.at(tx) * d_beam_gains.at(rx)
                                         : 1 + 0.1 * ((3 * tx + 2 * rx) % 7));
            for (; n < size && (next == pins.end() || first + n < next->first); ++n)
                wave[n] *= gain;
            if (next == pins.end())
                break;
        }
    }

    const std::string d_file;
    std::mt19937 d_random;
    std::vector<sample> d_noise = std::vector<sample>(1 << 18);
    std::complex<double> d_tx_turn[4], d_rx_turn[4];
    double d_delay, d_range_m = 0, d_sine = 0, d_amplitude = 0;
    int d_pins = 0;
    std::vector<double> d_beam_gains;
};

} // namespace stand_in
