// SPDX-License-Identifier: GPL-3.0-or-later
#include "scene.h"
#include "dsp/random.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::kernels {

namespace {

void check_paths(const std::vector<path>& paths)
{
    for (const path& p : paths) {
        require_within("a path's gain", std::abs(p.gain), 0, 1e9);
        require_within("a path's delay_s", p.delay_s, 0, 1e3);
        require_within("a path's doppler_hz", p.doppler_hz, -1e12, 1e12);
        for (double cosine : {p.departure, p.arrival})
            require_within("a path's direction cosine", cosine, -1, 1);
    }
}

void check_errors(const char* name, const std::vector<sample>& errors, int elements)
{
    require(errors.empty() || errors.size() == size_t(elements), name, " has ", errors.size(),
            " factors for ", elements, " elements");
    for (const sample& factor : errors)
        require_within(name, std::abs(factor), 0, 1e6);
}

void check_scene(const channel_settings& s)
{
    check_numerology(s);
    check_arrays(s);
    check_site(s);
    require_within("element_gain_dbi", s.element_gain_dbi, -100, 100);
    require_within("noise_psd_w_per_hz", s.noise_psd_w_per_hz, 0, 1e6);
    require_within("carrier_subcarrier", s.carrier_subcarrier, 0, s.fft_size);
    check_errors("tx_errors", s.tx_errors, s.tx_elements);
    check_errors("rx_errors", s.rx_errors, s.rx_elements);
    for (const auto* group : {&s.targets, &s.clutter})
        std::for_each(group->begin(), group->end(), check_scatterer);
    std::for_each(s.walls.begin(), s.walls.end(), check_wall);
    if (!s.paths)
        return;
    require(s.paths->time_s.size() == s.paths->frames.size(), "each frame of paths needs a time");
    for (double time_s : s.paths->time_s)
        require_within("a frame's time_s", time_s, -1e11, 1e11);
    check_paths(s.paths->background);
    std::for_each(s.paths->frames.begin(), s.paths->frames.end(), check_paths);
}

} // namespace

path scene::path_of(
    double amplitude, double length_m, double rate_mps, double departure, double arrival) const
{
    const double delay_s =
        delay_of((length_m + d_transmitter.range_offset_m + d_receiver.range_offset_m) / 2);
    return {d_link * amplitude * turn(-d_settings.carrier_hz * delay_s), delay_s,
            doppler_of(rate_mps / 2, d_settings.wavelength_m()), departure, arrival};
}

template <class CrossSection>
void scene::add_echoes(const vector3& point_m,
                       const vector3& velocity_mps,
                       bool with_bounces,
                       CrossSection rcs_m2,
                       std::vector<path>& paths)
{
    find_ways(d_settings, d_transmitter, point_m, velocity_mps, with_bounces, d_out);
    if (!d_monostatic)
        find_ways(d_settings, d_receiver, point_m, velocity_mps, with_bounces, d_back,
                  d_settings.rx_elements == 1);
    // The radar equation has no limit at zero range, where a mover may pass.
    const auto spreading = [&](const way& one) {
        return one.reflection / std::max(one.length_m, d_settings.wavelength_m());
    };
    for (const way& out : d_out)
        for (const way& back : d_monostatic ? d_out : d_back)
            if (const double size = std::sqrt(rcs_m2(out, back) / (4 * pi)); size > 0)
                paths.push_back(path_of(size * spreading(out) * spreading(back),
                                        out.length_m + back.length_m, out.rate_mps + back.rate_mps,
                                        out.sine, back.sine));
}

void scene::add_body(const scatterer& body,
                     size_t number,
                     const instant& now,
                     std::vector<path>& paths)
{
    const body_kind& kind = kind_of(body);
    const motion centre = motion_at(body, now.time_s);
    const uint64_t key =
        derive_key(d_settings.seed, {int64_t(draw::cross_section), now.frame, int64_t(number)});
    for (int point = 0; point < kind.points(); ++point) {
        const double drawn_m2 = body.rcs_m2 * fluctuation_of(body, kind, point, key);
        const auto rcs_m2 = [&](const way& out, const way& back) {
            return drawn_m2 *
                   aspect_gain(kind, point, centre.heading_rad, out.leaving, back.leaving);
        };
        add_echoes(point_of(kind, point, centre), centre.velocity_mps, true, rcs_m2, paths);
    }
}

//! What reaches the receiver by no scatterer: the mirrors' own returns, and their rough faces'.
void scene::add_walls()
{
    const auto& s = d_settings;
    find_ways(s, d_transmitter, d_receiver.position_m, {}, true, d_out);
    find_ways(s, d_receiver, d_transmitter.position_m, {}, true, d_back,
              !d_monostatic && s.rx_elements == 1);
    for (const way& out : d_out)
        for (const way& back : d_back)
            if (out.mirror == back.mirror && out.off_ground == back.off_ground &&
                (out.mirror || !d_monostatic))
                d_static.push_back(
                    path_of(out.reflection / std::max(out.length_m, s.wavelength_m()), out.length_m,
                            0, out.sine, back.sine));
    for (size_t number = 0; number < s.walls.size(); ++number)
        for (const patch& piece : patches_of(s.walls[number], int(number))) {
            const auto facing = [&](const way& one) {
                return one.leaving[0] * piece.normal[0] + one.leaving[1] * piece.normal[1];
            };
            // Lambert's law, on either side of the wall but not through it.
            const auto rcs_m2 = [&](const way& out, const way& back) {
                return piece.rcs_m2 * std::max(facing(out) * facing(back), 0.0);
            };
            add_echoes(piece.position_m, {}, false, rcs_m2, d_static);
        }
}

scene::scene(const channel_settings& settings, const station_site& transmitter)
    : d_settings(settings), d_transmitter(transmitter), d_receiver(settings),
      d_monostatic(d_transmitter.position_m == d_receiver.position_m &&
                   transmitter.heading_deg == settings.heading_deg),
      d_link(from_db(settings.element_gain_dbi) * settings.wavelength_m() / (4 * pi))
{
    check_scene(settings);
    check_site(transmitter);
    for (size_t i = 0; i < settings.clutter.size(); ++i)
        if (const scatterer& item = settings.clutter[i]; moves(item) || item.fluctuation != "none")
            d_live_clutter.push_back(i);
        else
            add_body(item, i, {}, d_static);
    if (d_monostatic || !settings.paths) // A list has the direct path, unless that is blocked.
        add_walls();
    if (settings.paths)
        for (const path& p : settings.paths->background)
            (p.doppler_hz == 0 ? d_static : d_shifting).push_back(p);
}

void scene::set_targets(const std::vector<scatterer>& targets)
{
    std::for_each(targets.begin(), targets.end(), check_scatterer);
    d_settings.targets = targets;
}

bool scene::has_ended(int64_t frame) const
{
    return d_settings.paths && frame >= int64_t(d_settings.paths->frames.size());
}

std::vector<path> scene::paths_at(const instant& now, sources wanted)
{
    const auto& s = d_settings;
    const auto is_wanted = [&](bool moving) {
        return wanted != (moving ? sources::still : sources::moving);
    };
    const bool peopled = !(now.empty && s.empty_while_learning);
    std::vector<path> paths;
    for (size_t i = 0; peopled && i < s.targets.size(); ++i)
        if (is_wanted(moves(s.targets[i])))
            add_body(s.targets[i], i, now, paths);
    for (size_t i : d_live_clutter)
        if (is_wanted(moves(s.clutter[i])))
            add_body(s.clutter[i], s.targets.size() + i, now, paths);

    const auto add_listed = [&](const std::vector<path>& listed) {
        for (path p : listed)
            if (is_wanted(p.doppler_hz != 0)) {
                const double cycles = p.doppler_hz * (now.time_s - now.frame_start_s);
                p.gain *= turn(cycles);
                p.delay_s -= cycles / s.carrier_hz;
                paths.push_back(p);
            }
    };
    add_listed(d_shifting);
    if (s.paths && peopled && now.frame >= 0 && !has_ended(now.frame))
        add_listed(s.paths->frames[now.frame]);
    return paths;
}

} // namespace gr::isac::kernels
