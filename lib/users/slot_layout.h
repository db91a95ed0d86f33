// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/symbols.h"

namespace gr::isac::users {

/*!
 * Where things are in a slot: the part of a scan's dwell that a user can decode by itself. Its
 * first symbol is all pilots, and the others have a comb of them. Cells count [symbol][subcarrier]
 * within the scan's band. docs/users.md gives the format.
 */
struct ISAC_API slot_layout {
    static constexpr int most_symbols = 32, least_subcarriers = 24, least_cells = 256;

    //! Throws if the scan's dwells are too small to carry data.
    explicit slot_layout(const frame_settings& settings);

    int first_pilot(int symbol) const { return 3 * symbol % pilot_spacing; }
    size_t size() const { return size_t(symbols) * width; }

    int width;
    int lowest_bin; //!< of its first subcarrier, from the carrier
    int centre;     //!< the subcarrier at the carrier, which is never used; it may be outside
    int slots_per_dwell, slots_per_frame;
    int symbols;
    int pilot_spacing;
    std::vector<sample> pilots; //!< one a subcarrier, and 0 at the centre
    std::vector<int> data;      //!< the cells that carry data, in the order of their use
};

//! The CRC-32 of IEEE 802.3, of a name and then some bytes.
uint32_t checksum(const std::string& name, const uint8_t* bytes = nullptr, size_t count = 0);

} // namespace gr::isac::users
