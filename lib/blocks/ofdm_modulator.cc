// SPDX-License-Identifier: GPL-3.0-or-later
#include "model/checks.h"
#include "radio/sample_stream.h"
#include "stream/dwell_block.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <utility>

namespace gr::isac {
namespace {

using namespace radio;
using host_clock = std::chrono::steady_clock;

//! The zeros after the last frame are at least so many, for delays that keep a stream's length.
constexpr int64_t tail_samples = 1 << 15;
constexpr int64_t most_padding = 1 << 24;
constexpr std::chrono::milliseconds lock_step_patience{50}, free_patience{1000};

class ofdm_modulator_impl : public ofdm_modulator, public station_block
{
public:
    explicit ofdm_modulator_impl(const sample_stream_settings& settings)
        : gr::block("ofdm_modulator",
                    sample_streams(1, 1),
                    sample_streams(settings.tx_elements, settings.tx_elements)),
          station_block(shared_part(settings, signal_keys())), d_format(settings),
          d_modulator(d_format.modem), d_input(*this, *d_logger, 0)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_blkd_input_timer_value(lock_step_patience.count());
        const int longest = 2 * d_format.modem.symbol_samples(); // NR's prefix is less than that.
        set_min_noutput_items(longest);
        for (int channel = 0; channel < settings.tx_elements; ++channel)
            set_min_output_buffer(channel, std::max(4 * longest, 1 << 16));
    }

    bool start() override
    {
        d_input.reset();
        d_layout.reset();
        d_takers.clear();
        d_start.reset();
        d_written = d_zeros_until = d_slip = 0;
        d_ending = false;
        return station_block::start();
    }

    // The scheduler calls this whenever its timer wakes the block.
    void forecast(int, gr_vector_int& needed) override
    {
        if (d_layout && !d_start && d_written >= d_zeros_until)
            pad_if_awaited();
        const bool busy = d_start || d_written < d_zeros_until;
        needed[0] = busy || has_run_dry(*this, 0, d_input.needs()) ? 0 : d_input.needs();
    }

private:
    int work(int room,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        if (!d_layout)
            look_around();
        const int64_t first = d_written, last = first + room;
        const uint64_t read = nitems_read(0);
        while (write_zeros(out, first, last)) {
            const int taken = int(nitems_read(0) - read);
            if (!d_input.gather(static_cast<const sample*>(in[0]) + taken, available[0] - taken))
                break;
            if (!d_start)
                begin_dwell();
            else if (!write_symbol(out, first, last))
                break;
        }
        if (d_written > first || d_start || !has_run_dry(*this, 0, d_input.needs()))
            return int(d_written - first);
        if (std::exchange(d_ending, true) || !d_written)
            return WORK_DONE;
        d_zeros_until = d_slip + std::max(d_layout->frame_end(), d_layout->end() + tail_samples);
        return 0;
    }

    void look_around()
    {
        d_layout.emplace(d_format, follows_lock_step(*this));
        for (const auto& block : graph::joined_to({cast_to_block_sptr(to_basic_block())}))
            if (auto taker = std::dynamic_pointer_cast<sample_taker>(block))
                d_takers.push_back(taker);
    }

    //! A long delay, or dropped samples, can leave the demodulator short when no dwell is to come.
    void pad_if_awaited()
    {
        std::optional<int64_t> starved;
        for (const auto& each : d_takers)
            if (const auto taker = each.lock(); taker && !starved)
                starved = taker->starved_at();
        const auto now = host_clock::now();
        if (!starved || starved != std::exchange(d_starved_at, starved))
            d_starved_since = now;
        if (now < d_starved_since + (d_layout->lock_step() ? lock_step_patience : free_patience))
            return;
        d_padding = std::min(4 * d_padding, most_padding);
        d_zeros_until = d_written + d_padding;
        d_starved_since = now;
    }

    //! False if the output is full before the zeros end.
    bool write_zeros(gr_vector_void_star& out, int64_t first, int64_t last)
    {
        const int64_t count = std::max<int64_t>(std::min(d_zeros_until, last) - d_written, 0);
        for (void* channel : out)
            std::fill_n(static_cast<sample*>(channel) + (d_written - first), count, sample{});
        d_written += count;
        return d_written >= d_zeros_until;
    }

    void begin_dwell()
    {
        try {
            d_format.check(d_input.header());
        } catch (const std::invalid_argument& error) {
            d_logger->error("did not send a dwell: {}", error.what());
            return d_input.release();
        }
        const int64_t planned = d_layout->place(d_input.header());
        d_slip = std::max(d_slip, d_written - planned);
        d_start = d_zeros_until = planned + d_slip;
        d_symbol = 0;
        d_padding = d_format.flush_samples;
        d_starved_at.reset();
    }

    bool write_symbol(gr_vector_void_star& out, int64_t first, int64_t last)
    {
        const modem_settings& s = d_format.modem;
        const dwell& header = d_input.header();
        const int prefix = place_of(s, header, d_symbol).prefix, length = prefix + s.fft_size;
        if (d_written + length > last)
            return false;
        const sample* values = d_input.samples() + d_symbol * (header.size() / header.symbols);
        const float scale = d_format.scale_of(header);
        for (size_t channel = 0; channel < out.size(); ++channel) {
            const sample* body = d_modulator.symbol(header, values, channel, scale);
            sample* place = static_cast<sample*>(out[channel]) + (d_written - first);
            std::copy_n(body, s.fft_size, std::copy_n(body + s.fft_size - prefix, prefix, place));
            if (!std::isfinite(std::norm(body[0])) || largest_part(body, s.fft_size) > 1)
                limit(place, length);
        }
        d_written += length;
        if (++d_symbol < header.symbols) {
            d_zeros_until = *d_start + place_of(s, header, d_symbol).start;
            return true;
        }
        if (header.ends_burst && d_layout->lock_step())
            d_zeros_until = d_written + d_format.flush_samples;
        d_start.reset();
        d_input.release();
        return true;
    }

    //! A converter would wrap around where this clips.
    void limit(sample* values, int count)
    {
        float* parts = reinterpret_cast<float*>(values);
        for (int i = 0; i < 2 * count; ++i)
            parts[i] = std::isfinite(parts[i]) ? std::clamp(parts[i], -1.f, 1.f) : 0;
        if (++d_limited; (d_limited & (d_limited - 1)) == 0)
            d_logger->warn("symbols that were over full scale, or not finite: {} so far. Raise "
                           "radio.backoff_db.",
                           d_limited);
    }

    const stream_format d_format;
    modulator d_modulator;
    dwell_reader d_input;
    std::optional<stream_layout> d_layout;
    std::optional<int64_t> d_start; //!< of the dwell that is going out
    int d_symbol = 0;
    int64_t d_written = 0, d_zeros_until = 0, d_limited = 0;
    int64_t d_slip = 0; //!< how much later than the layout padding has made the stream
    bool d_ending = false;

    std::vector<std::weak_ptr<sample_taker>> d_takers;
    std::optional<int64_t> d_starved_at;
    host_clock::time_point d_starved_since;
    int64_t d_padding = 0;
};

} // namespace

ofdm_modulator::sptr ofdm_modulator::make(const sample_stream_settings& settings)
{
    kernels::check_arrays(settings);
    return gnuradio::make_block_sptr<ofdm_modulator_impl>(settings);
}

} // namespace gr::isac
