// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segment.h"

#include <memory>

namespace gr::fec {
class generic_encoder;
class generic_decoder;
} // namespace gr::fec

// Bytes become cells by gr-fec's convolutional code, puncturing, scrambling, interleaving and a
// constellation. `start` is where the scrambler begins.
namespace gr::isac::users {

class encoder
{
public:
    encoder();

    //! Writes coding.cells(content.size()) cells, the i-th of them to out[places[i]].
    void write(
        const bytes& content, const scheme& coding, uint64_t start, const int* places, sample* out);

private:
    std::shared_ptr<fec::generic_encoder> d_code;
    bytes d_plain, d_coded;
};

class decoder
{
public:
    decoder();

    //! From equalised cells, each with its signal-to-noise ratio. It corrects, but does not check.
    bytes read(const sample* cells,
               const float* weights,
               const scheme& coding,
               uint64_t start,
               size_t byte_count);

private:
    void demap(const sample* cells, const float* weights, const scheme& coding, size_t count);

    std::shared_ptr<fec::generic_decoder> d_code;
    std::vector<float> d_distances;
    bytes d_planes, d_soft, d_unpunctured, d_plain;
};

} // namespace gr::isac::users
