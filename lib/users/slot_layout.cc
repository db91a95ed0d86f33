// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_layout.h"
#include "model/checks.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <numeric>

namespace gr::isac::users {

using namespace kernels;

namespace {

/*!
 * A symbol's cells are used in a random order. With any fixed stride, the echo of one delay would
 * fade a run of neighbouring bits.
 */
int rank_of(int cell)
{
    constexpr int width = 15;
    const uint8_t* bits = scrambler_from(uint64_t(width) * cell);
    return std::accumulate(bits, bits + width, 0, [](int rank, int bit) { return 2 * rank + bit; });
}

} // namespace

uint32_t checksum(const std::string& name, const uint8_t* bytes, size_t count)
{
    boost::crc_32_type crc;
    crc.process_bytes(name.data(), name.size());
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

slot_layout::slot_layout(const frame_settings& s)
{
    const band scanned = band_of(s, s.scan_band_fraction);
    width = scanned.width;
    lowest_bin = scanned.first - s.subcarriers / 2;
    centre = -lowest_bin;
    slots_per_dwell = (s.scan_symbols + most_symbols - 1) / most_symbols;
    require(int64_t(slots_per_dwell) * s.directions <= 1 << 16, "the scan is too long for users");
    slots_per_frame = slots_per_dwell * s.directions;
    symbols = s.scan_symbols / slots_per_dwell;
    pilot_spacing = width < 256 ? 7 : 23;
    require(s.symbol_period_s == 0, "users need symbols that follow each other without a pause");
    require(width >= least_subcarriers, "users need a scan of at least ", least_subcarriers,
            " subcarriers, but it has ", width);

    const constellation qpsk("qpsk");
    const uint64_t start = checksum(s.station);
    for (int k = 0; k < width; ++k) {
        const uint8_t* bits = scrambler_from(start + 2 * k);
        pilots.push_back(k == centre ? sample{} : qpsk.point(2 * bits[0] + bits[1]));
    }
    for (int m = 1; m < symbols; ++m) {
        std::vector<std::pair<int, int>> free;
        for (int k = 0; k < width; ++k)
            if (k != centre && k % pilot_spacing != first_pilot(m))
                free.emplace_back(rank_of(m * width + k), m * width + k);
        std::sort(free.begin(), free.end());
        for (const auto& [rank, cell] : free)
            data.push_back(cell);
    }
    require(data.size() >= least_cells, "users need at least ", least_cells,
            " cells beside the pilots, but ", symbols, " symbols of ", width, " subcarriers leave ",
            data.size());
}

} // namespace gr::isac::users
