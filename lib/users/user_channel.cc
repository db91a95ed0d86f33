// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_channel.h"
#include "dsp/random.h"
#include "dsp/transforms.h"
#include "model/checks.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::isac::users {

using namespace kernels;

namespace {
constexpr double least_path_power = 1e-7; //!< against the strongest
constexpr int symbols_after_a_scan = 6, latest_path_symbols = 4;
} // namespace

user_channel::user_channel(const channel_settings& s, const station_site& station, double ppm)
    : d_scene(s, station), d_clock_error(ppm / 1e6),
      d_rate_hz(s.fft_size * s.subcarrier_spacing_hz),
      d_length(s.fft_size + s.cyclic_prefix_samples), d_step(d_length * (1 + d_clock_error)),
      d_fft(s.fft_size, +1)
{
    require_within("clock_error_ppm", ppm, -1000, 1000);
    require_within("rx_elements", s.rx_elements, 1, 1);
}

void user_channel::begin_scan(const dwell& sent)
{
    d_frame = sent.frame;
    d_scan_start_s = sent.time_s;
    const double chance = uniform(derive_key(settings().seed, {sent.frame}));
    d_scan_start = double(d_released) + (1 + chance) * d_step;
}

//! By their delay after the first, in samples. Each path's own delay then counts from that.
std::map<int, user_channel::cluster> user_channel::clusters_of(const dwell& sent,
                                                               const apertures& beam)
{
    const auto& s = settings();
    auto paths = d_scene.paths_at(
        {sent.frame, middle_s(sent, s), sent.frame_start_s.value_or(sent.time_s), false});
    paths.insert(paths.end(), d_scene.static_paths().begin(), d_scene.static_paths().end());
    double strongest = 0, first_s = HUGE_VAL;
    for (path& way : paths) {
        way.gain = beam.gains(s, way)[0];
        strongest = std::max(strongest, std::norm(way.gain));
        first_s = std::min(first_s, way.delay_s);
    }
    const int spread = std::max(s.cyclic_prefix_samples, d_length / 16) + 1;
    std::map<int, cluster> clusters;
    for (path way : paths) {
        const double late = (way.delay_s - first_s) * d_rate_hz;
        if (std::norm(way.gain) <= least_path_power * strongest ||
            late > latest_path_symbols * d_length)
            continue;
        const int start = int(late) / spread * spread;
        way.delay_s = (late - start) / d_rate_hz;
        (way.doppler_hz == 0 ? clusters[start].still : clusters[start].moving).push_back(way);
    }
    return clusters;
}

//! Adds the symbol whose subcarriers are in d_row, with its prefix from `start` on.
void user_channel::add_symbol(const dwell& sent, double start)
{
    const auto& s = settings();
    const int size = s.fft_size, width = sent.subcarriers;
    const int lowest = sent.first_subcarrier - s.carrier_subcarrier;
    const double first = std::ceil(start), early = (first - start) / size;
    phase_ramp(early * lowest, early, d_ramp.data(), width);
    volk_32fc_x2_multiply_32fc(d_row.data(), d_row.data(), d_ramp.data(), width);
    const int below = std::clamp(-lowest, 0, width);
    if (below)
        std::copy_n(d_row.begin(), below, d_fft.input() + size + lowest);
    std::copy(d_row.begin() + below, d_row.end(), d_fft.input() + std::max(lowest, 0));
    const sample* symbol = d_fft.run();

    size_t place = size_t(int64_t(first) - d_released);
    const size_t end = size_t(int64_t(std::ceil(start + d_step)) - d_released);
    d_open.resize(std::max(d_open.size(), end));
    for (int from = (size - s.cyclic_prefix_samples) % size; place < end; from = 0) {
        const int count = int(std::min<size_t>(size - from, end - place));
        vector_path().add_scaled(symbol + from, 1.f, &d_open[place], count);
        place += count;
    }
}

void user_channel::add(const dwell& sent,
                       const apertures& beam,
                       const cluster& paths,
                       double start,
                       const sample* symbols)
{
    const auto& s = settings();
    const size_t width = sent.subcarriers;
    std::vector<sample> still(width), moving(paths.moving.empty() ? 0 : sent.size());
    d_sum.add(
        s, beam, paths.still, [](const path& way) { return weights{sample(way.gain)}; }, still);
    const auto in_each_symbol = [&](const path& way) {
        weights gains;
        for (int m = 0; m < sent.symbols; ++m)
            gains.emplace_back(
                way.gain * turn(way.doppler_hz * s.symbol_s() * (m - (sent.symbols - 1) / 2.0)));
        return gains;
    };
    d_sum.add(s, beam, paths.moving, in_each_symbol, moving);
    for (int m = 0; m < sent.symbols; ++m, symbols += width) {
        d_row = still;
        if (!moving.empty())
            vector_path().add_scaled(&moving[m * width], 1.f, d_row.data(), int(width));
        volk_32fc_x2_multiply_32fc(d_row.data(), d_row.data(), symbols, width);
        add_symbol(sent, start + m * d_step);
    }
}

//! Takes the samples so far through the oscillator, and adds the noise.
std::vector<sample> user_channel::release(int64_t until)
{
    const auto& s = settings();
    const int count = int(until - d_released);
    d_open.resize(std::max<size_t>(d_open.size(), count));
    const double offset_cycles = -d_clock_error * s.carrier_hz / d_rate_hz;
    d_ramp.resize(count);
    phase_ramp(offset_cycles * double(d_released), offset_cycles, d_ramp.data(), count);
    const noise_stream noise{derive_key(s.seed, {int64_t(draw::noise), d_pieces++}), 0,
                             float(std::sqrt(s.noise_psd_w_per_hz * d_rate_hz))};
    std::vector<sample> heard(count);
    vector_path().noisy_product(noise, d_open.data(), d_ramp.data(), heard.data(), count);
    d_open.erase(d_open.begin(), d_open.begin() + count);
    d_released = until;
    return heard;
}

std::vector<sample> user_channel::hear(const dwell& sent, const sample* symbols)
{
    const auto& s = settings();
    if (sent.stage != stages::scan || sent.learning || sent.lost)
        return {};
    require(!sent.cells && sent.ports == 1 && !sent.weights_applied &&
                sent.tx_weights.size() == size_t(s.tx_elements),
            "a user's channel needs a precoder of ", s.tx_elements,
            " elements, without per_element");
    const int lowest = sent.first_subcarrier - s.carrier_subcarrier;
    require(2 * lowest >= -s.fft_size && 2 * (lowest + sent.subcarriers - 1) <= s.fft_size &&
                sent.subcarriers <= s.fft_size &&
                (sent.symbols + symbols_after_a_scan) * d_step < max_dwell_samples,
            "the dwell does not fit the user's waveform");
    const auto start_of = [&] {
        return d_scan_start + std::round((sent.time_s - d_scan_start_s) / s.symbol_s()) * d_step;
    };
    // A dwell that does not follow the last one is of a scan that began again.
    if (sent.frame != d_frame || !(std::abs(start_of() - double(d_released) - 1) < 2))
        begin_scan(sent);
    const double start = start_of();

    dwell plain = sent;
    plain.rx_weights.clear();
    const apertures beam(s, plain, 1);
    d_ramp.resize(sent.subcarriers);
    std::fill_n(d_fft.input(), s.fft_size, sample{});
    for (const auto& [late, paths] : clusters_of(sent, beam))
        add(sent, beam, paths, start + late, symbols);
    const int pause = sent.index + 1 == sent.count ? symbols_after_a_scan : 0;
    return release(int64_t(start + (sent.symbols + pause) * d_step) - 1);
}

} // namespace gr::isac::users
