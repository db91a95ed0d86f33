// SPDX-License-Identifier: GPL-3.0-or-later
#include "transforms.h"
#include "dsp/math.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernels {

namespace {

bool is_power_of_two(int size)
{
    return (size & (size - 1)) == 0;
}

int wrap(int64_t index, int size)
{
    return int((index % size + size) % size);
}

//! The order in which the column code loads a vector's samples, which needs the fewest shuffles.
int sample_in_lane(int lane, int lanes)
{
    return lane / 4 * 2 + lane % 2 + (lane % 4 < 2 ? 0 : lanes / 2);
}

int reverse_bits(int index, int size)
{
    int reversed = 0;
    for (int bit = 1; bit < size; bit *= 2)
        reversed = 2 * reversed + bool(index & bit);
    return reversed;
}

} // namespace

int power_of_two_above(double least)
{
    int size = 1;
    while (size < least)
        size *= 2;
    return size;
}

void phase_ramp(double start, double step, sample* out, int count)
{
    // Each block is the first one turned, so rounding does not build up along the ramp.
    constexpr int block = 64;
    sample first[block];
    const auto fine = turn(step), coarse = turn(step * block);
    std::complex<double> phase = 1;
    for (int k = 0; k < std::min(block, count); ++k, phase *= fine)
        first[k] = sample(phase);
    std::fill_n(out, count, sample{});
    phase = turn(start);
    for (int k = 0; k < count; k += block, phase *= coarse)
        vector_path().add_scaled(first, sample(phase), out + k, std::min(block, count - k));
}

column_tables::column_tables(int size, int lanes, const std::vector<int>& bins)
    : d_twiddles(size), d_scratch(size_t(2) * size * lanes)
{
    for (int k = 0; k < size; ++k)
        d_twiddles[k] = sample(turn(double(k) / size));
    for (int bin : bins)
        d_rows.push_back(reverse_bits(wrap(bin, size), size));
}

column_plan column_tables::plan()
{
    return {int(d_twiddles.size()), reinterpret_cast<const float*>(d_twiddles.data()),
            d_rows.data(), int(d_rows.size()), d_scratch.data()};
}

pruned_transform::pruned_transform(int size, int first, int outputs, float scale)
    : d_size(size), d_first(first), d_outputs(outputs), d_scale(scale)
{
    const int lanes = d_code->lanes;
    if (!is_power_of_two(size) || size < lanes) {
        d_fft.emplace(size, +1);
        return;
    }
    const int run = lanes / 2;
    d_padded.resize((outputs + run - 1) / run * run);
    const auto add_weights = [&](int bin, double gain) {
        const size_t at = d_weights.size();
        d_weights.resize(at + 2 * lanes);
        for (int lane = 0; lane < lanes; ++lane) {
            const auto weight = gain * turn(double(bin) * sample_in_lane(lane, lanes) / size);
            d_weights[at + lane] = float(weight.real());
            d_weights[at + lanes + lane] = float(weight.imag());
        }
    };
    for (int place = 0; place < run; ++place)
        add_weights(place, 1);
    for (int q = 0; q < outputs; q += run)
        add_weights(first + q, scale);
    std::vector<int> bins(d_padded.size());
    std::iota(bins.begin(), bins.end(), first);
    d_columns.emplace(size / lanes, lanes, bins);
}

void pruned_transform::run(const sample* in, int count, sample* out)
{
    if (d_columns) {
        d_code->pruned_transform(d_columns->plan(), d_weights.data(), in, count, d_padded.data());
        std::copy_n(d_padded.data(), d_outputs, out);
        return;
    }
    std::copy_n(in, count, d_fft->input());
    run_fftw(count, out);
}

int pruned_transform::run_ratio(const sample* y, const sample* x, int count, sample* out)
{
    if (!d_columns) {
        const int unused = d_code->divide(y, x, d_fft->input(), count);
        run_fftw(count, out);
        return unused;
    }
    const int unused = d_code->pruned_ratio_transform(d_columns->plan(), d_weights.data(), y, x,
                                                      count, d_padded.data());
    std::copy_n(d_padded.data(), d_outputs, out);
    return unused;
}

void pruned_transform::run_match(const sample* y, const sample* x, int count, sample* out)
{
    if (!d_columns) {
        std::fill_n(d_fft->input(), count, sample{});
        d_code->add_conjugate_product(y, x, d_fft->input(), count);
        return run_fftw(count, out);
    }
    d_code->pruned_match_transform(d_columns->plan(), d_weights.data(), y, x, count,
                                   d_padded.data());
    std::copy_n(d_padded.data(), d_outputs, out);
}

void pruned_transform::run_fftw(int count, sample* out)
{
    std::fill(d_fft->input() + count, d_fft->input() + d_size, sample{});
    const sample* all = d_fft->run();
    for (int q = 0, bin = wrap(d_first, d_size); q < d_outputs; ++q) {
        out[q] = d_scale * all[bin];
        bin = bin + 1 < d_size ? bin + 1 : 0;
    }
}

doppler_transform::doppler_transform(int size) : d_size(size)
{
    if (!is_power_of_two(size)) {
        d_fft.emplace(size, -1);
        return;
    }
    std::vector<int> bins(size);
    for (int p = 0; p < size; ++p)
        bins[p] = -p;
    d_columns.emplace(size, d_code->lanes, bins);
}

void doppler_transform::run(const sample* in, int rows, int columns, float* map)
{
    d_peaks.assign(columns, 0);
    d_peak_bins.assign(columns, 0);
    if (d_columns) {
        d_code->column_spectra(d_columns->plan(), in, rows, columns, d_peaks.data(),
                               d_peak_bins.data(), map);
        return;
    }
    std::fill_n(d_fft->input(), d_size, sample{});
    for (int q = 0; q < columns; ++q) {
        for (int m = 0; m < rows; ++m)
            d_fft->input()[m] = in[size_t(m) * columns + q];
        const sample* spectrum = d_fft->run();
        for (int p = 0; p < d_size; ++p) {
            const float power = std::norm(spectrum[p]);
            if (power > d_peaks[q]) {
                d_peaks[q] = power;
                d_peak_bins[q] = p;
            }
            if (map)
                map[size_t(p) * columns + q] = power;
        }
    }
}

} // namespace gr::isac::kernels
