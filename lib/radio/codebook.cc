// SPDX-License-Identifier: GPL-3.0-or-later
#include "codebook.h"
#include "dsp/math.h"
#include "model/beams.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::radio {

std::vector<beam_pair> steer_by_codebook(const modem_settings& s, dwell& header)
{
    const auto& angles = s.codebook_deg;
    const int entries = int(angles.size());
    std::vector<int> by_angle(entries);
    std::iota(by_angle.begin(), by_angle.end(), 0);
    std::stable_sort(by_angle.begin(), by_angle.end(),
                     [&](int a, int b) { return angles[a] < angles[b]; });
    const double wanted_deg =
        header.stage == stages::probe ? angles[header.index % entries] : header.angle_deg;
    const auto nearest = std::min_element(by_angle.begin(), by_angle.end(), [&](int a, int b) {
        return std::abs(angles[a] - wanted_deg) < std::abs(angles[b] - wanted_deg);
    });
    const auto beam = [&](int entry, int elements, double norm) {
        return kernels::steering_vector(elements, s.spacing_wavelengths,
                                        std::sin(kernels::radians(angles[entry])),
                                        norm / std::sqrt(elements));
    };
    header.angle_deg = angles[*nearest];
    header.tx_weights = beam(*nearest, s.tx_elements, s.beam_amplitude);

    const bool scan = header.stage == stages::scan;
    const int spread = scan ? 1 : std::min({s.receive_beams, header.symbols, entries});
    const int first = std::clamp(int(nearest - by_angle.begin()) - spread / 2, 0, entries - spread);
    std::vector<beam_pair> beams;
    header.rx_weights.clear();
    for (int m = 0; m < header.symbols; ++m) {
        beams.push_back({*nearest, by_angle[first + m * spread / header.symbols]});
        if (scan && m > 0)
            continue;
        const auto heard = beam(beams.back().rx, s.rx_elements, 1);
        header.rx_weights.insert(header.rx_weights.end(), heard.begin(), heard.end());
    }
    return beams;
}

uint32_t pins_for(const modem_settings& s, const beam_pair& beams)
{
    uint32_t levels = 0;
    for (const auto& [pins, number] : {std::pair{&s.tx_pins, beams.tx}, {&s.rx_pins, beams.rx}})
        for (size_t bit = 0; bit < pins->size(); ++bit)
            levels |= uint32_t(number >> bit & 1) << ((*pins)[bit] & 31);
    return levels;
}

pmt::pmt_t steering_command(const modem_settings& s, uint32_t pins, int64_t tick)
{
    auto gpio = pmt::dict_add(pmt::make_dict(), pmt::mp("bank"), pmt::mp(s.gpio_bank));
    gpio = pmt::dict_add(gpio, pmt::mp("attr"), pmt::mp("OUT"));
    gpio = pmt::dict_add(gpio, pmt::mp("value"), pmt::from_double(pins));
    gpio = pmt::dict_add(gpio, pmt::mp("mask"), pmt::from_double(pins_for(s, {-1, -1})));
    // Unlike a tag's time, a command's is a pair.
    const auto time = time_tuple(tick, s.sample_rate_hz());
    return pmt::dict_add(pmt::dict_add(pmt::make_dict(), pmt::mp("gpio"), gpio), pmt::mp("time"),
                         pmt::cons(pmt::tuple_ref(time, 0), pmt::tuple_ref(time, 1)));
}

} // namespace gr::isac::radio
