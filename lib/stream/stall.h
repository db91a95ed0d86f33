// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "graph.h"

namespace gr::isac {

//! What the stations of a fusion center are doing, while it waits for them.
struct activity {
    uint64_t items = 0;  //!< read so far, by gr-isac's blocks
    std::string working; //!< a block that has what it needs to go on, if there is one
    std::string trouble; //!< why a block cannot finish its dwell, if one cannot
};

//! Call it from the center's own thread.
ISAC_API activity activity_around(gr::block& center);

} // namespace gr::isac
