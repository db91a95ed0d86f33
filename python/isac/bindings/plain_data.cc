// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

// Dictionaries, lists, numbers, text and float arrays to PMT and back, in the layout of
// pmt_records.h. pmt.to_pmt and pmt.to_python take milliseconds for a frame's result.
namespace gr::isac {

namespace {

pmt::pmt_t pack(py::handle value)
{
    if (value.is_none())
        return pmt::PMT_NIL;
    if (py::isinstance<py::bool_>(value))
        return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::int_>(value))
        return pmt::from_long(value.cast<long>());
    if (py::isinstance<py::str>(value))
        return pmt::mp(value.cast<std::string>());
    if (py::isinstance<py::array>(value)) {
        const auto values = value.cast<array<float>>();
        return pmt::init_f32vector(values.size(), values.data());
    }
    if (py::isinstance<py::dict>(value)) {
        auto dict = pmt::make_dict();
        for (const auto& item : value.cast<py::dict>())
            dict = pmt::dict_add(dict, pack(item.first), pack(item.second));
        return dict;
    }
    if (py::isinstance<py::sequence>(value)) {
        const auto items = value.cast<py::sequence>();
        auto list = pmt::make_vector(items.size(), pmt::PMT_NIL);
        for (size_t i = 0; i < items.size(); ++i)
            pmt::vector_set(list, i, pack(py::object(items[i])));
        return list;
    }
    return pmt::from_double(value.cast<double>());
}

py::object unpack(const pmt::pmt_t& message, int depth)
{
    if (depth > 16)
        throw std::invalid_argument("the message is nested too deeply");
    if (pmt::is_null(message))
        return py::none();
    if (pmt::is_bool(message))
        return py::bool_(pmt::to_bool(message));
    if (pmt::is_integer(message))
        return py::int_(pmt::to_long(message));
    if (pmt::is_symbol(message))
        return py::str(pmt::symbol_to_string(message));
    if (pmt::is_real(message))
        return py::float_(pmt::to_double(message));
    if (pmt::is_f32vector(message))
        return field_to_python(pmt::f32vector_elements(message));
    if (pmt::is_dict(message)) {
        py::dict dict;
        for (auto rest = pmt::reverse(message); !pmt::is_null(rest); rest = pmt::cdr(rest))
            dict[unpack(pmt::caar(rest), depth + 1)] = unpack(pmt::cdar(rest), depth + 1);
        return dict;
    }
    py::list list;
    for (const auto& item : detail::items_of(message))
        list.append(unpack(item, depth + 1));
    return list;
}

} // namespace

void bind_plain_data(py::module& module)
{
    module.def("pack", &pack);
    module.def("unpack", [](const pmt::pmt_t& message) { return unpack(message, 0); });
}

} // namespace gr::isac
