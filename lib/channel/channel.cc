// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel.h"
#include "dsp/random.h"
#include "dsp/transforms.h"
#include "model/checks.h"
#include "model/measurement.h"

#include <algorithm>

namespace gr::isac::kernels {

channel::channel(const channel_settings& settings) : d_settings(settings)
{
    check_scene(settings);
}

sample channel::path::at(int symbol, int port, bool beam_per_symbol) const
{
    return sample(gain * turn(cycles_per_symbol * symbol)) * heard[beam_per_symbol ? symbol : port];
}

dwell channel::received(dwell sent) const
{
    const auto& s = d_settings;
    require(!sent.cells && sent.tx_weights.size() == size_t(s.tx_elements) &&
                sent.ports == (sent.weights_applied ? s.tx_elements : 1),
            "the channel needs a precoder of ", s.tx_elements, " elements, but the dwell has ",
            sent.tx_weights.size(), " weights and ", sent.ports, " ports");
    const bool formed =
        !sent.rx_weights.empty() || (sent.stage == stages::scan && s.form_scan_beam);
    sent.ports = formed ? 1 : s.rx_elements;
    check_dwell(sent);
    return sent;
}

void channel::trace(const dwell& sent, int ports)
{
    const auto& s = d_settings;
    const auto echoes = echoes_at(s, sent.frame, middle_s(sent, s), sent.learning);
    const int width = sent.subcarriers;
    d_beam_per_symbol = sent.rx_weights.size() > size_t(s.rx_elements);
    std::vector<weights> beams;
    if (ports < s.rx_elements || !sent.rx_weights.empty())
        for (int m = 0; m < (d_beam_per_symbol ? sent.symbols : 1); ++m)
            beams.push_back(receive_beam(sent, s, m));

    d_ramps.resize(echoes.size() * width);
    d_paths.clear();
    for (const echo& e : echoes) {
        sample* ramp = d_ramps.data() + d_paths.size() * width;
        const double slope = -s.subcarrier_spacing_hz * e.delay_s;
        phase_ramp(slope * sent.first_subcarrier, slope, ramp, width);
        path p{{}, e.doppler_hz * s.symbol_s(), e.sine, {}, ramp};
        p.gain = e.amplitude *
                 turn(-s.carrier_hz * e.delay_s - p.cycles_per_symbol * (sent.symbols - 1) / 2);
        if (!sent.weights_applied)
            p.gain *=
                beam_gain(sent.tx_weights.data(), s.tx_elements, s.spacing_wavelengths, e.sine);
        if (beams.empty())
            p.heard = steering_vector(s.rx_elements, s.spacing_wavelengths, e.sine);
        for (const weights& beam : beams)
            p.heard.push_back(
                std::conj(beam_gain(beam.data(), s.rx_elements, s.spacing_wavelengths, e.sine)));
        d_paths.push_back(std::move(p));
    }
}

void channel::through_beam(
    const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out)
{
    const int width = sent.subcarriers;
    const auto is_still = [&](const path& p) {
        return sent.symbols == 1 || (p.cycles_per_symbol == 0 && !d_beam_per_symbol);
    };
    const bool all_still = std::all_of(d_paths.begin(), d_paths.end(), is_still);
    for (int port = 0; port < ports; ++port) {
        // Still scatterers are summed once a dwell, so clutter costs little.
        d_still.assign(width, {});
        for (const path& p : d_paths)
            if (is_still(p))
                d_code->add_scaled(p.ramp, p.at(0, port, false), d_still.data(), width);
        for (int m = 0; m < sent.symbols; ++m) {
            if (!all_still)
                d_row = d_still;
            for (const path& p : d_paths)
                if (!is_still(p))
                    d_code->add_scaled(p.ramp, p.at(m, port, d_beam_per_symbol), d_row.data(),
                                       width);
            noise.first = (m * ports + port) * width;
            d_code->noisy_product(noise, in + size_t(m) * width,
                                  all_still ? d_still.data() : d_row.data(), out + noise.first,
                                  width);
        }
    }
}

void channel::add_through_elements(const dwell& sent, int ports, const sample* in, sample* out)
{
    const int width = sent.subcarriers;
    auto& radiated = d_still;
    for (const path& p : d_paths) {
        const weights towards =
            steering_vector(sent.ports, d_settings.spacing_wavelengths, -p.sine);
        for (size_t m = 0; m < size_t(sent.symbols); ++m) {
            radiated.assign(width, {});
            for (int n = 0; n < sent.ports; ++n)
                d_code->add_scaled(in + (m * sent.ports + n) * width, towards[n], radiated.data(),
                                   width);
            d_row.assign(width, {});
            d_code->add_product(radiated.data(), p.ramp, d_row.data(), width);
            for (int port = 0; port < ports; ++port)
                d_code->add_scaled(d_row.data(), p.at(m, port, d_beam_per_symbol),
                                   out + (m * ports + port) * width, width);
        }
    }
}

void channel::propagate(const dwell& sent, const sample* in, sample* out)
{
    const auto& s = d_settings;
    const dwell back = received(sent);
    trace(sent, back.ports);
    // Receive beams have unit norm, so a formed beam has the noise of one element.
    const noise_stream noise{dwell_key(s.seed, draw::noise, sent), 0,
                             float(std::sqrt(s.noise_psd_w_per_hz * s.subcarrier_spacing_hz))};
    if (!sent.weights_applied)
        return through_beam(sent, back.ports, noise, in, out);
    d_code->draw_noise(noise.key, 0, noise.deviation, out, int(back.size()));
    add_through_elements(sent, back.ports, in, out);
}

} // namespace gr::isac::kernels
