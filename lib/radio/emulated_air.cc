// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulated_air.h"
#include "dsp/math.h"
#include "dsp/random.h"
#include "dsp/transforms.h"
#include "model/checks.h"

#include <algorithm>
#include <utility>

namespace gr::isac::radio {

using namespace kernels;

namespace {

constexpr double latest_echo_samples = 1 << 16;
constexpr size_t most_kept_samples = 1 << 24;
constexpr int64_t oscillator_draw = 200;
constexpr double passband = 0.41; // of the sample rate, on each side

//! Each side's half of a raised cosine. Fractional delays ring for ever without one.
double roll_off(double frequency)
{
    const double beyond = std::max(std::abs(frequency) - passband, 0.0) / (0.5 - passband);
    return std::cos(pi / 2 * beyond);
}

size_t beam_number(uint32_t gpio, const std::vector<int>& pins)
{
    size_t number = 0;
    for (size_t bit = 0; bit < pins.size(); ++bit)
        number |= size_t(gpio >> (pins[bit] & 31) & 1) << bit;
    return number;
}

channel_settings with_true_carrier(channel_settings scene, double clock_error)
{
    scene.carrier_hz *= 1 + clock_error;
    return scene;
}

hardware_settings with_true_rate(hardware_settings hardware)
{
    hardware.sample_rate_hz *= 1 + hardware.clock_error;
    return hardware;
}

} // namespace

emulated_air::emulated_air(const channel_settings& scene,
                           const hardware_settings& hardware,
                           const std::optional<station_site>& transmitter)
    : d_scene(with_true_carrier(scene, hardware.clock_error), transmitter.value_or(scene)),
      d_hardware(with_true_rate(hardware)), d_shares_oscillator(!transmitter),
      d_tx_channels(hardware.tx_delays_samples.size()),
      d_rx_channels(hardware.rx_delays_samples.size())
{
    const bool digital = hardware.codebook_deg.empty();
    require(d_tx_channels == size_t(digital ? scene.tx_elements : 1) &&
                d_rx_channels == size_t(digital ? scene.rx_elements : 1) &&
                hardware.leakage.size() ==
                    hardware.leakage_delays_s.size() * scene.tx_elements * scene.rx_elements,
            "the emulated hardware does not fit the scene's arrays");
}

emulated_air::spectrum emulated_air::delay_by(double samples) const
{
    spectrum ramp(d_size);
    phase_ramp(0, -samples / d_size, ramp.data(), d_size / 2);
    phase_ramp(samples / 2, -samples / d_size, ramp.data() + d_size / 2, d_size / 2);
    return ramp;
}

signals emulated_air::filters(const std::vector<sample>& taps,
                              const std::vector<double>& delays) const
{
    const size_t length = taps.size() / delays.size();
    signals responses(delays.size(), spectrum(d_size));
    for (size_t channel = 0; channel < delays.size(); ++channel) {
        spectrum& response = responses[channel];
        for (size_t tap = 0; tap < length; ++tap)
            d_code->add_scaled(delay_by(delays[channel] + double(tap) + ringing_samples / 2).data(),
                               taps[channel * length + tap], response.data(), d_size);
        for (int bin = 0; bin < d_size; ++bin)
            response[bin] *=
                float(roll_off(std::remainder(double(bin) / d_size, 1.0)) / std::sqrt(d_size));
    }
    return responses;
}

void emulated_air::prepare(double longest_delay_samples)
{
    const auto& h = d_hardware;
    for (double delay_s : h.leakage_delays_s)
        longest_delay_samples = std::max(longest_delay_samples, delay_s * h.sample_rate_hz);
    for (const auto* delays : {&h.tx_delays_samples, &h.rx_delays_samples})
        longest_delay_samples += *std::max_element(delays->begin(), delays->end());
    d_spread = int(longest_delay_samples) + 2 * ringing_samples;
    const int size = power_of_two_above(std::max(4 * d_spread, 4096));
    if (size == std::exchange(d_size, size))
        return;
    d_forward.emplace(size, -1);
    d_inverse.emplace(size, +1);
    d_analogue.emplace(h, size);
    d_tx_filters = filters(h.tx_taps, h.tx_delays_samples);
    d_rx_filters = filters(h.rx_taps, h.rx_delays_samples);
    d_static.clear();
    d_leakage_delays.clear();
    for (double delay_s : h.leakage_delays_s)
        d_leakage_delays.push_back(delay_by(delay_s * h.sample_rate_hz));
}

void emulated_air::set_beams(uint32_t gpio)
{
    const auto& s = d_scene.settings();
    const auto& angles = d_hardware.codebook_deg;
    const auto beam = [&](const std::vector<int>& pins, int elements) {
        const size_t number = beam_number(gpio, pins);
        const bool stored = number < angles.size();
        return steering_vector(elements, s.spacing_wavelengths,
                               stored ? std::sin(radians(angles[number])) : 0,
                               stored / std::sqrt(elements));
    };
    if (angles.empty())
        return;
    d_tx_beam = with_errors(beam(d_hardware.tx_pins, s.tx_elements), s.tx_errors);
    d_rx_beam = with_receive_errors(beam(d_hardware.rx_pins, s.rx_elements), s.rx_errors);
}

//! What each channel sends towards a direction, or hears from it.
weights emulated_air::towards(double sine, bool transmit) const
{
    const auto& s = d_scene.settings();
    const int elements = transmit ? s.tx_elements : s.rx_elements;
    if (d_hardware.codebook_deg.empty())
        return with_errors(steering_vector(elements, s.spacing_wavelengths, sine),
                           transmit ? s.tx_errors : s.rx_errors);
    const sample gain =
        beam_gain((transmit ? d_tx_beam : d_rx_beam).data(), elements, s.spacing_wavelengths, sine);
    return {transmit ? gain : std::conj(gain)};
}

std::vector<path> emulated_air::paths(scene::sources wanted, const stretch& part, int64_t sample)
{
    const double time_s =
        part.time_s / (1 + d_hardware.clock_error) + double(sample) / d_hardware.sample_rate_hz;
    return d_scene.paths_at({part.frame, time_s, part.frame_start_s, part.empty}, wanted);
}

void emulated_air::add_still(const path& way, signals& pairs) const
{
    const double delay_samples = way.delay_s * d_hardware.sample_rate_hz;
    if (delay_samples > latest_echo_samples)
        return;
    const spectrum delay = delay_by(delay_samples);
    const weights out = towards(way.departure, true), back = towards(way.arrival, false);
    for (size_t pair = 0; pair < pairs.size(); ++pair)
        d_code->add_scaled(
            delay.data(), sample(way.gain) * back[pair / d_tx_channels] * out[pair % d_tx_channels],
            pairs[pair].data(), d_size);
}

const signals& emulated_air::static_response(uint32_t gpio)
{
    if (const auto known = d_static.find(gpio); known != d_static.end())
        return known->second;
    if (d_static.size() * d_rx_channels * d_tx_channels * d_size > most_kept_samples)
        d_static.clear();
    const auto& s = d_scene.settings();
    signals& pairs = d_static[gpio] = signals(d_rx_channels * d_tx_channels, spectrum(d_size));
    const sample* coupling = d_hardware.leakage.data();
    for (const spectrum& delay : d_leakage_delays) {
        weights gains(pairs.size());
        for (int r = 0; r < s.rx_elements; ++r)
            for (int t = 0; t < s.tx_elements; ++t, ++coupling)
                if (d_tx_beam.empty())
                    gains[r * d_tx_channels + t] = *coupling;
                else
                    gains[0] += std::conj(d_rx_beam[r]) * *coupling * d_tx_beam[t];
        for (size_t pair = 0; pair < gains.size(); ++pair)
            d_code->add_scaled(delay.data(), gains[pair], pairs[pair].data(), d_size);
    }
    for (const path& way : d_scene.static_paths())
        add_still(way, pairs);
    return pairs;
}

// The oscillator's time is that of the first transmit channel's mixer.
void emulated_air::radiate(const signals& sent, int64_t first, int count)
{
    const auto& delays = d_hardware.tx_delays_samples;
    for (size_t t = 0; t < d_tx_channels; ++t) {
        sample* block = d_forward->input();
        std::fill(std::copy_n(&sent[t][first], count, block), block + d_size, sample{});
        d_analogue->transmit(t, delays[t] - delays[0], block, count);
        d_radiated[t].resize(d_size);
        d_code->product(d_forward->run(), d_tx_filters[t].data(), d_radiated[t].data(), d_size);
    }
}

//! Passes a spectrum through a receive channel's filter.
void emulated_air::add_to(const spectrum& arriving, size_t channel, const sample* turning)
{
    d_code->product(arriving.data(), d_rx_filters[channel].data(), d_inverse->input(), d_size);
    if (turning)
        d_code->add_product(d_inverse->run(), turning, d_received[channel].data(), d_size);
    else
        d_code->add_scaled(d_inverse->run(), 1.f, d_received[channel].data(), d_size);
}

//! Passes the block through a receive channel's mixer, and adds its samples from `at` on.
void emulated_air::deliver(size_t channel, signals& heard, int64_t at)
{
    const auto& h = d_hardware;
    const size_t taps = h.tx_taps.size() / d_tx_channels + h.rx_taps.size() / d_rx_channels;
    const double own_delay = h.tx_delays_samples[0] + h.rx_delays_samples[channel] +
                             ringing_samples + double(taps) / 2 - 1;
    d_analogue->receive(channel, -own_delay, d_received[channel].data(), d_size);
    const int64_t first = std::max<int64_t>(-at, 0);
    const int count = int(std::min<int64_t>(d_size, int64_t(heard[channel].size()) - at) - first);
    if (count > 0)
        d_code->add_scaled(&d_received[channel][first], 1.f, &heard[channel][at + first], count);
}

void emulated_air::add_mover(const path& way, int count)
{
    const double rate_hz = d_hardware.sample_rate_hz, cycles = way.doppler_hz / rate_hz;
    if (way.delay_s * rate_hz > latest_echo_samples)
        return;
    const weights out = towards(way.departure, true), back = towards(way.arrival, false);
    set_zeros(d_scaled, d_size);
    for (size_t t = 0; t < d_tx_channels; ++t)
        d_code->add_scaled(d_radiated[t].data(), out[t], d_scaled.data(), d_size);
    d_sum.resize(d_size);
    d_code->product(d_scaled.data(), delay_by(way.delay_s * rate_hz).data(), d_sum.data(), d_size);
    // The carrier's phase holds for the block's middle, and turns on either side.
    spectrum turning(d_size);
    phase_ramp(-cycles * (count / 2 + ringing_samples), cycles, turning.data(), d_size);
    for (size_t r = 0; r < d_rx_channels; ++r) {
        set_zeros(d_scaled, d_size);
        d_code->add_scaled(d_sum.data(), back[r] * sample(way.gain), d_scaled.data(), d_size);
        add_to(d_scaled, r, turning.data());
    }
}

void emulated_air::propagate(const signals& sent,
                             const stretch& part,
                             signals& heard,
                             int64_t shift)
{
    double longest = 0;
    const auto changing = paths(scene::sources::all, part, part.first);
    for (const auto* group : {&changing, &d_scene.static_paths()})
        for (const path& way : *group)
            if (const double delay = way.delay_s * d_hardware.sample_rate_hz;
                delay <= latest_echo_samples)
                longest = std::max(longest, delay);
    prepare(longest);
    set_beams(part.gpio);
    d_still = static_response(part.gpio);
    for (const path& way : paths(scene::sources::still, part, 0))
        add_still(way, d_still);
    d_radiated.resize(d_tx_channels);
    d_received.resize(d_rx_channels);

    const int64_t end = part.first + part.count;
    for (int64_t first = part.first; first < end; first += d_size - d_spread) {
        const int count = int(std::min<int64_t>(d_size - d_spread, end - first));
        const int64_t tick = std::llround(part.time_s * d_hardware.sample_rate_hz) + first;
        d_analogue->draw_phases(derive_key(d_scene.settings().seed, {oscillator_draw, tick}));
        radiate(sent, first, count);
        if (!d_shares_oscillator)
            d_analogue->draw_phases(
                derive_key(d_scene.settings().seed, {oscillator_draw, tick, 1}));
        for (size_t r = 0; r < d_rx_channels; ++r) {
            set_zeros(d_sum, d_size);
            for (size_t t = 0; t < d_tx_channels; ++t)
                d_code->add_product(d_radiated[t].data(), d_still[r * d_tx_channels + t].data(),
                                    d_sum.data(), d_size);
            set_zeros(d_received[r], d_size);
            add_to(d_sum, r, nullptr);
        }
        for (const path& way : paths(scene::sources::moving, part, first + count / 2))
            add_mover(way, count);
        for (size_t r = 0; r < d_rx_channels; ++r)
            deliver(r, heard, shift + first - ringing_samples);
    }
}

} // namespace gr::isac::radio
