// SPDX-License-Identifier: GPL-3.0-or-later

// Compiled once for each instruction set, with ISAC_PATH and ISAC_LANES set. Nothing here may call
// an inline function of the standard library: the linker could keep this file's copy of it, with
// instructions that the processor lacks.

#include "vector_code.h"
#include "vector_columns.h"
#include "vector_rows.h"

#include <boost/preprocessor/cat.hpp>
#include <boost/preprocessor/stringize.hpp>

namespace gr::isac::kernels {
namespace {

inline const float* parts(const sample* values)
{
    return reinterpret_cast<const float*>(values);
}
inline float* parts(sample* values)
{
    return reinterpret_cast<float*>(values);
}

int divide(const sample* __restrict y,
           const sample* __restrict x,
           sample* __restrict out,
           int count)
{
    const float *a = parts(y), *b = parts(x);
    float* c = parts(out);
    int zeros = 0;
    for (long i = 0; i < 2L * count; i += 2) {
        const float power = b[i] * b[i] + b[i + 1] * b[i + 1];
        const bool used = power > least_used_power;
        const float inverse = used ? 1 / power : 0;
        zeros += !used;
        c[i] = (a[i] * b[i] + a[i + 1] * b[i + 1]) * inverse;
        c[i + 1] = (a[i + 1] * b[i] - a[i] * b[i + 1]) * inverse;
    }
    return zeros;
}

//! A `sign` of -1 conjugates y.
template <int sign, bool adds>
void product(const sample* __restrict x,
             const sample* __restrict y,
             sample* __restrict out,
             int count)
{
    const float *a = parts(x), *b = parts(y);
    float* c = parts(out);
    for (long i = 0; i < 2L * count; i += 2) {
        const float re = a[i] * b[i] - sign * a[i + 1] * b[i + 1];
        const float im = a[i + 1] * b[i] + sign * a[i] * b[i + 1];
        c[i] = adds ? c[i] + re : re;
        c[i + 1] = adds ? c[i + 1] + im : im;
    }
}

void sum_conjugate_products(
    const sample* a, long a_step, const sample* b, int rows, sample* out, int count)
{
    constexpr int ahead = 128; // Samples: the processor alone follows too few rows at once.
    for (int k = 0; k < count; k += lanes) {
        row sum{};
        for (long r = 0; r < rows; ++r) {
            for (int line = 0; line < lanes; line += 8)
                __builtin_prefetch(a + r * a_step + k + line + ahead);
            const row x = load(a + r * a_step + k, count - k),
                      y = load(b + r * count + k, count - k);
            sum = sum + row{x.re * y.re + x.im * y.im, x.im * y.re - x.re * y.im};
        }
        store_samples(sum, out + k, count - k);
    }
}

void add_scaled(const sample* __restrict x, const sample& gain, sample* __restrict out, int count)
{
    const float* a = parts(x);
    const float re = parts(&gain)[0], im = parts(&gain)[1];
    float* c = parts(out);
    for (long i = 0; i < 2L * count; i += 2) {
        c[i] += a[i] * re + a[i + 1] * -im;
        c[i + 1] += a[i + 1] * re + a[i] * im;
    }
}

void dot(const sample* x, const sample* y, sample* out, int count)
{
    row sum{};
    for (int i = 0; i < count; i += lanes) {
        const row a = load(x + i, count - i), b = load(y + i, count - i);
        sum = sum + row{a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
    }
    for (int terms = lanes; terms > 1; terms /= 2) {
        sum = unzip<deal::lanes>(sum.re, sum.im);
        sum.re = sum.im = sum.re + sum.im;
    }
    parts(out)[0] = sum.re[0];
    parts(out)[1] = sum.re[1];
}

void add_power(const sample* __restrict x, float* __restrict out, int count)
{
    const float* a = parts(x);
    for (long i = 0; i < count; ++i)
        out[i] += a[2 * i] * a[2 * i] + a[2 * i + 1] * a[2 * i + 1];
}

//! The MurmurHash3 finaliser. Hashing a counter gives the same stream at any vector width.
inline uint32_t mix(uint32_t z)
{
    z = (z ^ (z >> 16)) * 0x85ebca6b;
    z = (z ^ (z >> 13)) * 0xc2b2ae35;
    return z ^ (z >> 16);
}

//! -ln u for u from 0 to 1, from the series of 2 artanh((m - 1) / (m + 1)) on the mantissa m.
inline float negative_log(float u)
{
    constexpr int32_t root_half = 0x3f3504f3;
    const int32_t bits = __builtin_bit_cast(int32_t, u) - root_half;
    const float m = __builtin_bit_cast(float, (bits & 0x7fffff) + root_half);
    const float s = (m - 1) / (m + 1), s2 = s * s;
    const float series = s * (2 + s2 * (2.f / 3 + s2 * (2.f / 5 + s2 * (2.f / 7))));
    return float(bits >> 23) * -0.69314718f - series;
}

//! The samples that draw_run() takes at most; their radii and angles stay in the nearest cache.
constexpr int noise_run = 256;

/*!
 * Box and Muller's method: 31 bits for the radius reach a tail probability of 2e-10. As one loop,
 * it would be a chain of dependent steps too long for a processor to overlap with the next.
 */
template <bool with_product>
inline void draw_run(const noise_stream& noise,
                     const float* __restrict f,
                     const float* __restrict g,
                     float* __restrict out,
                     int first,
                     int count)
{
    const uint32_t offset = uint32_t(noise.key) + noise.first + uint32_t(first);
    const uint32_t radius_key = uint32_t(noise.key >> 32), angle_key = mix(radius_key + 0x9e3779b9);
    const float deviation = noise.deviation;
    alignas(64) uint32_t radius_bits[noise_run], angle_bits[noise_run];
    alignas(64) float radii[noise_run];
    for (int i = 0; i < count; ++i) {
        const uint32_t counter = mix(offset + uint32_t(i));
        radius_bits[i] = mix(counter ^ radius_key);
        angle_bits[i] = mix(counter + angle_key);
    }
    for (int i = 0; i < count; ++i) {
        const float u = (float(int32_t(radius_bits[i] >> 1)) + 0.5f) * 0x1p-31f;
        const float radius = __builtin_sqrtf(negative_log(u)) * deviation;
        const uint32_t sign = radius_bits[i] << 31;
        radii[i] = __builtin_bit_cast(float, __builtin_bit_cast(uint32_t, radius) ^ sign);
    }
    for (int i = 0; i < count; ++i) {
        // An eighth of a turn each way, doubled; the radius's random sign gives the other half.
        const float x = float(int32_t(angle_bits[i])) * (0.78539816f * 0x1p-31f), x2 = x * x;
        const float sine = x * (1 + x2 * (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040))));
        const float cosine =
            1 + x2 * (-0.5f + x2 * (1.f / 24 + x2 * (-1.f / 720 + x2 * (1.f / 40320))));
        float re = radii[i] * (1 - 2 * sine * sine), im = radii[i] * (2 * sine * cosine);
        const long at = 2 * (long(first) + i);
        if constexpr (with_product) {
            re += f[at] * g[at] - f[at + 1] * g[at + 1];
            im += f[at + 1] * g[at] + f[at] * g[at + 1];
        }
        out[at] = re;
        out[at + 1] = im;
    }
}

template <bool with_product>
inline void draw(const noise_stream& noise, const float* f, const float* g, float* out, int count)
{
    for (int first = 0; first < count; first += noise_run)
        draw_run<with_product>(noise, f, g, out, first,
                               count - first < noise_run ? count - first : noise_run);
}

void draw_noise(uint64_t key, uint32_t first, float deviation, sample* out, int count)
{
    draw<false>({key, first, deviation}, nullptr, nullptr, parts(out), count);
}

void noisy_product(
    const noise_stream& noise, const sample* a, const sample* b, sample* out, int count)
{
    draw<true>(noise, parts(a), parts(b), parts(out), count);
}

void draw_symbols(
    uint64_t key, int real_bits, int imaginary_bits, float scale, sample* __restrict out, int count)
{
    const int real_top = (1 << real_bits) - 1, imaginary_top = (1 << imaginary_bits) - 1;
    float* c = parts(out);
    for (int i = 0; i < count; ++i) {
        const uint32_t bits = mix(mix(uint32_t(key) + uint32_t(i)) ^ uint32_t(key >> 32));
        c[2L * i] = scale * float(2 * int(bits & real_top) - real_top);
        c[2L * i + 1] = scale * float(2 * int((bits >> 16) & imaginary_top) - imaginary_top);
    }
}

} // namespace

extern const vector_code BOOST_PP_CAT(ISAC_PATH, _code){
    BOOST_PP_STRINGIZE(ISAC_PATH),
                       lanes,
                       divide,
                       product<1, false>,
                       product<1, true>,
                       product<-1, true>,
                       sum_conjugate_products,
                       add_scaled,
                       combine,
                       dot,
                       add_power,
                       draw_noise,
                       noisy_product,
                       draw_symbols,
                       pruned_transform,
                       pruned_ratio_transform,
                       pruned_match_transform,
                       measure_ways,
                       interpolate,
                       column_spectra,
};

} // namespace gr::isac::kernels
