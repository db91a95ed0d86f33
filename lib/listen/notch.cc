// SPDX-License-Identifier: GPL-3.0-or-later
#include "notch.h"
#include "dsp/transforms.h"
#include "model/beams.h"
#include "model/measurement.h"

namespace gr::isac::listen {

using namespace kernels;

namespace {

constexpr double beside_resolutions = 0.1, beside_beamwidths = 0.1;

//! The direct path's, and then its bounce's.
std::vector<double> ranges_m(const pair_settings& s)
{
    std::vector<double> ranges;
    pose receiver(s);
    for (int way = 0; way <= int(s.ground_below); ++way, receiver.position_m[2] *= -1)
        ranges.push_back(measurement(s.transmitter_site, receiver, receiver.position_m).range_m);
    return ranges;
}

} // namespace

notch::notch(const pair_settings& s,
             double sine,
             const std::vector<float>& use,
             const transform& to_row)
{
    const int width = int(use.size());
    for (double side : {0.0, -beside_resolutions, beside_resolutions})
        for (double range_m : ranges_m(s)) {
            std::vector<sample> path(width);
            phase_ramp(0, -range_m / s.range_cell_m(1) - side / width, path.data(), width);
            for (int k = 0; k < width; ++k)
                path[k] *= use[k];
            (side == 0 ? d_exact : d_beside)
                .add(to_row(std::move(path)), side == 0 ? nullptr : &d_exact);
        }
    // A bounce comes from below, and so from a little nearer the array's broadside.
    subspace beams;
    const double step = beside_beamwidths / (s.rx_elements * s.spacing_wavelengths);
    for (double own : {sine, sine - std::copysign(step, sine)})
        beams.add(steering_vector(s.rx_elements, s.spacing_wavelengths, own));
    d_beams = beams.axes();
}

void notch::apply(std::vector<sample>& rows) const
{
    d_exact.remove_from(rows);
    if (d_beside.axes().empty())
        return;
    const vector_code& code = vector_path();
    const int width = int(d_beside.axes()[0].size());
    for (const auto& beam : d_beams)
        for (size_t at = 0; at < rows.size(); at += beam.size() * width) {
            std::vector<sample> heard(width);
            for (size_t n = 0; n < beam.size(); ++n)
                code.add_scaled(&rows[at + n * width], std::conj(beam[n]), heard.data(), width);
            std::vector<sample> change = heard;
            d_beside.remove_from(change);
            code.add_scaled(heard.data(), -1.f, change.data(), width);
            for (size_t n = 0; n < beam.size(); ++n)
                code.add_scaled(change.data(), beam[n], &rows[at + n * width], width);
        }
}

double notch::least_range_m(const pair_settings& s, int subcarriers)
{
    return ranges_m(s).back() + skirt * s.range_cell_m(subcarriers);
}

} // namespace gr::isac::listen
