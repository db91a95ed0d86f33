// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_stream.h"
#include "dsp/math.h"
#include "model/checks.h"
#include "stream/station_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::isac::radio {

using namespace kernels;

namespace {

//! Over an even share of the power, in amplitude. Two crossing beams reach √2.
constexpr float largest_weight = 1.5f;
constexpr int64_t longest_dwell_samples = int64_t(1) << 27;

modem_settings modem_of(const sample_stream_settings& given)
{
    check_numerology(given);
    check_arrays(given);
    require_within("subcarriers", given.subcarriers, 1, given.fft_size);
    require_within("symbols_per_frame", given.symbols_per_frame, 1, 1 << 30);
    require_within("frame_period_s", given.frame_period_s, 0, 1e6);
    require_within("power_per_subcarrier_dbm", given.power_per_subcarrier_dbm, -200, 200);
    require_within("backoff_db", given.backoff_db, 0, 100);
    require_within("latency_s", given.latency_s, 0, 100);
    require_within("flush_samples", given.flush_samples, 0, 1 << 24);
    modem_settings modem;
    static_cast<ofdm_numerology&>(modem) = given;
    static_cast<antenna_arrays&>(modem) = given;
    modem.subcarriers = given.subcarriers;
    modem.nr_prefix = given.nr_prefix;
    modem.tx_correction.assign(size_t(given.tx_elements) * given.subcarriers, 1);
    modem.rx_correction.assign(size_t(given.rx_elements) * given.subcarriers, 1);
    check_modem(modem);
    return modem;
}

} // namespace

stream_format::stream_format(const sample_stream_settings& given)
    : modem(modem_of(given)),
      period_samples(
          std::llround(modem.sample_rate_hz() *
                       std::max(given.frame_period_s, given.symbols_per_frame * given.symbol_s()))),
      flush_samples(given.flush_samples ? given.flush_samples
                                        : std::max(4096, 4 * modem.symbol_samples())),
      d_even_weight(std::sqrt(from_db(given.power_per_subcarrier_dbm - 30) / given.tx_elements)),
      d_scale(std::sqrt(from_db(-given.backoff_db) / given.subcarriers) / d_even_weight)
{
}

void stream_format::check(const dwell& header) const
{
    require(!header.cells && header.first_subcarrier >= 0 &&
                int64_t(header.first_subcarrier) + header.subcarriers <= modem.subcarriers,
            "it does not fit the waveform's ", modem.subcarriers, " subcarriers");
    require(header.symbols * modem.symbol_s() * modem.sample_rate_hz() <= longest_dwell_samples &&
                std::abs(header.time_s) * modem.sample_rate_hz() < 1e18 &&
                std::abs(header.frame_start_s.value_or(0)) * modem.sample_rate_hz() < 1e18,
            "it is too long, or too late");
    require(header.ports == (header.weights_applied ? modem.tx_elements : 1) &&
                header.tx_weights.size() == size_t(modem.tx_elements),
            "it must come from a precoder of ", modem.tx_elements, " elements");
}

float stream_format::scale_of(const dwell& header) const
{
    float largest = largest_weight * d_even_weight;
    for (const sample& weight : header.tx_weights)
        largest = std::max(largest, std::abs(weight));
    return d_scale * (largest_weight * d_even_weight / largest);
}

stream_layout::stream_layout(const stream_format& format, bool lock_step)
    : d_format(format), d_lock_step(lock_step)
{
}

int64_t stream_layout::place(const dwell& header)
{
    const modem_settings& s = d_format.modem;
    const int64_t tick = tick_at(s, header.time_s);
    const int64_t frame_tick =
        std::min(tick, tick_at(s, header.frame_start_s.value_or(header.time_s)));
    if (!d_last_tick || tick < *d_last_tick) // A new fusion center counts from frame 0 again.
        d_origin = frame_tick - d_end;
    if (d_between_bursts)
        d_shift =
            std::max<int64_t>(d_end + d_lock_step * d_format.flush_samples - (tick - d_origin), 0);
    const int64_t start = std::max(tick - d_origin + d_shift, d_end);
    d_last_tick = tick;
    d_between_bursts = header.ends_burst;
    d_end = start + samples_of(s, header);
    d_frame_end = start + frame_tick - tick + d_format.period_samples;
    return start;
}

bool follows_lock_step(gr::block& reader)
{
    for (const auto& block : graph::upstream_of(reader))
        if (const auto* own = dynamic_cast<const station_block*>(block.get()))
            if (own->shared().values.count(lock_step_key))
                return true;
    return false;
}

bool has_run_dry(gr::block& reader, int port, int needed)
{
    const auto input = reader.detail()->input(port);
    const gr::thread::scoped_lock held(*input->mutex());
    return input->done() && input->items_available() < needed;
}

} // namespace gr::isac::radio
