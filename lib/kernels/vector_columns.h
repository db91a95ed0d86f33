// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Transforms that run down the columns of an array, one column in each lane of a vector, so that
// no butterfly needs a shuffle. Part of vector_loops.cc, which is compiled once a path.

#include "vector_code.h"

#include <utility>

namespace gr::isac::kernels {
namespace {

constexpr int lanes = ISAC_LANES;
using floats = float __attribute__((vector_size(4 * lanes), may_alias));
using ints = int __attribute__((vector_size(4 * lanes)));

struct row {
    floats re, im;
};

inline row operator+(row a, row b)
{
    return {a.re + b.re, a.im + b.im};
}
inline row operator-(row a, row b)
{
    return {a.re - b.re, a.im - b.im};
}
inline row rotate(row a, const float* by)
{
    return {a.re * by[0] - a.im * by[1], a.re * by[1] + a.im * by[0]};
}

//! The even and the odd elements of a followed by b.
template <int... lane>
inline row unzip(floats a, floats b, std::integer_sequence<int, lane...>)
{
#ifdef __clang__
    return {__builtin_shufflevector(a, b, (2 * lane)...),
            __builtin_shufflevector(a, b, (2 * lane + 1)...)};
#else
    return {__builtin_shuffle(a, b, ints{(2 * lane)...}),
            __builtin_shuffle(a, b, ints{(2 * lane + 1)...})};
#endif
}
inline row unzip(floats a, floats b)
{
    return unzip(a, b, std::make_integer_sequence<int, lanes>{});
}

//! Up to `lanes` samples, padded with zeros.
inline row load(const void* samples, int count)
{
    floats a{}, b{};
    if (count >= lanes) {
        __builtin_memcpy(&a, samples, sizeof a);
        __builtin_memcpy(&b, static_cast<const char*>(samples) + sizeof a, sizeof b);
        return unzip(a, b);
    }
    floats part[2] = {};
    __builtin_memcpy(part, samples, 2 * sizeof(float) * count);
    return unzip(part[0], part[1]);
}

template <class Vector>
inline void store(Vector values, void* out, int count)
{
    if (count >= lanes)
        __builtin_memcpy(out, &values, sizeof values);
    else
        __builtin_memcpy(out, &values, sizeof values / lanes * count);
}

template <bool twiddled>
inline void butterfly(row* x, int quarter, const float* twiddles, int step)
{
    const row a = x[0], b = x[quarter], c = x[2 * quarter], d = x[3 * quarter];
    const row even = a + c, odd = b + d, near = a - c, far{d.im - b.im, b.re - d.re};
    x[0] = even + odd;
    x[quarter] = twiddled ? rotate(even - odd, twiddles + 4 * step) : even - odd;
    x[2 * quarter] = twiddled ? rotate(near + far, twiddles + 2 * step) : near + far;
    x[3 * quarter] = twiddled ? rotate(near - far, twiddles + 6 * step) : near - far;
}

inline void radix4_pass(row* x, int size, const float* twiddles, int stride)
{
    butterfly<false>(x, size / 4, twiddles, 0);
    for (int i = 1; i < size / 4; ++i)
        butterfly<true>(x + i, size / 4, twiddles, i * stride);
}

template <int size>
inline void small_transform(row* x, const float* twiddles, int stride)
{
    if constexpr (size == 2) {
        const row a = x[0], b = x[1];
        x[0] = a + b;
        x[1] = a - b;
    } else if constexpr (size > 2) {
        radix4_pass(x, size, twiddles, stride);
        for (int part = 0; part < 4; ++part)
            small_transform<size / 4>(x + part * (size / 4), twiddles, 4 * stride);
    }
}

//! In place, with the exponent +j2π, leaving the outputs in bit-reversed order.
void transform(row* x, int size, const float* twiddles, int stride = 1)
{
    switch (size) {
    case 1:
        return;
    case 2:
        return small_transform<2>(x, twiddles, stride);
    case 4:
        return small_transform<4>(x, twiddles, stride);
    case 8:
        return small_transform<8>(x, twiddles, stride);
    case 16:
        return small_transform<16>(x, twiddles, stride);
    }
    radix4_pass(x, size, twiddles, stride);
    for (int part = 0; part < 4; ++part)
        transform(x + part * (size / 4), size / 4, twiddles, 4 * stride);
}

//! Sums across the lanes of `count` weighted rows; the partial sums stay in order.
template <int count>
inline floats join(const row* x, const int* rows, const row* weights)
{
    row halves;
    if constexpr (count == 1) {
        const row a = x[*rows], w = *weights;
        halves = unzip(a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re);
    } else {
        halves = unzip(join<count / 2>(x, rows, weights),
                       join<count / 2>(x, rows + count / 2, weights + count / 2));
    }
    return halves.re + halves.im;
}

void pruned_transform(const column_plan& plan,
                      const float* weights,
                      const vector_code::sample* in,
                      int count,
                      vector_code::sample* out)
{
    row* x = reinterpret_cast<row*>(plan.scratch);
    int filled = 0;
    for (int k = 0; k < count; k += lanes)
        x[filled++] = load(in + k, count - k);
    while (filled < plan.size)
        x[filled++] = row{};
    transform(x, plan.size, plan.twiddles);
    const row* joins = reinterpret_cast<const row*>(weights);
    for (int q = 0; q < plan.outputs; q += lanes / 2)
        store(join<lanes / 2>(x, plan.rows + q, joins + q), out + q, lanes);
}

void column_spectra(const column_plan& plan,
                    const vector_code::sample* in,
                    int rows,
                    int columns,
                    float* peak,
                    int* peak_bin,
                    float* map)
{
    row* x = reinterpret_cast<row*>(plan.scratch);
    for (int q = 0; q < columns; q += lanes) {
        for (int m = 0; m < rows; ++m)
            x[m] = load(in + size_t(m) * columns + q, columns - q);
        for (int m = rows; m < plan.size; ++m)
            x[m] = row{};
        transform(x, plan.size, plan.twiddles);
        floats best{};
        ints best_bin{};
        for (int p = 0; p < plan.outputs; ++p) {
            const row value = x[plan.rows[p]];
            const floats power = value.re * value.re + value.im * value.im;
            best_bin = power > best ? ints{} + p : best_bin;
            best = power > best ? power : best;
            if (map)
                store(power, map + size_t(p) * columns + q, columns - q);
        }
        store(best, peak + q, columns - q);
        store(best_bin, peak_bin + q, columns - q);
    }
}

} // namespace
} // namespace gr::isac::kernels
