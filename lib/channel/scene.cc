// SPDX-License-Identifier: GPL-3.0-or-later
#include "scene.h"
#include "dsp/random.h"
#include "model/checks.h"
#include "model/measurement.h"

namespace gr::isac::kernels {

void check_scene(const channel_settings& scene)
{
    check_numerology(scene);
    check_arrays(scene);
    check_site(scene);
    require_within("element_gain_dbi", scene.element_gain_dbi, -100, 100);
    require_within("noise_psd_w_per_hz", scene.noise_psd_w_per_hz, 0, 1e6);
    for (const auto* group : {&scene.targets, &scene.clutter})
        for (const scatterer& item : *group) {
            for (int axis : {0, 1}) {
                require_within("position_m", item.position_m[axis], -1e9, 1e9);
                require_within("velocity_mps", item.velocity_mps[axis], -1e6, 1e6);
            }
            require_within("rcs_m2", item.rcs_m2, 0, 1e15);
            choose("fluctuation", item.fluctuation, {"swerling1", "none"});
        }
}

std::vector<echo>
echoes_at(const channel_settings& scene, int64_t frame, double time_s, bool learning)
{
    const double wavelength = scene.wavelength_m();
    const double link = from_db(scene.element_gain_dbi) * wavelength / std::pow(4 * pi, 1.5);
    std::vector<echo> echoes;
    int64_t number = 0;
    for (const auto* group : {&scene.targets, &scene.clutter})
        for (const scatterer& item : *group) {
            const uint64_t key =
                derive_key(scene.seed, {int64_t(draw::cross_section), frame, number++});
            const auto &start = item.position_m, &velocity = item.velocity_mps;
            const measurement seen(
                scene,
                {start[0] + velocity[0] * time_s, start[1] + velocity[1] * time_s, item.height_m},
                lifted(velocity));
            const bool left_out = group == &scene.targets && learning && scene.empty_while_learning;
            if (left_out || !(seen.arrival.in_front() || scene.range_only()))
                continue;
            const double rcs =
                item.rcs_m2 * (item.fluctuation == "none" ? 1 : -std::log(uniform(key)));
            // The radar equation has no limit at zero range, where a mover may pass.
            const double spreading = square(std::max(seen.arrival.length_m(), wavelength));
            echoes.push_back({link * std::sqrt(rcs) / spreading, delay_of(seen.range_m),
                              doppler_of(seen.rate_mps, wavelength), seen.arrival.sine()});
        }
    return echoes;
}

} // namespace gr::isac::kernels
