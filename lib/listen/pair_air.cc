// SPDX-License-Identifier: GPL-3.0-or-later
#include "pair_air.h"
#include "dsp/random.h"
#include "dsp/transforms.h"
#include "radio/emulated_air.h"
#include "symbol_finder.h"

namespace gr::isac::listen {

using namespace kernels;

namespace {

constexpr int64_t oscillator_draw = 300;

//! The slow phase noise of two oscillators, taken at its worst: each dwell has a phase of its own.
double wander(uint64_t seed, const dwell& sent)
{
    return uniform(derive_key(dwell_key(seed, draw::noise, sent), {oscillator_draw}));
}

//! Delays each symbol by `delay_s(m)`, and turns it by `cycles(m)`. `centre` is at the carrier.
template <class Delay, class Turn>
void retime(const dwell& sent,
            const sample* in,
            double spacing_hz,
            int centre,
            Delay delay_s,
            Turn cycles,
            std::vector<sample>& out)
{
    const size_t width = sent.subcarriers;
    std::vector<sample> ramp(width);
    out.resize(sent.symbols * width);
    for (int m = 0; m < sent.symbols; ++m) {
        const double slope = -spacing_hz * delay_s(m);
        phase_ramp(cycles(m) + slope * (sent.first_subcarrier - centre), slope, ramp.data(),
                   int(width));
        vector_path().product(in + m * width, ramp.data(), &out[m * width], int(width));
    }
}

channel_settings to_each_antenna(channel_settings settings)
{
    settings.form_scan_beam = false;
    return settings;
}

class simulated_air : public pair_air
{
public:
    simulated_air(const channel_settings& listener, const station_site& from, clock_truth clock)
        : d_channel(to_each_antenna(listener), from), d_clock(clock)
    {
    }

    void set_targets(const std::vector<scatterer>& targets) override
    {
        d_channel.set_targets(targets);
    }
    bool has_ended(int64_t frame) const override { return d_channel.has_ended(frame); }

    dwell carry(const dwell& sent, const sample* symbols, std::vector<sample>& out) override
    {
        const auto& s = d_channel.settings();
        const auto delay_s = [&](int m) { return d_clock.at(sent, (m + 0.5) * s.symbol_s()); };
        const auto cycles = [&](int m) { return wander(s.seed, sent) - s.carrier_hz * delay_s(m); };
        retime(sent, symbols, s.subcarrier_spacing_hz, s.carrier_subcarrier, delay_s, cycles,
               d_late);
        const dwell received = d_channel.received(sent);
        out.resize(std::max(out.size(), received.size()));
        d_channel.propagate(sent, d_late.data(), out.data());
        return received;
    }

private:
    channel d_channel;
    const clock_truth d_clock;
    std::vector<sample> d_late;
};

class emulated_radios : public pair_air
{
public:
    emulated_radios(const channel_settings& listener,
                    const station_site& from,
                    clock_truth clock,
                    const radio::modem_settings& modem,
                    const radio::hardware_settings& hardware)
        : d_timing(to_each_antenna(listener), from), d_air(listener, hardware, from),
          d_clock(clock), d_modem(modem), d_hardware(hardware), d_modulator(modem), d_finder(modem)
    {
    }

    void set_targets(const std::vector<scatterer>&) override {} // As on the station's own radio.
    bool has_ended(int64_t frame) const override { return d_timing.has_ended(frame); }

    dwell carry(const dwell& sent, const sample* symbols, std::vector<sample>& out) override
    {
        const auto& s = d_modem;
        const double rate_hz = s.sample_rate_hz();
        const uint64_t seed = d_timing.settings().seed;
        const int64_t whole = std::llround(d_clock.at(sent, 0) * rate_hz);
        const auto delay_s = [&](int m) {
            return d_clock.at(sent, (m + 0.5) * s.symbol_s()) - double(whole) / rate_hz;
        };
        retime(
            sent, symbols, s.subcarrier_spacing_hz, s.subcarriers / 2, delay_s,
            [&](int) { return wander(seed, sent); }, d_late);
        const int64_t length = radio::samples_of(s, sent);
        d_sent.assign(s.tx_elements, std::vector<sample>(length));
        for (int m = 0; m < sent.symbols; ++m)
            d_modulator.write(sent, m, &d_late[size_t(m) * sent.subcarriers], d_sent, 0);

        const auto [first, count] = d_finder.capture_for(sent);
        d_arrived.assign(s.rx_elements, std::vector<sample>(count));
        if (std::abs(whole - first) < count)
            d_air.propagate(
                d_sent, {0, length, 0, sent.time_s, sent.frame, *sent.frame_start_s, sent.learning},
                d_arrived, whole - first);
        d_late.resize(count);
        phase_ramp(0, -d_clock.error * s.carrier_hz / rate_hz, d_late.data(), int(count));
        d_heard.resize(s.rx_elements);
        for (int64_t antenna = 0; antenna < s.rx_elements; ++antenna) {
            auto& own = d_heard[antenna];
            own.resize(count);
            const noise_stream noise{derive_key(dwell_key(seed, draw::noise, sent), {antenna}), 0,
                                     float(d_hardware.noise_deviation)};
            vector_path().noisy_product(noise, d_arrived[antenna].data(), d_late.data(), own.data(),
                                        int(count));
            radio::quantise(own.data(), count, d_hardware.converter_bits,
                            float(d_hardware.dc_offset));
        }
        const dwell received = d_timing.received(sent);
        out.resize(std::max(out.size(), received.size()));
        d_finder.read(sent, symbols, d_heard, out.data());
        return received;
    }

private:
    channel d_timing; //!< only for its frames' times
    radio::emulated_air d_air;
    const clock_truth d_clock;
    const radio::modem_settings d_modem;
    const radio::hardware_settings d_hardware;
    radio::modulator d_modulator;
    symbol_finder d_finder;
    std::vector<sample> d_late;
    radio::signals d_sent, d_arrived, d_heard;
};

} // namespace

std::unique_ptr<pair_air> make_simulated_air(const channel_settings& listener,
                                             const station_site& transmitter,
                                             const clock_truth& clock)
{
    return std::make_unique<simulated_air>(listener, transmitter, clock);
}

std::unique_ptr<pair_air> make_emulated_air(const channel_settings& listener,
                                            const station_site& transmitter,
                                            const clock_truth& clock,
                                            const radio::modem_settings& modem,
                                            const radio::hardware_settings& hardware)
{
    radio::check_modem(modem);
    return std::make_unique<emulated_radios>(listener, transmitter, clock, modem, hardware);
}

} // namespace gr::isac::listen
