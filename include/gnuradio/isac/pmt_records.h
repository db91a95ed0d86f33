// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/record.h>
#include <pmt/pmt.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

/*!
 * Records as PMT dictionaries, with the record's name under `kind`. Arrays of numbers are uniform
 * vectors, lists are PMT vectors, and an absent value is nil. In reading, a missing key keeps its
 * default and an unknown key is ignored, so that records can gain fields.
 */
namespace gr::isac {

namespace detail {

template <class T>
inline constexpr bool is_optional = false;
template <class T>
inline constexpr bool is_optional<std::optional<T>> = true;

template <class T>
inline constexpr bool is_sample_array =
    std::is_same_v<T, std::vector<float>> || std::is_same_v<T, std::vector<sample>>;

inline std::vector<pmt::pmt_t> items_of(const pmt::pmt_t& list)
{
    std::vector<pmt::pmt_t> items;
    if (pmt::is_f64vector(list)) {
        for (double value : pmt::f64vector_elements(list))
            items.push_back(pmt::from_double(value));
    } else {
        const auto tuple = pmt::to_tuple(list);
        for (size_t i = 0; i < pmt::length(tuple); ++i)
            items.push_back(pmt::tuple_ref(tuple, i));
    }
    return items;
}

//! A record's keys in the order of its fields, then `kind` and its value. Interning takes a lock.
template <class Record>
const std::vector<pmt::pmt_t>& keys_of()
{
    static const auto keys = [] {
        std::vector<pmt::pmt_t> names;
        const Record record;
        Record::for_each_field(record,
                               [&](const char* name, auto&) { names.push_back(pmt::mp(name)); });
        names.insert(names.end(), {pmt::mp("kind"), pmt::mp(Record::kind)});
        return names;
    }();
    return keys;
}

//! The value of each key, or a null pointer, in one walk: pmt::dict_ref would take one a key.
inline std::vector<pmt::pmt_t> values_of(pmt::pmt_t dict, const std::vector<pmt::pmt_t>& keys)
{
    std::vector<pmt::pmt_t> values(keys.size());
    for (; pmt::is_pair(dict); dict = pmt::cdr(dict)) {
        const auto item = pmt::car(dict);
        const size_t place = std::find(keys.begin(), keys.end(), pmt::car(item)) - keys.begin();
        if (place < keys.size() && !values[place])
            values[place] = pmt::cdr(item);
    }
    return values;
}

} // namespace detail

template <class T>
pmt::pmt_t to_pmt(const T& value)
{
    if constexpr (is_record<T>) {
        const auto& keys = detail::keys_of<T>();
        auto dict = pmt::acons(keys.end()[-2], keys.back(), pmt::make_dict());
        auto key = keys.begin();
        T::for_each_field(value, [&](const char*, const auto& field) {
            dict = pmt::acons(*key++, to_pmt(field), dict);
        });
        return dict;
    } else if constexpr (std::is_same_v<T, bool>) {
        return pmt::from_bool(value);
    } else if constexpr (std::is_integral_v<T>) {
        return pmt::from_long(value);
    } else if constexpr (std::is_floating_point_v<T>) {
        return pmt::from_double(value);
    } else if constexpr (std::is_same_v<T, std::string>) {
        return pmt::mp(value);
    } else if constexpr (detail::is_optional<T>) {
        return value ? to_pmt(*value) : pmt::PMT_NIL;
    } else if constexpr (detail::is_sample_array<T>) {
        if (value.empty())
            return pmt::PMT_NIL;
        if constexpr (std::is_same_v<T, std::vector<float>>)
            return pmt::init_f32vector(value.size(), value.data());
        else
            return pmt::init_c32vector(value.size(), value.data());
    } else {
        auto list = pmt::make_vector(value.size(), pmt::PMT_NIL);
        for (size_t i = 0; i < value.size(); ++i)
            pmt::vector_set(list, i, to_pmt(value[i]));
        return list;
    }
}

//! Throws an exception that names the field, if the message is not a T.
template <class T>
T from_pmt(const pmt::pmt_t& message)
{
    if constexpr (is_record<T>) {
        if (!pmt::is_dict(message) || pmt::is_null(message))
            throw std::invalid_argument(std::string("expected a dictionary holding a ") + T::kind);
        const auto& keys = detail::keys_of<T>();
        const auto values = detail::values_of(message, keys);
        if (const auto& kind = values.end()[-2]; kind && kind != keys.back())
            throw std::invalid_argument(std::string("its kind is not ") + T::kind);
        T record;
        auto next = values.begin();
        T::for_each_field(record, [&](const char* name, auto& field) {
            const auto& value = *next++;
            try {
                if (value && !pmt::is_null(value))
                    field = from_pmt<std::decay_t<decltype(field)>>(value);
            } catch (const std::exception& error) {
                throw std::invalid_argument(std::string(name) + ": " + error.what());
            }
        });
        return record;
    } else if constexpr (std::is_same_v<T, bool>) {
        return pmt::to_bool(message);
    } else if constexpr (std::is_integral_v<T>) {
        const long value = pmt::to_long(message);
        if (value != long(T(value)))
            throw std::invalid_argument("too large");
        return T(value);
    } else if constexpr (std::is_floating_point_v<T>) {
        const double value = pmt::to_double(message);
        if (!std::isfinite(value))
            throw std::invalid_argument("not a finite number");
        return value;
    } else if constexpr (std::is_same_v<T, std::string>) {
        return pmt::symbol_to_string(message);
    } else if constexpr (detail::is_optional<T>) {
        return from_pmt<typename T::value_type>(message);
    } else if constexpr (std::is_same_v<T, std::vector<float>>) {
        return pmt::f32vector_elements(message);
    } else if constexpr (std::is_same_v<T, std::vector<sample>>) {
        return pmt::c32vector_elements(message);
    } else {
        const auto items = detail::items_of(message);
        T list{};
        if constexpr (!std::is_same_v<T, vector2>)
            list.resize(items.size());
        if (list.size() != items.size())
            throw std::invalid_argument("expected two numbers");
        for (size_t i = 0; i < items.size(); ++i)
            list[i] = from_pmt<typename T::value_type>(items[i]);
        return list;
    }
}

} // namespace gr::isac
