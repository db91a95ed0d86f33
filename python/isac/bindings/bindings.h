// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/pmt_records.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace gr::isac {

template <class Item>
using array = py::array_t<Item, py::array::c_style | py::array::forcecast>;

template <class Field>
py::object field_to_python(const Field& field)
{
    if constexpr (detail::is_sample_array<Field>)
        return array<typename Field::value_type>(field.size(), field.data());
    else
        return py::cast(field, py::return_value_policy::copy);
}

template <class Field>
void field_from_python(Field& field, const char* name, py::handle value)
{
    try {
        if constexpr (detail::is_sample_array<Field>) {
            const auto values = value.cast<array<typename Field::value_type>>();
            field.assign(values.data(), values.data() + values.size());
        } else {
            field = value.cast<Field>();
        }
    } catch (const std::exception&) {
        throw py::type_error(std::string(name) + " cannot be " +
                             py::repr(value).cast<std::string>());
    }
}

//! The record with the given fields changed.
template <class Record>
Record with_fields(Record record, const py::dict& fields)
{
    py::list names;
    Record::for_each_field(record, [&](const char* name, auto& field) {
        names.append(name);
        if (fields.contains(name))
            field_from_python(field, name, fields[name]);
    });
    for (const auto& item : fields)
        if (!names.contains(item.first))
            throw py::type_error(py::str("unknown parameter {!r}; there are: {}")
                                     .format(item.first, py::str(", ").attr("join")(names))
                                     .template cast<std::string>());
    return record;
}

template <class Record>
py::dict fields_of(const Record& record)
{
    py::dict fields;
    Record::for_each_field(record, [&](const char* name, const auto& field) {
        fields[name] = field_to_python(field);
    });
    return fields;
}

//! The description, followed by the settings' keywords and their defaults.
template <class Settings>
std::string documented(const char* description)
{
    std::string text = std::string(description) + "\n\nKeywords:";
    for (const auto& item : fields_of(Settings{}))
        text +=
            py::str("\n    {}={!r}").format(item.first, item.second).template cast<std::string>();
    return text;
}

//! Binds a block that is made from keywords, one for each field of its settings.
template <class Block, class Settings>
auto bind_block(py::module& module, const char* name, const char* description)
{
    return py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>(
               module, name, documented<Settings>(description).c_str())
        .def(py::init(
            [](const py::kwargs& fields) { return Block::make(with_fields(Settings{}, fields)); }));
}

//! Binds a record as a value with read-only fields.
template <class Record>
py::class_<Record> bind_record(py::module& module, const char* name, const char* description)
{
    py::class_<Record> type(module, name, documented<Record>(description).c_str());
    const Record prototype;
    Record::for_each_field(prototype, [&](const char* field_name, const auto& field) {
        using Field = std::decay_t<decltype(field)>;
        const auto offset =
            reinterpret_cast<const char*>(&field) - reinterpret_cast<const char*>(&prototype);
        type.def_property_readonly(field_name, [offset](const Record& record) {
            return field_to_python(
                *reinterpret_cast<const Field*>(reinterpret_cast<const char*>(&record) + offset));
        });
    });
    type.attr("kind") = Record::kind;
    type.def(py::init([](const py::kwargs& fields) { return with_fields(Record{}, fields); }))
        .def(
            "replace",
            [](const Record& record, const py::kwargs& fields) {
                return with_fields(record, fields);
            },
            "A copy with the given fields changed.")
        .def("fields", &fields_of<Record>, "The fields, as a dictionary.")
        .def("to_pmt", &to_pmt<Record>)
        .def_static("from_pmt", &from_pmt<Record>, "Raises ValueError if it is not one.")
        .def("__repr__",
             [name](const Record& record) {
                 return py::str("{}(**{})").format(name, fields_of(record));
             })
        .def(py::pickle(&fields_of<Record>,
                        [](const py::dict& fields) { return with_fields(Record{}, fields); }));
    return type;
}

void bind_records(py::module& module);
void bind_plain_data(py::module& module);
void bind_model(py::module& module);
void bind_blocks(py::module& module);
void bind_kernels(py::module& module);
void bind_users(py::module& module);
void bind_listening(py::module& module);
void bind_radio(py::module& module);
void bind_flowgraph(py::module& module);

} // namespace gr::isac
