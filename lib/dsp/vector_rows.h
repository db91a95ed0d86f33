// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The loops of a likelihood map: products of matrices, a grid's ways, and interpolation.
// Part of vector_loops.cc.

#include "interpolation.h"
#include "vector_columns.h"

namespace gr::isac::kernels {
namespace {

constexpr int samples_a_vector = lanes / 2;

template <int... lane>
inline floats times_j(floats x, std::integer_sequence<int, lane...>)
{
#ifdef __clang__
    return __builtin_shufflevector(x, x, (lane ^ 1)...) * floats{(lane % 2 ? 1.f : -1.f)...};
#else
    return __builtin_shuffle(x, ints{(lane ^ 1)...}) * floats{(lane % 2 ? 1.f : -1.f)...};
#endif
}

//! So many rows by so many vectors, summed in registers. The first `done` samples are left alone.
template <int rows, int vectors>
inline void combine_tile(
    sample_rows<const sample> in, const float* gains, sample* out, long out_step, int done = 0)
{
    floats by_real[rows][vectors] = {}, by_imaginary[rows][vectors] = {};
    for (long i = 0; i < in.rows; ++i)
#pragma GCC unroll 4
        for (int v = 0; v < vectors; ++v) {
            floats x;
            __builtin_memcpy(&x, in.first + i * in.step + v * samples_a_vector, sizeof x);
#pragma GCC unroll 4
            for (long r = 0; r < rows; ++r) {
                by_real[r][v] += x * gains[2 * (r * in.rows + i)];
                by_imaginary[r][v] += x * gains[2 * (r * in.rows + i) + 1];
            }
        }
    constexpr auto each_lane = std::make_integer_sequence<int, lanes>{};
#pragma GCC unroll 4
    for (int r = 0; r < rows; ++r)
#pragma GCC unroll 4
        for (int v = 0; v < vectors; ++v) {
            floats sum = by_real[r][v] + times_j(by_imaginary[r][v], each_lane), before;
            for (int lane = 0; lane < 2 * done; ++lane)
                sum[lane] = 0;
            void* place = out + r * out_step + v * samples_a_vector;
            __builtin_memcpy(&before, place, sizeof before);
            sum += before;
            __builtin_memcpy(place, &sum, sizeof sum);
        }
}

template <int vectors>
inline void combine_columns(
    sample_rows<const sample> in, const float* gains, sample_rows<sample> out, int k, int done = 0)
{
    in.first += k;
    long r = 0;
    for (; r + 3 <= out.rows; r += 3)
        combine_tile<3, vectors>(in, gains + 2 * r * in.rows, out.first + r * out.step + k,
                                 out.step, done);
    for (; r < out.rows; ++r)
        combine_tile<1, vectors>(in, gains + 2 * r * in.rows, out.first + r * out.step + k,
                                 out.step, done);
}

void combine(sample_rows<const sample> in, const sample* gains, sample_rows<sample> out, int count)
{
    constexpr int wide = lanes == 16 ? 4 : 2; // That path has 32 registers, and the others 16.
    const float* by = reinterpret_cast<const float*>(gains);
    int k = 0;
    for (; k + wide * samples_a_vector <= count; k += wide * samples_a_vector)
        combine_columns<wide>(in, by, out, k);
    for (; k + samples_a_vector <= count; k += samples_a_vector)
        combine_columns<1>(in, by, out, k);
    if (k > 0 && k < count)
        return combine_columns<1>(in, by, out, count - samples_a_vector,
                                  k + samples_a_vector - count);
    for (; k < count; ++k)
        for (long r = 0; r < out.rows; ++r)
            for (long i = 0; i < in.rows; ++i) {
                const float *x = reinterpret_cast<const float*>(in.first + i * in.step + k),
                            *gain = by + 2 * (r * in.rows + i);
                float* sum = reinterpret_cast<float*>(out.first + r * out.step + k);
                sum[0] += x[0] * gain[0] - x[1] * gain[1];
                sum[1] += x[1] * gain[0] + x[0] * gain[1];
            }
}

inline floats lengths(const row_of_ways& ways, floats places, floats& ahead, floats& left)
{
    ahead = ways.ahead + places * ways.ahead_step;
    left = ways.left + places * ways.left_step;
    floats length = ahead * ahead + left * left + ways.up * ways.up;
#pragma omp simd
    for (int lane = 0; lane < lanes; ++lane)
        length[lane] = __builtin_sqrtf(length[lane]);
    return length;
}

// The model's leg::length_m() and leg::sine(), which this file cannot call.
void measure_ways(
    const view_of_ways& given, span_of_ways& span, float* ranges, float* sines, int count)
{
    const view_of_ways view = given;
    const bool own = !__builtin_memcmp(&view.out, &view.back, sizeof view.out);
    const floats none{}, last = none + float(count - 1);
    floats near = none + span.near, far = none + span.far, low = none + span.low,
           high = none + span.high, places;
    for (int lane = 0; lane < lanes; ++lane)
        places[lane] = float(lane);
    for (int i = 0; i < count; i += lanes, places += float(lanes)) {
        floats ahead, left;
        places = places > last ? last : places;
        const floats out = own ? none : lengths(view.out, places, ahead, left);
        const floats back = lengths(view.back, places, ahead, left), sine = left / (back + 1e-20f);
        floats range = (back + (own ? back : out)) / 2 + view.range_offset;
        range = range > 0 ? range : none;
        near = range < near ? range : near;
        range = ahead >= view.least_ahead ? (range <= view.reach ? range : none - 1) : none - 1;
        far = range > far ? range : far;
        low = sine < low ? sine : low;
        high = sine > high ? sine : high;
        store(range, ranges + i, count - i);
        store(sine, sines + i, count - i);
    }
    for (int lane = 0; lane < lanes; ++lane) {
        span.near = near[lane] < span.near ? near[lane] : span.near;
        span.far = far[lane] > span.far ? far[lane] : span.far;
        span.low = low[lane] < span.low ? low[lane] : span.low;
        span.high = high[lane] > span.high ? high[lane] : span.high;
    }
}

//! The cell before a place, with a neighbour on each side, and the weights of those four.
inline int cubic_at(float place, int cells, four_weights& weights)
{
    const float highest = float(cells - 3);
    const int cell = int(place > highest ? highest : place > 1 ? place : 1);
    weights = cubic_weights(place - float(cell));
    return cell - 1;
}

// Gathers are slower than a load of four neighbours for each point. So the places and the weights
// are worked out in whole vectors, and only the sums down the rows point by point.
void interpolate(const patch_of_values& given,
                 const float* __restrict down,
                 const float* __restrict along,
                 float* __restrict out,
                 int count)
{
    using four = float __attribute__((vector_size(16), aligned(4), may_alias));
    constexpr int run = 128;
    const patch_of_values patch = given;
    const long step = patch.columns;
    for (; count > 0; count -= run, down += run, along += run, out += run) {
        const int length = count < run ? count : run;
        alignas(64) float by_row[4][run], by_column[4][run], sums[4 * run];
        alignas(64) int corners[run];
        for (int i = 0; i < length; ++i) {
            four_weights a, b;
            corners[i] = patch.columns * cubic_at((down[i] - patch.first_row) * patch.rows_per_unit,
                                                  patch.rows, a) +
                         cubic_at((along[i] - patch.first_column) * patch.columns_per_unit,
                                  patch.columns, b);
            for (int k = 0; k < 4; ++k)
                by_row[k][i] = a.of[k], by_column[k][i] = b.of[k];
        }
        for (int i = 0; i < length; ++i) {
            const float* corner = patch.values + corners[i];
            const auto term = [&](int k) {
                return by_row[k][i] * *reinterpret_cast<const four*>(corner + k * step);
            };
            *reinterpret_cast<four*>(sums + 4 * i) = term(0) + term(1) + term(2) + term(3);
        }
        for (int i = 0; i < length; ++i) {
            float sum = 0;
            for (int k = 0; k < 4; ++k)
                sum += by_column[k][i] * sums[4 * i + k];
            out[i] = (down[i] >= 0) & (sum > 0) ? sum : 0;
        }
    }
}

} // namespace
} // namespace gr::isac::kernels
