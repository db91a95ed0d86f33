// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

namespace gr::isac::kernels {

//! A sent cell with no more power than this is unused.
inline constexpr float least_used_power = 1e-30f;

//! A power-of-two transform run on `lanes` columns at once; see transforms.h.
struct column_plan {
    int size;
    const float* twiddles; //!< exp(+j2πk / size), interleaved
    const int* rows;       //!< where each wanted output ends up in the scratch
    int outputs;
    float* scratch; //!< [size][real, imaginary][lane], aligned to 64 bytes
};

//! Complex Gaussians of variance deviation², from number `first` of the sequence `key`.
struct noise_stream {
    uint64_t key;
    uint32_t first;
    float deviation;
};

//! Rows that lie `step` samples apart.
template <class Sample>
struct sample_rows {
    Sample* first;
    int rows;
    long step;
};

//! Values on an even grid [row][column], of at least four each way.
struct patch_of_values {
    const float* values;
    int rows, columns;
    float first_row, rows_per_unit, first_column, columns_per_unit;
};

//! Evenly spaced points at one height, in the axes of an array: a row of `leg`s.
struct row_of_ways {
    float ahead, left, up, ahead_step, left_step;
};

//! What a receiver makes of the ways out to points and back.
struct view_of_ways {
    row_of_ways out, back;
    float range_offset, reach, least_ahead;
};

//! The lowest and the highest range and sine so far. Unseen points raise no `far`.
struct span_of_ways {
    float near, far, low, high;
};

//! The per-sample loops, compiled once for each instruction set. Outputs never overlap inputs.
struct vector_code {
    using sample = std::complex<float>;

    const char* name;
    int lanes;

    //! out = y / x, or 0 where x is 0. Returns how many x are 0.
    int (*divide)(const sample* y, const sample* x, sample* out, int count);
    //! out = a b
    void (*product)(const sample* a, const sample* b, sample* out, int count);
    //! out += a b
    void (*add_product)(const sample* a, const sample* b, sample* out, int count);
    //! out += a conj(b)
    void (*add_conjugate_product)(const sample* a, const sample* b, sample* out, int count);
    //! out = Σ_r a[r] conj(b[r]), over rows that are `a_step` and `count` apart.
    void (*sum_conjugate_products)(
        const sample* a, long a_step, const sample* b, int rows, sample* out, int count);
    //! out += gain a
    void (*add_scaled)(const sample* a, const sample& gain, sample* out, int count);
    //! out[r] += Σ_i gains[r][i] in[i], where each of out[r] and in[i] is `count` long.
    void (*combine)(sample_rows<const sample> in,
                    const sample* gains,
                    sample_rows<sample> out,
                    int count);
    //! out = Σ a conj(b)
    void (*dot)(const sample* a, const sample* b, sample* out, int count);
    //! out += |a|²
    void (*add_power)(const sample* a, float* out, int count);
    void (*draw_noise)(uint64_t key, uint32_t first, float deviation, sample* out, int count);
    //! out = a b + noise. Drawing hides the wait for memory.
    void (*noisy_product)(
        const noise_stream& noise, const sample* a, const sample* b, sample* out, int count);
    //! Uniform symbols from the odd integers of a 2^real_bits by 2^imaginary_bits lattice.
    void (*draw_symbols)(
        uint64_t key, int real_bits, int imaginary_bits, float scale, sample* out, int count);
    /*!
     * Transforms the `lanes` interleaved subsequences of `in`, padded with zeros, and joins them.
     * Outputs come in runs of lanes / 2. Their `weights` [row][real, imaginary][lane] are factored
     * to stay in the cache: a row for each place in a run, then a row for each run's start.
     */
    void (*pruned_transform)(
        const column_plan& plan, const float* weights, const sample* in, int count, sample* out);
    //! The same of what divide() would give, whose result it returns. It prefetches the next rows.
    int (*pruned_ratio_transform)(const column_plan& plan,
                                  const float* weights,
                                  const sample* y,
                                  const sample* x,
                                  int count,
                                  sample* out);
    //! The same of y conj(x). It prefetches the next row of y.
    void (*pruned_match_transform)(const column_plan& plan,
                                   const float* weights,
                                   const sample* y,
                                   const sample* x,
                                   int count,
                                   sample* out);
    //! Each point's range, or -1 if it is unseen, and its sine. It widens `span` to hold them.
    void (*measure_ways)(
        const view_of_ways& view, span_of_ways& span, float* ranges, float* sines, int count);
    //! The patch at these places by cubics, but at least 0; and 0 where `down` is negative.
    void (*interpolate)(
        const patch_of_values& patch, const float* down, const float* along, float* out, int count);
    /*!
     * Transforms each column of in[rows][columns], and gives its largest squared magnitude and
     * that bin. All squared magnitudes go to map[bin][columns], unless that is null.
     */
    void (*column_spectra)(const column_plan& plan,
                           const sample* in,
                           int rows,
                           int columns,
                           float* peak,
                           int* peak_bin,
                           float* map);
};

//! std::vector::assign would write one sample at a time. The vector loops must not call this.
inline void set_zeros(std::vector<std::complex<float>>& values, size_t count)
{
    values.resize(count);
    if (count)
        std::memset(static_cast<void*>(values.data()), 0, count * sizeof values[0]);
}

//! The path in use: the widest that the processor has, unless GR_ISAC_VECTOR_PATH names another.
ISAC_API const vector_code& vector_path();

//! The paths that this processor can run, "plain" first.
ISAC_API std::vector<std::string> vector_paths();

//! Chooses the path for the kernels that are made from now on.
ISAC_API void use_vector_path(const std::string& name);

} // namespace gr::isac::kernels
