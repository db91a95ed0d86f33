// SPDX-License-Identifier: GPL-3.0-or-later
#include "static_response.h"

namespace gr::isac::kernels {

namespace {
constexpr size_t most_kept_samples = 1 << 24;
} // namespace

bool static_response::pairs_cover(const apertures& beams) const
{
    const int64_t skipped = int64_t(beams.first_subcarrier) - d_band.first_subcarrier;
    return skipped >= 0 && skipped + beams.subcarriers <= d_band.subcarriers;
}

void static_response::sum_pairs(const scene& world, const apertures& beams)
{
    const auto& s = world.settings();
    d_band.first_subcarrier = beams.first_subcarrier;
    d_band.subcarriers = beams.subcarriers;
    set_zeros(d_pairs, size_t(s.rx_elements) * s.tx_elements * beams.subcarriers);
    const auto gains_of = [&](const path& way) {
        const weights out = steering_vector(s.tx_elements, s.spacing_wavelengths, -way.departure);
        const weights back = steering_vector(s.rx_elements, s.spacing_wavelengths, way.arrival);
        weights gains(out.size() * back.size());
        for (size_t r = 0; r < back.size(); ++r)
            d_code->add_scaled(out.data(), sample(way.gain) * back[r], &gains[r * out.size()],
                               s.tx_elements);
        return gains;
    };
    d_sum.add(s, d_band, world.static_paths(), gains_of, d_pairs);
}

void static_response::combine_pairs(const channel_settings& s,
                                    const apertures& beams,
                                    std::vector<sample>& rows) const
{
    const bool formed = !beams.receive.empty();
    const weights elements = with_errors(weights(s.rx_elements, 1), s.rx_errors);
    const sample* first = &d_pairs[beams.first_subcarrier - d_band.first_subcarrier];
    for (size_t r = 0; r < elements.size(); ++r) {
        const sample heard = formed ? std::conj(beams.receive[0][r]) : elements[r];
        weights gains = beams.transmit;
        for (sample& gain : gains)
            gain *= heard;
        d_code->combine(
            {first + r * s.tx_elements * d_band.subcarriers, s.tx_elements, d_band.subcarriers},
            gains.data(), {&rows[formed ? 0 : r * beams.subcarriers], 1, 0}, beams.subcarriers);
    }
}

const sample*
static_response::through(const scene& world, const apertures& beams, const dwell& sent)
{
    const auto& s = world.settings();
    const size_t width = beams.subcarriers, ports = beams.receive.empty() ? s.rx_elements : 1;
    std::vector<sample>* rows = &d_rows;
    if (sent.stage == stages::scan && sent.count * ports * width <= most_kept_samples) {
        direction& known = d_directions[sent.index];
        if (known.beams == beams)
            return known.sum.data();
        known.beams = beams;
        rows = &known.sum;
    }

    // The pairs cost as much as so many rows by path. Probes will ask for more than that.
    const size_t pairs = size_t(s.rx_elements) * s.tx_elements;
    const bool pairs_pay = world.static_paths().size() * ports > pairs;
    const bool pairs_due = sent.stage == stages::probe || d_rows_by_path >= int64_t(pairs);
    if (pairs_pay && pairs_due && !pairs_cover(beams) && pairs * width <= most_kept_samples) {
        sum_pairs(world, beams);
        d_rows_by_path = 0;
    }
    set_zeros(*rows, ports * width);
    if (pairs_pay && pairs_cover(beams)) {
        combine_pairs(s, beams, *rows);
    } else {
        const auto gains_of = [&](const path& way) { return beams.gains(s, way); };
        d_sum.add(s, beams, world.static_paths(), gains_of, *rows);
        d_rows_by_path += ports;
    }
    return rows->data();
}

} // namespace gr::isac::kernels
