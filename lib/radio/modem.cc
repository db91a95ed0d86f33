// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem.h"
#include "ofdm.h"

#include <utility>

namespace gr::isac::radio {

using lock = gr::thread::scoped_lock;

modem::modem(const modem_settings& given, device_control control)
    : settings(given), device(settings, std::move(control))
{
    check_modem(settings);
}

bool modem::wait_for_room()
{
    lock held(d_mutex);
    d_changed.wait(held, [&] { return d_on_their_way < settings.bursts_ahead || !d_receiving; });
    return d_receiving;
}

void modem::announce(burst sent)
{
    const lock held(d_mutex);
    d_announced.push_back(std::move(sent));
    ++d_on_their_way;
}

std::deque<burst> modem::collect()
{
    const lock held(d_mutex);
    return std::exchange(d_announced, {});
}

void modem::retire()
{
    const lock held(d_mutex);
    --d_on_their_way;
    d_changed.notify_all();
}

void modem::start()
{
    const lock held(d_mutex);
    d_sending = d_receiving = true;
    d_announced.clear();
    d_on_their_way = 0;
}

void modem::end_sending()
{
    const lock held(d_mutex);
    d_sending = false;
}

void modem::end_receiving()
{
    const lock held(d_mutex);
    d_receiving = false;
    d_changed.notify_all();
}

bool modem::drained()
{
    const lock held(d_mutex);
    return !d_sending && !d_on_their_way;
}

int64_t modem::count(const char* name)
{
    const lock held(d_mutex);
    return ++d_counts[name];
}

std::map<std::string, int64_t> modem::counts()
{
    const lock held(d_mutex);
    return d_counts;
}

} // namespace gr::isac::radio
