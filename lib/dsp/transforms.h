// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"
#include "vector_code.h"

#include <optional>

// The two transforms of a scan. FFTW cannot leave out the nine tenths of a range transform that lie
// past the prefix, nor fuse a search into a Doppler transform, so powers of two run on the column
// code of vector_columns.h. Other sizes go to FFTW.
namespace gr::isac::kernels {

ISAC_API int power_of_two_above(double least);

//! out[k] = exp(j2π (start + k step)), from cycles.
ISAC_API void phase_ramp(double start, double step, sample* out, int count);

//! The tables and the scratch behind a column_plan.
class column_tables
{
public:
    column_tables(int size, int lanes, const std::vector<int>& bins);
    column_plan plan();

private:
    std::vector<sample> d_twiddles;
    std::vector<int> d_rows;
    aligned_vector<float> d_scratch;
};

//! out[q] = scale Σ_k in[k] exp(+j2πk (first + q) / size), for q below `outputs` only.
class ISAC_API pruned_transform
{
public:
    pruned_transform(int size, int first, int outputs, float scale = 1);

    //! `count` is at most the size.
    void run(const sample* in, int count, sample* out);

    //! The same of y / x, with 0 where x is 0. Returns how many x are 0.
    int run_ratio(const sample* y, const sample* x, int count, sample* out);

    //! The same of y conj(x).
    void run_match(const sample* y, const sample* x, int count, sample* out);

    bool computes(int size, int first, int outputs, float scale = 1) const
    {
        return size == d_size && first == d_first && outputs == d_outputs && scale == d_scale;
    }

private:
    void run_fftw(int count, sample* out);

    const vector_code* d_code = &vector_path();
    int d_size, d_first, d_outputs;
    float d_scale;
    std::optional<column_tables> d_columns;
    aligned_vector<float> d_weights;
    std::vector<sample> d_padded;
    std::optional<fft> d_fft;
};

//! |Σ_m in[m][q] exp(-j2πmp / size)|² for each column q.
class ISAC_API doppler_transform
{
public:
    explicit doppler_transform(int size);

    //! Finds each column's peak, and fills map[p][q] if there is one. `rows` is at most the size.
    void run(const sample* in, int rows, int columns, float* map = nullptr);

    int size() const { return d_size; }
    const std::vector<float>& peaks() const { return d_peaks; }
    const std::vector<int>& peak_bins() const { return d_peak_bins; }

private:
    const vector_code* d_code = &vector_path();
    int d_size;
    std::optional<column_tables> d_columns;
    std::optional<fft> d_fft;
    std::vector<float> d_peaks;
    std::vector<int> d_peak_bins;
};

} // namespace gr::isac::kernels
