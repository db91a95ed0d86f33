// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/preprocessor/seq/for_each.hpp>
#include <boost/preprocessor/stringize.hpp>
#include <boost/preprocessor/variadic/to_seq.hpp>

#include <array>
#include <complex>
#include <type_traits>

#define ISAC_VISIT_FIELD(r, record, field) visit(BOOST_PP_STRINGIZE(field), record.field);

/*!
 * Makes a struct a record: its name and fields are then known to the PMT conversion and to the
 * Python bindings, so that a field has one name in C++, in a message and in Python.
 */
#define ISAC_RECORD(name, ...)                                                                     \
    static constexpr const char* kind = #name;                                                     \
    template <class Record, class Visitor>                                                         \
    static void for_each_field(Record& record, Visitor&& visit)                                    \
    {                                                                                              \
        BOOST_PP_SEQ_FOR_EACH(ISAC_VISIT_FIELD, record, BOOST_PP_VARIADIC_TO_SEQ(__VA_ARGS__))     \
    }

namespace gr::isac {

using sample = std::complex<float>;

//! x and y in the plane that all stations share.
using vector2 = std::array<double, 2>;

template <class T, class = void>
inline constexpr bool is_record = false;

template <class T>
inline constexpr bool is_record<T, std::void_t<decltype(T::kind)>> = true;

} // namespace gr::isac
