// SPDX-License-Identifier: GPL-3.0-or-later
#include "segment.h"
#include "model/checks.h"
#include "slot_layout.h"

#include <algorithm>

namespace gr::isac::users {

namespace {

constexpr size_t tail_bits = 6;

void append(bytes& out, uint32_t value, int count)
{
    while (count--)
        out.push_back(uint8_t(value >> 8 * count));
}

uint32_t number_at(const uint8_t* first, int count)
{
    uint32_t value = 0;
    while (count--)
        value = value << 8 | *first++;
    return value;
}

} // namespace

scheme::scheme(const served_user& user)
    : points(user.modulation),
      rate(kernels::choose("code_rate", user.code_rate, {"none", "1/2", "2/3", "3/4", "5/6"}))
{
}

std::string_view scheme::puncturing() const
{
    static constexpr std::string_view patterns[rates]{"1", "11", "1110", "111001", "1110011001"};
    return patterns[rate];
}

size_t scheme::coded_bits(size_t byte_count) const
{
    const std::string_view pattern = puncturing();
    const size_t all = coded() ? 2 * (8 * byte_count + tail_bits) : 8 * byte_count;
    const auto kept = [&](size_t count) {
        return std::count(&pattern[0], &pattern[0] + count, '1');
    };
    return all / pattern.size() * kept(pattern.size()) + kept(all % pattern.size());
}

size_t scheme::cells(size_t byte_count) const
{
    return (coded_bits(byte_count) + points.bits() - 1) / points.bits();
}

size_t scheme::room(size_t cell_count) const
{
    size_t fits = 0, too_many = most_segment_bytes + 1;
    while (too_many - fits > 1) {
        const size_t middle = (fits + too_many) / 2;
        (cells(middle + checksum_bytes) <= cell_count ? fits : too_many) = middle;
    }
    return fits;
}

void append_checksum(bytes& content, const std::string& name)
{
    append(content, checksum(name, content.data(), content.size()), checksum_bytes);
}

uint32_t checksum_in(const bytes& content)
{
    return number_at(&content[content.size() - checksum_bytes], checksum_bytes);
}

bool has_checksum(const bytes& content, const std::string& name)
{
    return checksum_in(content) == checksum(name, content.data(), content.size() - checksum_bytes);
}

bytes segment_header::packed(const std::string& station) const
{
    bytes out;
    append(out, version << 6 | user, 1);
    append(out, coding.points.kind << 5 | coding.rate << 2 | last << 1 | int(test), 1);
    append(out, length, 2);
    append(out, offset, 2);
    append(out, sequence, 4);
    append(out, frame, 2);
    append(out, slot, 2);
    append_checksum(out, station);
    return out;
}

std::optional<segment_header> segment_header::unpacked(const bytes& in, const std::string& station)
{
    const int modulation = in[1] >> 5, rate = in[1] >> 2 & 7;
    if (!has_checksum(in, station) || in[0] >> 6 != version ||
        modulation >= kernels::constellation::kinds || rate >= scheme::rates)
        return {};
    const auto half_word = [&](int place) { return uint16_t(number_at(&in[place], 2)); };
    const segment_header header{in[0] & 63,           {modulation, rate}, bool(in[1] & 2),
                                bool(in[1] & 1),      half_word(2),       half_word(4),
                                number_at(&in[6], 4), half_word(10),      half_word(12)};
    if (header.length > most_segment_bytes)
        return {};
    return header;
}

} // namespace gr::isac::users
