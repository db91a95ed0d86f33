// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <cmath>

namespace gr::isac::users {

namespace {

constexpr int most_bits = 8 * (most_segment_bytes + checksum_bytes);
constexpr int constraint_length = 7;
//! 133 and 171 in octal, which gr-fec writes backwards.
const std::vector<int> polynomials{109, 79};
//! A soft bit is 0 to 255, in so many steps for each unit of its log-likelihood ratio.
constexpr float soft_steps = 8;
//! The most for a clean bit, so that interference in a few cells is still told from signal.
constexpr float clean_bit = 112;
constexpr uint8_t erased = 128;

//! Calls visit(coded bit, its cell, its place in the cell). Neighbours differ in both.
template <class Visitor>
void interleave(size_t cells, int bits, Visitor visit)
{
    for (int round = 0; round < bits; ++round)
        for (int phase = 0; phase < bits; ++phase)
            for (size_t cell = phase, place = (round + phase) % bits; cell < cells; cell += bits)
                visit(round * cells + cell, cell, place);
}

//! Calls visit(place among the code's bits, place among those that are sent).
template <class Visitor>
void puncture(const scheme& coding, size_t sent_bits, Visitor visit)
{
    const std::string_view pattern = coding.puncturing();
    const size_t kept = std::count(pattern.begin(), pattern.end(), '1');
    for (size_t phase = 0, first = 0; phase < pattern.size(); ++phase)
        if (pattern[phase] == '1')
            for (size_t all = phase, sent = first++; sent < sent_bits;
                 all += pattern.size(), sent += kept)
                visit(all, sent);
}

} // namespace

encoder::encoder()
    : d_code(fec::code::cc_encoder::make(
          most_bits, constraint_length, 2, polynomials, 0, CC_TERMINATED)),
      d_coded(2 * (most_bits + constraint_length))
{
}

void encoder::write(
    const bytes& content, const scheme& coding, uint64_t start, const int* places, sample* out)
{
    d_plain.resize(8 * content.size());
    for (size_t i = 0; i < d_plain.size(); ++i)
        d_plain[i] = content[i / 8] >> (7 - i % 8) & 1;
    const uint8_t* all_bits = d_plain.data();
    if (coding.coded()) {
        d_code->set_frame_size(d_plain.size());
        d_code->generic_work(d_plain.data(), d_coded.data());
        all_bits = d_coded.data();
    }
    const size_t cells = coding.cells(content.size());
    const int bits = coding.points.bits();
    const uint8_t* scrambler = kernels::scrambler_from(start);
    bytes sent(scrambler, scrambler + cells * bits), labels(cells);
    puncture(coding, coding.coded_bits(content.size()),
             [=, to = sent.data()](size_t all, size_t kept) { to[kept] ^= all_bits[all]; });
    interleave(
        cells, bits,
        [bits, from = sent.data(), to = labels.data()](size_t bit, size_t cell, size_t place) {
            to[cell] |= from[bit] << (bits - 1 - place);
        });
    std::vector<sample> points(size_t(1) << bits);
    for (size_t label = 0; label < points.size(); ++label)
        points[label] = coding.points.point(label);
    for (size_t cell = 0; cell < cells; ++cell)
        out[places[cell]] = points[labels[cell]];
}

decoder::decoder()
    : d_code(fec::code::cc_decoder::make(
          most_bits, constraint_length, 2, polynomials, 0, 0, CC_TERMINATED))
{
}

//! Soft bits [place][cell]: the distance to the nearest boundary of each Gray bit, weighted.
void decoder::demap(const sample* cells, const float* weights, const scheme& coding, size_t count)
{
    const auto& points = coding.points;
    d_planes.resize(count * points.bits());
    d_distances.resize(count);
    uint8_t* __restrict soft = d_planes.data();
    float* __restrict distance = d_distances.data();
    const float to_levels = 1 / points.scale, steps = soft_steps * 4 * points.scale * points.scale;
    for (int axis = 0; axis < (points.imaginary_bits ? 2 : 1); ++axis) {
        const float* parts = reinterpret_cast<const float*>(cells) + axis;
        for (size_t i = 0; i < count; ++i)
            distance[i] = parts[2 * i] * to_levels;
        for (int left = points.real_bits; left--; soft += count) {
            const float boundary = float(1 << left);
            for (size_t i = 0; i < count; ++i) {
                const float value = erased + std::min(steps * weights[i], clean_bit) * distance[i];
                soft[i] = uint8_t(int(value > 0 ? value < 255 ? value : 255 : 0)); // NaN too
                distance[i] = boundary - std::abs(distance[i]);
            }
        }
    }
}

bytes decoder::read(const sample* cells,
                    const float* weights,
                    const scheme& coding,
                    uint64_t start,
                    size_t byte_count)
{
    const size_t count = coding.cells(byte_count), sent_bits = coding.coded_bits(byte_count);
    demap(cells, weights, coding, count);
    d_soft.resize(d_planes.size());
    uint8_t* soft = d_soft.data();
    interleave(count, coding.points.bits(),
               [=, planes = d_planes.data()](size_t bit, size_t cell, size_t place) {
                   soft[bit] = planes[place * count + cell];
               });
    const uint8_t* scrambler = kernels::scrambler_from(start);
    for (size_t i = 0; i < sent_bits; ++i)
        soft[i] ^= uint8_t(-scrambler[i]);

    d_plain.resize(8 * byte_count);
    uint8_t* plain = d_plain.data();
    if (coding.coded()) {
        d_unpunctured.assign(scheme().coded_bits(byte_count), erased);
        puncture(coding, sent_bits,
                 [=, to = d_unpunctured.data()](size_t all, size_t kept) { to[all] = soft[kept]; });
        d_code->set_frame_size(d_plain.size());
        d_code->generic_work(d_unpunctured.data(), plain);
    } else {
        std::transform(soft, soft + sent_bits, plain, [](uint8_t value) { return value >> 7; });
    }
    bytes content(byte_count);
    for (uint8_t& byte : content) {
        unsigned value = 0;
        for (int bit = 0; bit < 8; ++bit)
            value = value << 1 | *plain++;
        byte = uint8_t(value);
    }
    return content;
}

} // namespace gr::isac::users
