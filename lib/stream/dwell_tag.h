// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>
#include <gnuradio/isac/dwell.h>
#include <pmt/pmt.h>

// A dwell tag is an ordinary PMT dictionary. But a station makes thousands a second, and building
// and reading each one afresh would cost as much as the signal processing.
namespace gr::isac {

//! Makes the tags of one stream. Each shares what has not changed with the one before.
class ISAC_API tag_writer
{
public:
    pmt::pmt_t write(const dwell& header);

private:
    dwell d_last;
    std::vector<pmt::pmt_t> d_items; //!< a key and its value for each field
    std::vector<pmt::pmt_t> d_tails; //!< the dictionary of the fields from each one on
};

//! As from_pmt, but with no parsing for a tag that came from a tag_writer.
ISAC_API dwell read_tag(const pmt::pmt_t& tag);

} // namespace gr::isac
