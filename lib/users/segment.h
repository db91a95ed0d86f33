// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/symbols.h"

#include <optional>

namespace gr::isac::users {

using bytes = std::vector<uint8_t>;

inline constexpr size_t checksum_bytes = 4, most_segment_bytes = 1500, most_packet_bytes = 65535;
inline constexpr int most_users = 64;

//! A constellation and a code rate.
struct scheme {
    static constexpr int rates = 5;

    //! QPSK at rate 1/2, which is the headers'.
    scheme() = default;
    scheme(int modulation, int code_rate) : points(modulation), rate(code_rate) {}
    explicit scheme(const served_user& user);

    bool coded() const { return rate != 0; }

    //! Of the code's output, which bits are sent: a pattern of ones and zeros that repeats.
    std::string_view puncturing() const;

    size_t coded_bits(size_t byte_count) const;
    size_t cells(size_t byte_count) const;

    //! How many of a packet's bytes fit so many cells, beside their checksum.
    size_t room(size_t cell_count) const;

    kernels::constellation points{1};
    int rate = 1;
};

//! What goes before each piece of a packet. With no length, it ends the slot's data.
struct segment_header {
    static constexpr size_t size = 18;
    static constexpr int version = 1;
    static size_t cells() { return scheme().cells(size); }

    //! With its checksum, which also depends on the station's name.
    bytes packed(const std::string& station) const;
    static std::optional<segment_header> unpacked(const bytes& packed, const std::string& station);

    int user = 0;
    scheme coding;
    bool last = false, test = false;
    uint16_t length = 0, offset = 0;
    uint32_t sequence = 0;
    uint16_t frame = 0, slot = 0;
};

void append_checksum(bytes& content, const std::string& name);
bool has_checksum(const bytes& content, const std::string& name);

//! The checksum at the end.
uint32_t checksum_in(const bytes& content);

} // namespace gr::isac::users
