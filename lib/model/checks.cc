// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"

#include <cmath>

namespace gr::isac::kernels {

namespace {
void check_vector(const char* name, const vector2& value)
{
    for (double part : value)
        require_within(name, part, -1e9, 1e9);
}
} // namespace

void require_within(const char* name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " is ", value, ", but must be from ", low, " to ",
            high);
}

int choose(const char* name, const std::string& value, std::initializer_list<const char*> choices)
{
    int place = 0;
    std::string listed;
    for (const char* choice : choices) {
        if (value == choice)
            return place;
        listed += (place++ ? ", " : "") + std::string(choice);
    }
    throw std::invalid_argument(std::string(name) + " is '" + value + "', but must be one of " +
                                listed);
}

void check_numerology(const ofdm_numerology& ofdm)
{
    require_within("carrier_hz", ofdm.carrier_hz, 1e3, 1e14);
    require_within("subcarrier_spacing_hz", ofdm.subcarrier_spacing_hz, 1e-3, 1e11);
    require_within("fft_size", ofdm.fft_size, 2, max_transform);
    require_within("cyclic_prefix_samples", ofdm.cyclic_prefix_samples, 0, ofdm.fft_size);
    require_within("symbol_period_s", ofdm.symbol_period_s, 0, 1e6);
}

void check_arrays(const antenna_arrays& arrays)
{
    require_within("tx_elements", arrays.tx_elements, 1, max_elements);
    require_within("rx_elements", arrays.rx_elements, 1, max_elements);
    require_within("spacing_wavelengths", arrays.spacing_wavelengths, 1e-3, 100);
}

void check_site(const station_site& site)
{
    check_vector("position_m", site.position_m);
    require_within("heading_deg", site.heading_deg, -1e6, 1e6);
    require_within("height_m", site.height_m, -1e9, 1e9);
    require_within("range_offset_m", site.range_offset_m, -1e6, 1e6);
}

void check_region(const region& area)
{
    require_within("a region's points", area.points, 1, 4001);
    require_within("a region's step_m", area.step_m, 1e-9, 1e6);
    require_within("a region's time_s", area.time_s, -1e12, 1e12);
    require_within("a region's height_m", area.height_m, -1e9, 1e9);
    check_vector("a region's centre_m", area.centre_m);
    check_vector("a region's velocity_mps", area.velocity_mps);
}

void check_dwell(const dwell& header)
{
    choose("a dwell's stage", header.stage, {stages::scan, stages::refine, stages::probe});
    require_within("a dwell's count", header.count, 1, 1 << 20);
    require_within("a dwell's index", header.index, 0, header.count - 1);
    require_within("a dwell's time_s", header.time_s, -1e12, 1e12);
    require_within("a dwell's symbols", header.symbols, 1, 1 << 20);
    require_within("a dwell's ports", header.ports, 1, max_elements);
    require_within("a dwell's subcarriers", header.subcarriers, 1, max_transform);
    require_within("a dwell's cells", header.cells, 0, max_transform);
    require_within("a dwell's angle_deg", header.angle_deg, -180, 180);
    require_within("a dwell's background_noise", header.background_noise, 0, 1e9);
    require_within("a dwell's frame_start_s", header.frame_start_s.value_or(0), -1e12, 1e12);
    require_within("a dwell's redundancy", header.redundancy, 1, 1e9);
    require_within("a dwell's size", double(header.size()), 1, max_dwell_samples);
    require(header.stage != stages::refine || header.region, "a refine dwell needs a region");
    if (header.region)
        check_region(*header.region);
}

void check_pair(const dwell& sent, const dwell& received)
{
    require(sent.ports == 1 && !sent.weights_applied && !sent.cells,
            "the first input must be the symbols from before the precoder");
    require(!received.cells && sent.symbols == received.symbols &&
                sent.subcarriers == received.subcarriers,
            "sent ", sent.symbols, " symbols of ", sent.subcarriers, " subcarriers, but received ",
            received.symbols, " of ", received.row_size());
}

} // namespace gr::isac::kernels
