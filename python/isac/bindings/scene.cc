// SPDX-License-Identifier: GPL-3.0-or-later
#include "scene.h"

#include "channel/scene.h"
#include "model/checks.h"

namespace gr::isac {

namespace {

using namespace kernels;

using gains = array<std::complex<double>>;

//! The columns of `rows` are a path's delay, Doppler shift and two cosines. Frame -1 is the
//! background.
std::shared_ptr<path_list> list_of(const std::vector<double>& time_s,
                                   const array<int64_t>& frame,
                                   const gains& gain,
                                   const array<double>& rows)
{
    require(frame.size() == gain.size() && rows.size() == 4 * gain.size(), "the shapes disagree");
    auto list = std::make_shared<path_list>();
    list->time_s = time_s;
    list->frames.resize(time_s.size());
    for (py::ssize_t i = 0; i < gain.size(); ++i) {
        const double* row = rows.data() + 4 * i;
        const int64_t number = frame.data()[i];
        require_within("a path's frame", double(number), -1, double(time_s.size()) - 1);
        (number < 0 ? list->background : list->frames[number])
            .push_back({gain.data()[i], row[0], row[1], row[2], row[3]});
    }
    return list;
}

//! The gains and rows of all paths at an instant of frame 0. Both stations are a channel's
//! keywords.
py::tuple scene_paths(const py::dict& receiver, const py::dict& transmitter, double time_s)
{
    scene world(with_fields(channel_settings{}, receiver),
                with_fields(channel_settings{}, transmitter));
    auto paths = world.paths_at({0, time_s, 0, false});
    paths.insert(paths.end(), world.static_paths().begin(), world.static_paths().end());
    gains gain(paths.size());
    array<double> rows({paths.size(), size_t(4)});
    double* out = rows.mutable_data();
    for (size_t i = 0; i < paths.size(); ++i) {
        const path& p = paths[i];
        gain.mutable_data()[i] = p.gain;
        for (double value : {p.delay_s, p.doppler_hz, p.departure, p.arrival})
            *out++ = value;
    }
    return py::make_tuple(gain, rows);
}

//! [body][time][position, velocity, heading].
array<double> motions(const std::vector<scatterer>& bodies, const array<double>& times_s)
{
    array<double> found({bodies.size(), size_t(times_s.size()), size_t(7)});
    double* out = found.mutable_data();
    for (const scatterer& body : bodies) {
        check_scatterer(body);
        for (py::ssize_t i = 0; i < times_s.size(); ++i) {
            const motion now = motion_at(body, times_s.data()[i]);
            for (const vector3& part : {now.position_m, now.velocity_mps})
                out = std::copy(part.begin(), part.end(), out);
            *out++ = now.heading_rad;
        }
    }
    return found;
}

} // namespace

void bind_scene(py::module& module)
{
    bind_record<scatterer>(module, "Scatterer", "A point or a body in a simulated scene.");
    bind_record<wall>(module, "Wall", "A vertical rectangle in a simulated scene.");
    py::class_<path_list, std::shared_ptr<path_list>>(module, "PathList").def(py::init(&list_of));
    module.def("scene_paths", &scene_paths);
    module.def("motions", &motions);
    py::dict bodies;
    for (const body_kind& kind : body_kinds())
        bodies[kind.name] =
            py::dict(py::arg("rcs_m2") = from_db(kind.mean_dbsm), py::arg("size_m") = kind.size_m,
                     py::arg("standing_m") = kind.standing_m);
    module.attr("BODIES") = bodies;
}

} // namespace gr::isac
