// SPDX-License-Identifier: GPL-3.0-or-later
#include "surroundings.h"
#include "dsp/random.h"
#include "model/checks.h"

#include <algorithm>
#include <optional>

namespace gr::isac::kernels {

namespace {

constexpr double ground_permittivity = wall{}.permittivity;
constexpr double touching = 1e-7; // of a way's length: what is mounted on a wall is not behind it
constexpr double patch_width_m = 1;
constexpr int most_patches = 256;
constexpr double backscatter = 0.01; // a rough face's cross-section for each square metre

double length_of(const wall& face)
{
    return std::hypot(face.to_m[0] - face.from_m[0], face.to_m[1] - face.from_m[1]);
}

vector2 normal_of(const wall& face)
{
    const double length_m = length_of(face);
    return {(face.from_m[1] - face.to_m[1]) / length_m, (face.to_m[0] - face.from_m[0]) / length_m};
}

//! A vector's image in a vertical plane with this normal, about a point of the plane.
vector3 mirrored(const vector3& v, const vector2& normal, const vector2& about = {})
{
    const double out = (v[0] - about[0]) * normal[0] + (v[1] - about[1]) * normal[1];
    return {v[0] - 2 * out * normal[0], v[1] - 2 * out * normal[1], v[2]};
}

//! Where a straight line meets a wall. Below the ground, it meets the wall's image.
std::optional<vector3> meeting(const wall& face, const vector3& from, const vector3& to)
{
    const double x = to[0] - from[0], y = to[1] - from[1];
    const double wall_x = face.to_m[0] - face.from_m[0], wall_y = face.to_m[1] - face.from_m[1];
    const double gap_x = face.from_m[0] - from[0], gap_y = face.from_m[1] - from[1];
    const double across = x * wall_y - y * wall_x;
    if (across == 0)
        return {};
    const double on_line = (gap_x * wall_y - gap_y * wall_x) / across;
    const double on_wall = (gap_x * y - gap_y * x) / across;
    const double z = from[2] + on_line * (to[2] - from[2]);
    if (on_line < touching || on_line > 1 - touching || on_wall < 0 || on_wall > 1 ||
        std::abs(z) > face.height_m)
        return {};
    return vector3{from[0] + on_line * x, from[1] + on_line * y, z};
}

bool is_open(const std::vector<wall>& walls, const vector3& from, const vector3& to)
{
    return std::none_of(walls.begin(), walls.end(),
                        [&](const wall& face) { return bool(meeting(face, from, to)); });
}

//! `cosine` is of the angle from the normal. The field lies along a wall, and across the ground.
double fresnel(double permittivity, double cosine, bool field_along_surface)
{
    const double inside = std::sqrt(permittivity - 1 + square(cosine));
    const double outside = field_along_surface ? cosine : permittivity * cosine;
    return (outside - inside) / (outside + inside);
}

} // namespace

void find_ways(const channel_settings& site,
               const pose& array,
               const vector3& point_m,
               const vector3& velocity_mps,
               bool with_bounces,
               std::vector<way>& ways,
               bool single_antenna)
{
    const vector3& start = array.position_m;
    const auto add = [&](const wall* mirror, bool off_ground) {
        const double up = off_ground ? -1 : 1;
        const vector3 end{point_m[0], point_m[1], up * point_m[2]};
        vector3 image = end, velocity{velocity_mps[0], velocity_mps[1], up * velocity_mps[2]};
        vector2 normal{};
        if (mirror) {
            normal = normal_of(*mirror);
            image = mirrored(end, normal, mirror->from_m);
            velocity = mirrored(velocity, normal);
            const auto bounce = meeting(*mirror, start, image);
            if (!bounce || !is_open(site.walls, start, *bounce) ||
                !is_open(site.walls, *bounce, end))
                return;
        } else if (!is_open(site.walls, start, end)) {
            return;
        }
        const auto straight = array.to(image);
        if (!straight.in_front() && !site.range_only() && !single_antenna)
            return;
        const double length_m = straight.length_m();
        vector3 back;
        for (int axis : {0, 1, 2})
            back[axis] = (start[axis] - image[axis]) / (length_m + 1e-20);
        double reflection = off_ground ? fresnel(ground_permittivity, std::abs(back[2]), false) : 1;
        if (mirror) {
            const double cosine = std::abs(back[0] * normal[0] + back[1] * normal[1]);
            reflection *= fresnel(mirror->permittivity, cosine, true);
            back = mirrored(back, normal);
        }
        back[2] *= up;
        ways.push_back({mirror, off_ground, length_m, array.rate_mps(straight, velocity),
                        straight.sine(), reflection, back});
    };

    ways.clear();
    if (!with_bounces)
        return add(nullptr, false);
    // What lies on the ground has no bounce apart from its straight way.
    const int levels = site.ground && start[2] > 0 && point_m[2] > 0 ? 2 : 1;
    for (int level = 0; level < levels; ++level) {
        add(nullptr, level);
        for (const wall& face : site.walls)
            add(&face, level);
    }
}

std::vector<patch> patches_of(const wall& face, int number)
{
    const double length_m = length_of(face);
    const int count = int(std::min<double>(std::ceil(length_m / patch_width_m), most_patches));
    std::vector<patch> patches;
    for (int i = 0; i < count; ++i) {
        const double along = (i + uniform(derive_key(number, {i, 0}))) / count;
        patches.push_back({{face.from_m[0] + along * (face.to_m[0] - face.from_m[0]),
                            face.from_m[1] + along * (face.to_m[1] - face.from_m[1]),
                            face.height_m * uniform(derive_key(number, {i, 1}))},
                           normal_of(face),
                           backscatter * face.height_m * length_m / count});
    }
    return patches;
}

void check_wall(const wall& face)
{
    for (int axis : {0, 1}) {
        require_within("a wall's from_m", face.from_m[axis], -1e9, 1e9);
        require_within("a wall's to_m", face.to_m[axis], -1e9, 1e9);
    }
    require(length_of(face) > 0, "a wall ends where it starts");
    require_within("a wall's height_m", face.height_m, 0, 1e6);
    require_within("a wall's permittivity", face.permittivity, 1, 1e12);
}

} // namespace gr::isac::kernels
