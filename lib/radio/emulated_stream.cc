// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulated_stream.h"
#include "dsp/random.h"
#include "emulated_air.h"
#include "model/checks.h"
#include "stream/dwell_block.h"

#include <algorithm>

namespace gr::isac::radio {
namespace {

using namespace kernels;

//! With the radio's delay, less than the gap between bursts: so no burst's end is held back.
constexpr int chunk_samples = 2048;
constexpr int longest_latency_samples = 1 << 16, longest_drop_samples = 1 << 13;
enum purpose { noise = 300, latency, overflow, place, length };

gr::io_signature::sptr streams_for(const std::vector<double>& delays)
{
    return sample_streams(int(delays.size()), int(delays.size()));
}

class emulated_stream : public gr::block
{
public:
    emulated_stream(const channel_settings& scene,
                    const hardware_settings& hardware,
                    double frame_period_s,
                    int64_t first_frame)
        : gr::block("emulated_radio",
                    streams_for(hardware.tx_delays_samples),
                    streams_for(hardware.rx_delays_samples)),
          d_air(scene, hardware), d_hardware(hardware), d_seed(scene.seed),
          d_period_s(frame_period_s), d_frame(first_frame), d_tick(start_of(first_frame)),
          d_latency(int(draw(latency, 0) * longest_latency_samples)),
          d_sent(hardware.tx_delays_samples.size()),
          d_heard(hardware.rx_delays_samples.size(),
                  std::vector<sample>(2 * chunk_samples + 2 * scene.cyclic_prefix_samples))
    {
        require_within("the frame period in samples", d_period_s * hardware.sample_rate_hz, 1,
                       1e15);
        set_tag_propagation_policy(TPP_DONT);
        set_min_noutput_items(chunk_samples);
    }

    void forecast(int, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), next_count());
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int have = *std::min_element(available.begin(), available.end());
        int taken = 0, written = 0;
        while (written + chunk_samples <= room && taken + next_count() <= have) {
            if (d_latency > 0) {
                const int count = std::min(d_latency, chunk_samples);
                written += convert(out, written, count, INT64_MIN + (d_latency -= count));
                continue;
            }
            const int count = next_count();
            propagate(in, taken, count);
            written += convert(out, written, count - dropped(count), d_tick);
            for (auto& channel : d_heard)
                std::fill(std::copy(channel.begin() + count, channel.end(), channel.begin()),
                          channel.end(), sample{});
            taken += count;
            d_frame += (d_tick += count) == start_of(d_frame + 1);
        }
        consume_each(taken);
        return written;
    }

private:
    int64_t start_of(int64_t frame) const
    {
        return std::llround(double(frame) * d_period_s * d_hardware.sample_rate_hz);
    }

    //! A chunk lies within one frame, whose targets hold for all of it.
    int next_count() const
    {
        return int(std::min<int64_t>(chunk_samples, start_of(d_frame + 1) - d_tick));
    }

    double draw(int purpose, int64_t frame) const
    {
        return uniform(derive_key(d_seed, {purpose, frame}));
    }

    void propagate(const gr_vector_const_void_star& in, int first, int count)
    {
        bool silent = true;
        for (size_t channel = 0; channel < in.size(); ++channel) {
            const sample* values = static_cast<const sample*>(in[channel]) + first;
            d_sent[channel].assign(values, values + count);
            silent &= std::all_of(values, values + count, [](sample x) { return x == 0.f; });
        }
        if (silent)
            return;
        const stretch part{0,          count,
                           0,          double(d_tick) / d_hardware.sample_rate_hz,
                           d_frame,    double(d_frame) * d_period_s,
                           d_frame < 0};
        d_air.propagate(d_sent, part, d_heard, ringing_samples);
    }

    //! How many of this chunk's last samples an overflow takes.
    int dropped(int count)
    {
        const auto frame_samples = double(start_of(d_frame + 1) - start_of(d_frame));
        const int64_t at = start_of(d_frame) + int64_t(draw(place, d_frame) * frame_samples);
        const bool begins = at >= d_tick && at < d_tick + count &&
                            draw(overflow, d_frame) < d_hardware.overflow_rate;
        if (begins)
            d_dropping += 1 + int(draw(length, d_frame) * longest_drop_samples);
        const int lost = std::min(d_dropping, count);
        d_dropping -= lost;
        return lost;
    }

    int convert(gr_vector_void_star& out, int first, int count, int64_t tick)
    {
        for (size_t channel = 0; channel < out.size(); ++channel) {
            sample* values = static_cast<sample*>(out[channel]) + first;
            vector_path().draw_noise(derive_key(d_seed, {noise, tick, int64_t(channel)}), 0,
                                     float(d_hardware.noise_deviation), values, count);
            vector_path().add_scaled(d_heard[channel].data(), 1.f, values, count);
            quantise(values, count, d_hardware.converter_bits, float(d_hardware.dc_offset));
        }
        return count;
    }

    emulated_air d_air;
    const hardware_settings d_hardware;
    const uint64_t d_seed;
    const double d_period_s;
    int64_t d_frame, d_tick;
    int d_latency, d_dropping = 0;
    signals d_sent, d_heard;
};

} // namespace

gr::block_sptr make_emulated_stream(const channel_settings& scene,
                                    const hardware_settings& hardware,
                                    double frame_period_s,
                                    int64_t first_frame)
{
    return gnuradio::make_block_sptr<emulated_stream>(scene, hardware, frame_period_s, first_frame);
}

} // namespace gr::isac::radio
