// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

// The names of tags and message ports.
namespace gr::isac::ports {

inline pmt::pmt_t dwell_tag()
{
    static const auto key = pmt::mp("dwell");
    return key;
}
inline pmt::pmt_t commands()
{
    return pmt::mp("commands");
}
inline pmt::pmt_t payload()
{
    return pmt::mp("payload");
}
inline pmt::pmt_t heard()
{
    return pmt::mp("heard");
}
inline pmt::pmt_t user_key()
{
    return pmt::mp("user");
}
inline pmt::pmt_t packets()
{
    return pmt::mp("packets");
}
inline pmt::pmt_t link()
{
    return pmt::mp("link");
}
inline pmt::pmt_t reports()
{
    return pmt::mp("reports");
}
inline pmt::pmt_t maps()
{
    return pmt::mp("maps");
}

} // namespace gr::isac::ports
