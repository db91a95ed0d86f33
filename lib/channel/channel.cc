// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel.h"
#include "dsp/random.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

constexpr size_t few_paths = 4; // More are quicker as a product of matrices.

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

channel::term channel::term_of(const dwell& sent, path way, const sample* delay) const
{
    const double cycles_per_symbol = way.doppler_hz * settings().symbol_s();
    way.gain *= turn(-cycles_per_symbol * (sent.symbols - 1) / 2);
    return {cycles_per_symbol, d_beams.gains(settings(), way), delay};
}

bool channel::is_still(const dwell& sent, double doppler) const
{
    return sent.symbols == 1 || (doppler == 0 && !d_beam_per_symbol);
}

//! Makes each row as it is needed, so that the channel itself is never stored.
void channel::through_few(
    const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out)
{
    const int width = sent.subcarriers;
    d_delays.resize(d_paths.size() * width);
    d_terms.clear();
    for (const path& way : d_paths) {
        sample* delay = &d_delays[d_terms.size() * width];
        d_beams.delay(settings(), way, delay);
        d_terms.push_back(term_of(sent, way, delay));
    }
    const auto still = [&](const term& p) { return is_still(sent, p.cycles_per_symbol); };
    const bool all_still = std::all_of(d_terms.begin(), d_terms.end(), still);
    for (int port = 0; port < ports; ++port) {
        // What does not turn from symbol to symbol is summed once a dwell.
        if (const sample* fixed = d_static_rows)
            d_still.assign(fixed + size_t(port) * width, fixed + size_t(port + 1) * width);
        else
            set_zeros(d_still, width);
        for (const term& p : d_terms)
            if (still(p))
                d_code->add_scaled(p.delay, p.gains[port], d_still.data(), width);
        for (int m = 0; m < sent.symbols; ++m) {
            if (!all_still)
                d_row = d_still;
            for (const term& p : d_terms)
                if (!still(p))
                    d_code->add_scaled(p.delay, p.at(m, port, d_beam_per_symbol), d_row.data(),
                                       width);
            noise.first = (m * ports + port) * width;
            d_code->noisy_product(noise, in + size_t(m) * width,
                                  all_still ? d_still.data() : d_row.data(), out + noise.first,
                                  width);
        }
    }
}

void channel::through_many(
    const dwell& sent, int ports, noise_stream noise, const sample* in, sample* out)
{
    const auto& s = settings();
    const size_t width = sent.subcarriers, symbol_size = ports * width;
    const auto turning =
        std::stable_partition(d_paths.begin(), d_paths.end(),
                              [&](const path& way) { return is_still(sent, way.doppler_hz); });
    set_zeros(d_still, symbol_size);
    if (d_static_rows)
        std::copy_n(d_static_rows, symbol_size, d_still.begin());
    const auto to_each_port = [&](const path& way) { return d_beams.gains(s, way); };
    d_sum.add(s, d_beams, {d_paths.begin(), turning}, to_each_port, d_still);

    d_row.resize(sent.symbols * symbol_size);
    for (size_t at = 0; at < d_row.size(); at += symbol_size)
        std::copy_n(d_still.data(), symbol_size, &d_row[at]);
    const auto to_each_row = [&](const path& way) {
        const term p = term_of(sent, way, nullptr);
        weights gains;
        for (int row = 0; row < sent.symbols * ports; ++row)
            gains.push_back(p.at(row / ports, row % ports, d_beam_per_symbol));
        return gains;
    };
    d_sum.add(s, d_beams, {turning, d_paths.end()}, to_each_row, d_row);
    for (noise.first = 0; noise.first < d_row.size(); noise.first += width)
        d_code->noisy_product(noise, in + noise.first / symbol_size * width, &d_row[noise.first],
                              out + noise.first, int(width));
}

void channel::add_through_elements(const dwell& sent, int ports, const sample* in, sample* out)
{
    const auto& s = settings();
    const int width = sent.subcarriers;
    auto& radiated = d_still;
    d_delays.resize(width);
    for (const path& way : d_paths) {
        d_beams.delay(s, way, d_delays.data());
        const term p = term_of(sent, way, d_delays.data());
        const weights towards = with_errors(
            steering_vector(sent.ports, s.spacing_wavelengths, -way.departure), s.tx_errors);
        for (size_t m = 0; m < size_t(sent.symbols); ++m) {
            set_zeros(radiated, width);
            for (int n = 0; n < sent.ports; ++n)
                d_code->add_scaled(in + (m * sent.ports + n) * width, towards[n], radiated.data(),
                                   width);
            d_row.resize(width);
            d_code->product(radiated.data(), p.delay, d_row.data(), width);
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
    d_beams = apertures(s, sent, back.ports);
    d_beam_per_symbol = d_beams.receive.size() > 1;
    d_paths =
        d_scene.paths_at({sent.frame, middle_s(sent, s), frame_start_of(sent), sent.learning});
    const auto& fixed = d_scene.static_paths();
    const bool summed = !fixed.empty() && !sent.weights_applied && !d_beam_per_symbol;
    d_static_rows = summed ? d_static.through(d_scene, d_beams, sent) : nullptr;
    if (!summed)
        d_paths.insert(d_paths.end(), fixed.begin(), fixed.end());

    // Receive beams have unit norm, so a formed beam has the noise of one element.
    const noise_stream noise{dwell_key(s.seed, draw::noise, sent), 0,
                             float(std::sqrt(s.noise_psd_w_per_hz * s.subcarrier_spacing_hz))};
    if (!sent.weights_applied)
        return d_paths.size() > few_paths ? through_many(sent, back.ports, noise, in, out)
                                          : through_few(sent, back.ports, noise, in, out);
    d_code->draw_noise(noise.key, 0, noise.deviation, out, int(back.size()));
    add_through_elements(sent, back.ports, in, out);
}

} // namespace gr::isac::kernels
