// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel.h"
#include "dsp/random.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

double frame_start_of(const dwell& header)
{
    return header.frame_start_s.value_or(header.time_s);
}

} // namespace

sample channel::term::at(int symbol, int port, bool beam_per_symbol) const
{
    return sample(turn(cycles_per_symbol * symbol)) * gains[beam_per_symbol ? symbol : port];
}

dwell channel::received(dwell sent) const
{
    const auto& s = settings();
    require(!sent.cells && sent.tx_weights.size() == size_t(s.tx_elements) &&
                sent.ports == (sent.weights_applied ? s.tx_elements : 1),
            "the channel needs a precoder of ", s.tx_elements, " elements, but the dwell has ",
            sent.tx_weights.size(), " weights and ", sent.ports, " ports");
    require(!has_ended(sent.frame), "the paths end before frame ", sent.frame);
    const bool formed =
        !sent.rx_weights.empty() || (sent.stage == stages::scan && s.form_scan_beam);
    sent.ports = formed ? 1 : s.rx_elements;
    check_dwell(sent);
    if (s.paths && sent.frame >= 0) {
        const double into_frame_s = sent.time_s - frame_start_of(sent);
        sent.frame_start_s = s.paths->time_s[sent.frame];
        sent.time_s = *sent.frame_start_s + into_frame_s;
    }
    return sent;
}

void channel::trace(const dwell& sent, int ports)
{
    const auto& s = settings();
    const apertures beams(s, sent, ports);
    d_beam_per_symbol = beams.receive.size() > 1;
    auto paths =
        d_scene.paths_at({sent.frame, middle_s(sent, s), frame_start_of(sent), sent.learning});
    const auto& fixed = d_scene.static_paths();
    const bool summed = !fixed.empty() && !sent.weights_applied && !d_beam_per_symbol;
    d_static_rows = summed ? d_static.through(d_scene, beams, sent) : nullptr;
    if (!summed)
        paths.insert(paths.end(), fixed.begin(), fixed.end());

    const size_t width = sent.subcarriers;
    require(paths.size() * width <= max_dwell_samples, paths.size(),
            " paths are too many for a dwell of ", width, " subcarriers");
    d_delays.resize(paths.size() * width);
    d_terms.clear();
    for (path& way : paths) {
        sample* delay = &d_delays[d_terms.size() * width];
        beams.delay(s, way, delay);
        const double cycles_per_symbol = way.doppler_hz * s.symbol_s();
        way.gain *= turn(-cycles_per_symbol * (sent.symbols - 1) / 2);
        d_terms.push_back({cycles_per_symbol, way.departure, beams.gains(s, way), delay});
    }
}

void channel::through_beam(
    const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out)
{
    const int width = sent.subcarriers;
    const auto is_still = [&](const term& p) {
        return sent.symbols == 1 || (p.cycles_per_symbol == 0 && !d_beam_per_symbol);
    };
    const bool all_still = std::all_of(d_terms.begin(), d_terms.end(), is_still);
    for (int port = 0; port < ports; ++port) {
        // What does not turn from symbol to symbol is summed once a dwell.
        if (const sample* fixed = d_static_rows)
            d_still.assign(fixed + size_t(port) * width, fixed + size_t(port + 1) * width);
        else
            d_still.assign(width, {});
        for (const term& p : d_terms)
            if (is_still(p))
                d_code->add_scaled(p.delay, p.gains[port], d_still.data(), width);
        for (int m = 0; m < sent.symbols; ++m) {
            if (!all_still)
                d_row = d_still;
            for (const term& p : d_terms)
                if (!is_still(p))
                    d_code->add_scaled(p.delay, p.at(m, port, d_beam_per_symbol), d_row.data(),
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
    const auto& s = settings();
    const int width = sent.subcarriers;
    auto& radiated = d_still;
    for (const term& p : d_terms) {
        const weights towards = with_errors(
            steering_vector(sent.ports, s.spacing_wavelengths, -p.departure), s.tx_errors);
        for (size_t m = 0; m < size_t(sent.symbols); ++m) {
            radiated.assign(width, {});
            for (int n = 0; n < sent.ports; ++n)
                d_code->add_scaled(in + (m * sent.ports + n) * width, towards[n], radiated.data(),
                                   width);
            d_row.assign(width, {});
            d_code->add_product(radiated.data(), p.delay, d_row.data(), width);
            for (int port = 0; port < ports; ++port)
                d_code->add_scaled(d_row.data(), p.at(m, port, d_beam_per_symbol),
                                   out + (m * ports + port) * width, width);
        }
    }
}

void channel::propagate(const dwell& sent, const sample* in, sample* out)
{
    const auto& s = settings();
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
