// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "model/checks.h"
#include "model/measurement.h"

// The measurement model over arrays. model/geometry.py names their columns.
namespace gr::isac {

namespace {

using namespace kernels;
using numbers = array<double>;
using shape = std::vector<py::ssize_t>;

//! Rows of numbers, whose leading axes broadcast against each other as NumPy's do.
class broadcast
{
public:
    broadcast(std::initializer_list<std::pair<const numbers*, int>> tables)
    {
        for (const auto& [table, width] : tables) {
            require(table->ndim() > 0 && table->shape(table->ndim() - 1) == width,
                    "expected rows of ", width, " numbers");
            d_shape.resize(std::max<size_t>(d_shape.size(), table->ndim() - 1), 1);
        }
        for (const auto& [table, width] : tables) {
            auto& own = d_tables.emplace_back(cursor{table->data(), shape(d_shape.size(), 0)});
            py::ssize_t step = width;
            for (size_t back = 1; back < size_t(table->ndim()); ++back) {
                const auto length = table->shape(table->ndim() - 1 - back);
                auto& common = d_shape.end()[-back];
                require(length == 1 || common == 1 || common == length, "the shapes disagree");
                if (length != 1) {
                    common = length;
                    own.steps.end()[-back] = step;
                }
                step *= length;
            }
        }
        d_index.assign(d_shape.size(), 0);
    }

    numbers room_for(const shape& each) const
    {
        shape whole = d_shape;
        whole.insert(whole.end(), each.begin(), each.end());
        return numbers(whole);
    }

    const double* operator[](int table) const { return d_tables[table].row; }

    void next()
    {
        for (size_t axis = d_shape.size(); axis-- > 0;) {
            const bool wraps = ++d_index[axis] == d_shape[axis];
            for (auto& table : d_tables)
                table.row += table.steps[axis] * (wraps ? 1 - d_shape[axis] : 1);
            if (!wraps)
                return;
            d_index[axis] = 0;
        }
    }

private:
    struct cursor {
        const double* row;
        shape steps;
    };
    shape d_shape, d_index;
    std::vector<cursor> d_tables;
};

vector3 vector_at(const double* row)
{
    return {row[0], row[1], row[2]};
}

pose pose_at(const double* row)
{
    return {vector_at(row), row[3], row[4]};
}

//! A row of 5 is a station that hears itself. One of 10 is a receiver, and then its transmitter.
int width_of(const numbers& poses)
{
    return poses.ndim() > 0 && poses.shape(poses.ndim() - 1) == 10 ? 10 : 5;
}

py::tuple measure(const numbers& poses,
                  const numbers& points_m,
                  const numbers& velocities_mps,
                  bool with_slopes)
{
    using slopes = measurement_slopes;
    broadcast in{{&poses, width_of(poses)}, {&points_m, 3}, {&velocities_mps, 3}};
    numbers values = in.room_for({slopes::rows}),
            derivatives = in.room_for({slopes::rows, with_slopes ? slopes::columns : 0});
    double *out = values.mutable_data(), *out_slopes = derivatives.mutable_data();
    const bool monostatic = width_of(poses) == 5;
    for (auto left = values.size() / slopes::rows; left > 0; --left, in.next()) {
        const pose receiver = pose_at(in[0]),
                   transmitter = monostatic ? receiver : pose_at(in[0] + 5);
        const vector3 point = vector_at(in[1]), velocity = vector_at(in[2]);
        const measurement echo(transmitter, receiver, point, velocity);
        out[slopes::range] = echo.range_m;
        out[slopes::arrival] = echo.arrival.angle_rad();
        out[slopes::rate] = echo.rate_mps;
        out[slopes::departure] = monostatic ? out[slopes::arrival] : echo.departure.angle_rad();
        out += slopes::rows;
        if (with_slopes) {
            const slopes found = slopes_of(transmitter, receiver, point, velocity);
            for (const auto& row : found.of)
                out_slopes = std::copy(std::begin(row), std::end(row), out_slopes);
        }
    }
    return py::make_tuple(values, derivatives);
}

numbers points_at(const numbers& stations,
                  const numbers& ranges_m,
                  const numbers& angles_rad,
                  const numbers& heights_m)
{
    const int width = width_of(stations);
    broadcast in{{&stations, width}, {&ranges_m, 1}, {&angles_rad, 1}, {&heights_m, 1}};
    numbers points = in.room_for({3});
    double* out = points.mutable_data();
    for (auto left = points.size() / 3; left > 0; --left, in.next()) {
        const vector3 point =
            point_at(pose_at(in[0] + width - 5), pose_at(in[0]), *in[1], *in[2], *in[3]);
        out = std::copy(point.begin(), point.end(), out);
    }
    return points;
}

} // namespace

void bind_model(py::module& module)
{
    module.attr("SPEED_OF_LIGHT_MPS") = speed_of_light;
    module.def("measure", &measure);
    module.def("points_at", &points_at);
    module.def("delay_of", py::vectorize(delay_of), py::arg("range_m"));
    module.def("range_of", py::vectorize(range_of), py::arg("delay_s"));
    module.def("doppler_of", py::vectorize(doppler_of), py::arg("rate_mps"),
               py::arg("wavelength_m"));
    module.def("rate_of", py::vectorize(rate_of), py::arg("doppler_hz"), py::arg("wavelength_m"));
}

} // namespace gr::isac
