// SPDX-License-Identifier: GPL-3.0-or-later
#include "sink_events.h"
#include "uhd_formats.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <map>
#include <mutex>

namespace gr::isac::radio {
namespace {

//! The one subscriber of all Sinks, which is never freed. A port's name is that of its Sink.
struct switchboard : gr::block {
    switchboard()
        : gr::block("sink_events", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0))
    {
    }

    void post(pmt::pmt_t sink, pmt::pmt_t message) override
    {
        const std::scoped_lock held(guard);
        if (const auto found = listeners.find(sink); found != listeners.end())
            found->second->_post(pmt::mp(async_port), message);
    }

    std::mutex guard;
    std::map<pmt::pmt_t, gr::basic_block*> listeners;
};

switchboard& board()
{
    static const auto* const kept = new auto(std::make_shared<switchboard>());
    return **kept;
}

} // namespace

sink_events::sink_events(gr::basic_block& sink, gr::basic_block& listener)
    : d_sink(sink.alias_pmt())
{
    sink.message_port_sub(pmt::mp(async_port), pmt::cons(board().alias_pmt(), d_sink));
    const std::scoped_lock held(board().guard);
    board().listeners[d_sink] = &listener;
}

sink_events::~sink_events()
{
    const std::scoped_lock held(board().guard);
    board().listeners.erase(d_sink);
}

} // namespace gr::isac::radio
