// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_sharing.h"

#include <chrono>

#ifdef __linux__
#include <sched.h>
#endif

namespace gr::isac::kernels {

namespace {
//! Keeps the calling thread from pushing another off its core when it wakes.
void give_way()
{
#ifdef __linux__
    const sched_param none{};
    if (sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &none);
#endif
}
} // namespace

bool row_sharing::has_second_core()
{
#ifdef __linux__
    if (cpu_set_t cores; sched_getaffinity(0, sizeof cores, &cores) == 0)
        return CPU_COUNT(&cores) > 1;
#endif
    return std::thread::hardware_concurrency() > 1;
}

row_sharing::row_sharing() : d_thread(&row_sharing::help, this) {}

row_sharing::~row_sharing()
{
    {
        const std::scoped_lock lock(d_mutex);
        d_ended = true;
    }
    d_wake.notify_one();
    d_thread.join();
}

void row_sharing::run(int rows, const job& each)
{
    auto held = hold_helper();
    d_job = &each;
    d_halves[0].next = 0;
    d_halves[1].next = d_halves[0].end = (rows + 1) / 2;
    d_halves[1].end = rows;
    d_offered = true;
    held.unlock();
    d_wake.notify_one();
    take_rows(0);
    held = hold_helper();
    d_offered = false;
}

void row_sharing::help()
{
    give_way();
    std::unique_lock lock(d_mutex);
    while (true) {
        d_wake.wait(lock, [this] { return d_offered || d_ended; });
        if (d_ended)
            return;
        d_offered = false;
        take_rows(1);
    }
}

//! Each worker starts on its own half, so that it reads memory in order.
void row_sharing::take_rows(int worker)
{
    for (half* part : {&d_halves[worker], &d_halves[1 - worker]})
        for (int row = part->next++; row < part->end; row = part->next++)
            (*d_job)(row, worker);
}

std::unique_lock<std::mutex> row_sharing::hold_helper()
{
    // The helper has one row left at most, which takes less time than to sleep and be woken.
    using clock = std::chrono::steady_clock;
    const auto until = clock::now() + std::chrono::microseconds(20);
    while (clock::now() < until)
        if (d_mutex.try_lock())
            return {d_mutex, std::adopt_lock};
    return std::unique_lock(d_mutex);
}

} // namespace gr::isac::kernels
