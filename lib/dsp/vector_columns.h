// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Transforms that run down the columns of an array, one column in each lane of a vector, so that
// no butterfly needs a shuffle. Part of vector_loops.cc, which is compiled once a path.

#include "vector_code.h"

#include <utility>

namespace gr::isac::kernels {
namespace {

using sample = vector_code::sample;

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
inline row operator*(row a, row b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
inline row rotate(row a, const float* by)
{
    return {a.re * by[0] - a.im * by[1], a.re * by[1] + a.im * by[0]};
}

//! How to deal two vectors into two others. Shuffles across groups of four lanes cost more.
enum class deal { lanes, within_groups, groups };

//! Where a lane of the first result comes from, in a followed by b; `odd` is 1 for the second.
constexpr int dealt_from(deal how, int lane, int odd)
{
    if (how == deal::within_groups)
        return lane / 4 * 4 + lane % 2 * 2 + (lane % 4 < 2 ? 0 : lanes) + odd;
    return how == deal::groups ? lane / 4 * 8 + lane % 4 + 4 * odd : 2 * lane + odd;
}

//! The even and the odd elements, or groups, of a and b.
template <deal how, int... lane>
inline row unzip(floats a, floats b, std::integer_sequence<int, lane...>)
{
#ifdef __clang__
    return {__builtin_shufflevector(a, b, dealt_from(how, lane, 0)...),
            __builtin_shufflevector(a, b, dealt_from(how, lane, 1)...)};
#else
    return {__builtin_shuffle(a, b, ints{dealt_from(how, lane, 0)...}),
            __builtin_shuffle(a, b, ints{dealt_from(how, lane, 1)...})};
#endif
}
template <deal how>
inline row unzip(floats a, floats b)
{
    return unzip<how>(a, b, std::make_integer_sequence<int, lanes>{});
}

//! Up to `lanes` samples, padded with zeros; by default in the order of sample_in_lane().
template <deal how = deal::within_groups>
inline row load(const void* samples, int count)
{
    floats a{}, b{};
    if (count >= lanes) {
        __builtin_memcpy(&a, samples, sizeof a);
        __builtin_memcpy(&b, static_cast<const char*>(samples) + sizeof a, sizeof b);
        return unzip<how>(a, b);
    }
    if (count <= 0)
        return row{};
    floats part[2] = {};
    __builtin_memcpy(part, samples, 2 * sizeof(float) * count);
    return unzip<how>(part[0], part[1]);
}

template <class Vector>
inline void store(Vector values, void* out, int count)
{
    if (count >= lanes)
        __builtin_memcpy(out, &values, sizeof values);
    else
        __builtin_memcpy(out, &values, sizeof values / lanes * count);
}

//! The inverse of load().
template <int... lane>
inline void store_samples(row values, void* out, int count, std::integer_sequence<int, lane...>)
{
    constexpr auto from = [](int place, int half) {
        return place / 4 * 4 + place % 4 / 2 + 2 * half + place % 2 * lanes;
    };
#ifdef __clang__
    const floats both[] = {__builtin_shufflevector(values.re, values.im, from(lane, 0)...),
                           __builtin_shufflevector(values.re, values.im, from(lane, 1)...)};
#else
    const floats both[] = {__builtin_shuffle(values.re, values.im, ints{from(lane, 0)...}),
                           __builtin_shuffle(values.re, values.im, ints{from(lane, 1)...})};
#endif
    if (count < lanes)
        return void(__builtin_memcpy(out, both, 2 * sizeof(float) * count));
    __builtin_memcpy(out, &both[0], sizeof(floats));
    __builtin_memcpy(static_cast<char*>(out) + sizeof(floats), &both[1], sizeof(floats));
}
inline void store_samples(row values, void* out, int count)
{
    store_samples(values, out, count, std::make_integer_sequence<int, lanes>{});
}

//! Asks memory for the next input, a line at a time, while this one is being transformed.
struct read_ahead {
    const char *first = nullptr, *second = nullptr;
    long done = 0, bytes = 0;

    void step()
    {
        if (done >= bytes)
            return;
        __builtin_prefetch(first + done, 0, 2);
        __builtin_prefetch(second + done, 0, 2);
        done += 64;
    }
};

template <bool twiddled>
inline void
butterfly(row a, row b, row c, row d, row* x, int quarter, const float* twiddles, int step)
{
    const row even = a + c, odd = b + d, near = a - c, far{d.im - b.im, b.re - d.re};
    x[0] = even + odd;
    x[quarter] = twiddled ? rotate(even - odd, twiddles + 4 * step) : even - odd;
    x[2 * quarter] = twiddled ? rotate(near + far, twiddles + 2 * step) : near + far;
    x[3 * quarter] = twiddled ? rotate(near - far, twiddles + 6 * step) : near - far;
}

//! The first pass of a transform, from the rows that `in` gives into x.
template <class Rows>
inline void
radix4_pass(Rows in, row* x, int size, const float* twiddles, int stride, read_ahead& ahead)
{
    const int q = size / 4;
    ahead.step();
    butterfly<false>(in(0), in(q), in(2 * q), in(3 * q), x, q, twiddles, 0);
    for (int i = 1; i < q; ++i) {
        ahead.step();
        butterfly<true>(in(i), in(q + i), in(2 * q + i), in(3 * q + i), x + i, q, twiddles,
                        i * stride);
    }
}

template <int size>
inline void small_transform(row* x, const float* twiddles, int stride, read_ahead& ahead)
{
    if constexpr (size == 2) {
        const row a = x[0], b = x[1];
        x[0] = a + b;
        x[1] = a - b;
    } else if constexpr (size > 2) {
        radix4_pass([x](int i) { return x[i]; }, x, size, twiddles, stride, ahead);
        for (int part = 0; part < 4; ++part)
            small_transform<size / 4>(x + part * (size / 4), twiddles, 4 * stride, ahead);
    }
}

//! Transforms four runs of `size` rows in place.
__attribute__((flatten, noinline)) void
transform_quarters(row* x, int size, const float* twiddles, int stride, read_ahead& shared)
{
    read_ahead ahead = shared; // A copy can stay in registers.
    for (int part = 0; part < 4; ++part, x += size)
        switch (size) {
        case 1:
            break;
        case 2:
            small_transform<2>(x, twiddles, stride, ahead);
            break;
        case 4:
            small_transform<4>(x, twiddles, stride, ahead);
            break;
        case 8:
            small_transform<8>(x, twiddles, stride, ahead);
            break;
        case 16:
            small_transform<16>(x, twiddles, stride, ahead);
            break;
        default:
            radix4_pass([x](int i) { return x[i]; }, x, size, twiddles, stride, ahead);
            shared.done = ahead.done;
            transform_quarters(x, size / 4, twiddles, 4 * stride, shared);
            ahead.done = shared.done;
        }
    shared.done = ahead.done;
}

//! From the rows that `in` gives, with the exponent +j2π, into the scratch in bit-reversed order.
template <class Rows>
inline row* transform(Rows in, const column_plan& plan, read_ahead& ahead)
{
    row* x = reinterpret_cast<row*>(plan.scratch);
    if (plan.size >= 4) {
        radix4_pass(in, x, plan.size, plan.twiddles, 1, ahead);
        read_ahead shared = ahead;
        transform_quarters(x, plan.size / 4, plan.twiddles, 4, shared);
        ahead = shared;
        return x;
    }
    for (int i = 0; i < plan.size; ++i)
        x[i] = in(i);
    if (plan.size == 2)
        small_transform<2>(x, plan.twiddles, 1, ahead);
    return x;
}

//! Sums across the lanes of `count` rows, each times `start` and its step; the sums stay in order.
template <int count>
inline floats join(const row* x, const int* rows, row start, const row* steps)
{
    row halves;
    if constexpr (count == 1) {
        const row weighted = x[*rows] * (start * *steps);
        halves = unzip<deal::within_groups>(weighted.re, weighted.im);
    } else {
        constexpr deal how = count == 2 ? deal::within_groups : deal::groups;
        halves = unzip<how>(join<count / 2>(x, rows, start, steps),
                            join<count / 2>(x, rows + count / 2, start, steps + count / 2));
    }
    return halves.re + halves.im;
}

//! `in` gives the row that starts at a sample, from so many samples.
template <class Rows>
inline void pruned(Rows in,
                   int count,
                   const column_plan& plan,
                   const float* weights,
                   sample* out,
                   read_ahead ahead)
{
    // The short row is made first: its copy is a call, for which the loop would spill registers.
    const int whole = count / lanes;
    const row last = in(whole * lanes, count % lanes);
    const auto padded = [&](int i) {
        return i < whole ? in(i * lanes, lanes) : i == whole ? last : row{};
    };
    const row* x = transform(padded, plan, ahead);
    const row *steps = reinterpret_cast<const row*>(weights), *starts = steps + lanes / 2;
    const int *rows = plan.rows, outputs = plan.outputs;
    for (int q = 0; q < outputs; q += lanes / 2) {
        for (int line = 0; line < lanes / 4; ++line)
            ahead.step();
        store(join<lanes / 2>(x, rows + q, *starts++, steps), out + q, lanes);
    }
}

__attribute__((flatten)) void pruned_transform(
    const column_plan& plan, const float* weights, const sample* in, int count, sample* out)
{
    const auto rows = [=](int first, int length) { return load(in + first, length); };
    pruned(rows, count, plan, weights, out, {});
}

__attribute__((flatten)) int pruned_ratio_transform(const column_plan& plan,
                                                    const float* weights,
                                                    const sample* y,
                                                    const sample* x,
                                                    int count,
                                                    sample* out)
{
    ints used{};
    const auto ratios = [&](int first, int length) {
        const row a = load(y + first, length), b = load(x + first, length);
        const floats power = b.re * b.re + b.im * b.im;
        const floats inverse = power > least_used_power ? 1 / power : floats{};
        used -= power > least_used_power;
        return row{(a.re * b.re + a.im * b.im) * inverse, (a.im * b.re - a.re * b.im) * inverse};
    };
    const auto after = [=](const sample* row) {
        return reinterpret_cast<const char*>(row + count);
    };
    pruned(ratios, count, plan, weights, out,
           {after(y), after(x), 0, long(sizeof(sample)) * count});
    int unused = count;
    for (int lane = 0; lane < lanes; ++lane)
        unused -= used[lane];
    return unused;
}

__attribute__((flatten)) void pruned_match_transform(const column_plan& plan,
                                                     const float* weights,
                                                     const sample* y,
                                                     const sample* x,
                                                     int count,
                                                     sample* out)
{
    const auto products = [=](int first, int length) {
        const row b = load(x + first, length);
        return load(y + first, length) * row{b.re, -b.im};
    };
    const auto* next = reinterpret_cast<const char*>(y + count);
    const long half = long(sizeof(sample)) * count / 2;
    pruned(products, count, plan, weights, out, {next, next + half, 0, half});
}

__attribute__((flatten)) void column_spectra(const column_plan& plan,
                                             const sample* in,
                                             int rows,
                                             int columns,
                                             float* peak,
                                             int* peak_bin,
                                             float* map)
{
    read_ahead nothing;
    for (int q = 0; q < columns; q += lanes) {
        const auto padded = [=](int m) {
            return m < rows ? load<deal::lanes>(in + size_t(m) * columns + q, columns - q) : row{};
        };
        const row* x = transform(padded, plan, nothing);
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
