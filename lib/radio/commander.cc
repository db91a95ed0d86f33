// SPDX-License-Identifier: GPL-3.0-or-later
#include "commander.h"
#include "codebook.h"
#include "modem.h"

#include <pthread.h>
#include <utility>

namespace gr::isac::radio {
namespace {

//! The FPGA queues 32 stream commands, and drops more in silence.
constexpr size_t most_orders = 16;
//! A command needs this long to reach the device.
constexpr double margin_s = 1e-3;
//! Beams are written between these times before their burst, once the last one has been heard.
constexpr double earliest_steering_s = 0.25, latest_steering_s = 0.025;
//! The clock is read this often; and after the second time, even if the reading has to wait.
constexpr double reading_period_s = 0.02, longest_unread_s = 10;
constexpr std::chrono::milliseconds poll{5};

/*!
 * Runs a block's handler of commands in the calling thread. A write blocks while the device's queue
 * is full: in the Sink's own thread that would hold up the samples, and through gr-uhd's bindings
 * all of Python.
 */
struct direct_message : gr::basic_block {
    static void send(gr::basic_block& block, const pmt::pmt_t& command)
    {
        (block.*&direct_message::dispatch_msg)(pmt::mp(command_port), command);
    }
};

//! Unlocks for a call to the device, which may take long.
template <class Call>
void unlocked(std::unique_lock<std::mutex>& held, const Call& call)
{
    const auto relock = [](auto* lock) { lock->lock(); };
    held.unlock();
    const std::unique_ptr<std::unique_lock<std::mutex>, decltype(relock)> guard(&held, relock);
    call();
}

} // namespace

commander::commander(const modem_settings& settings, device_control device)
    : d_settings(settings), d_device(std::move(device)), d_clock(settings.sample_rate_hz())
{
}

int64_t commander::ticks(double seconds) const
{
    return std::llround(std::clamp(seconds * d_settings.sample_rate_hz(), -4e18, 4e18));
}

void commander::start()
{
    stop();
    const lock held(d_mutex);
    d_jobs.clear();
    d_reports.clear();
    d_failure.clear();
    d_stopping = d_overflowed = false;
    if (!d_device.paced)
        return;
    d_thread = std::thread(&commander::run, this);
    if (!d_settings.codebook_deg.empty()) {
        // A B2xx takes its beams as the burst plays. Most users may not have this priority.
        sched_param priority{};
        priority.sched_priority = sched_get_priority_min(SCHED_FIFO);
        pthread_setschedparam(d_thread.native_handle(), SCHED_FIFO, &priority);
    }
}

void commander::stop()
{
    lock held(d_mutex);
    d_stopping = true;
    d_changed.notify_all();
    held.unlock();
    if (d_thread.joinable())
        d_thread.join();
}

int64_t commander::place(double time_s)
{
    if (!d_zero_tick)
        d_zero_tick = d_device.zero_tick(time_s);
    return (*d_zero_tick + ticks(time_s)) / burst_alignment * burst_alignment;
}

bool commander::is_in_time(int64_t start)
{
    const lock held(d_mutex);
    return start >= d_submitted && !(d_device.paced && start < d_clock.latest() + ticks(margin_s));
}

void commander::submit(int64_t start, int64_t samples, std::vector<beam_change> beams)
{
    lock held(d_mutex);
    d_submitted = start + samples;
    d_jobs.push_back({start, start + samples, std::move(beams)});
    d_changed.notify_all();
    if (d_device.paced)
        return;
    order(held, 0);
    if (!d_jobs.front().beams.empty())
        steer(held, d_jobs.front());
    d_jobs.clear();
}

void commander::note_received(int64_t tick)
{
    const lock held(d_mutex);
    if (tick > std::exchange(d_received, std::max(tick, d_received)))
        d_changed.notify_all();
}

void commander::note_overflow(int64_t before)
{
    const lock held(d_mutex);
    d_overflowed |= d_device.cancel_captures && before >= d_recovered;
    d_changed.notify_all();
}

int64_t commander::passed()
{
    lock held(d_mutex);
    if (!d_device.paced)
        read_clock(held);
    return d_clock.passed();
}

std::vector<command_report> commander::collect()
{
    const lock held(d_mutex);
    return std::exchange(d_reports, {});
}

std::string commander::failure()
{
    const lock held(d_mutex);
    return d_failure;
}

void commander::run()
{
    lock held(d_mutex);
    try {
        while (!d_stopping)
            if (!step(held))
                d_changed.wait_for(held, poll);
    } catch (const std::exception& error) {
        const std::string text = error.what(); // Python adds its traceback.
        d_failure = text.substr(0, text.find("\n\nAt:"));
    }
}

//! Gives the most urgent command. False if none is due.
bool commander::step(lock& held)
{
    const int64_t now = d_clock.latest(), passed = std::max(d_clock.passed(), d_received);
    const bool idle = std::max(now, passed) >= d_steered;
    if (d_clock.age_s() > (idle ? reading_period_s : longest_unread_s))
        return read_clock(held), true;
    if (std::exchange(d_overflowed, false))
        return recover(held), true;
    while (!d_jobs.empty() && d_jobs.front().ordered && d_jobs.front().beams.empty() &&
           d_jobs.front().end <= passed)
        d_jobs.pop_front();

    const auto first = [&](const auto& holds) {
        return size_t(std::find_if(d_jobs.begin(), d_jobs.end(), holds) - d_jobs.begin());
    };
    const size_t to_order = first([](const job& each) { return !each.ordered; });
    const size_t to_steer = first([](const job& each) { return !each.beams.empty(); });
    const int64_t left = to_steer < d_jobs.size() ? d_jobs[to_steer].start - now : INT64_MAX;
    const bool urgent = left <= ticks(latest_steering_s);
    const bool can_order = to_order < std::min(d_jobs.size(), most_orders) && now >= d_orders_wait;
    if (can_order && (urgent ? to_order == to_steer : idle))
        return order(held, to_order), true;
    // After an overflow, a capture can be ordered again only if its beams are not queued yet.
    if (to_steer < to_order &&
        (urgent || (d_received >= d_steered && left <= ticks(earliest_steering_s))))
        return steer(held, d_jobs[to_steer]), true;
    return false;
}

void commander::read_clock(lock& held)
{
    double read_s = 0;
    const auto asked = host_clock::now();
    unlocked(held, [&] { read_s = d_device.now_s(); });
    d_clock.note(read_s, asked, host_clock::now());
}

void commander::give_up(size_t index, command_report::kind_type why)
{
    d_reports.push_back({why, d_jobs[index].start});
    d_jobs.erase(d_jobs.begin() + index);
}

void commander::order(lock& held, size_t index)
{
    job& next = d_jobs[index];
    const auto is_late = [&] {
        return d_device.paced && next.start < d_clock.latest() + ticks(margin_s);
    };
    if (!is_late())
        unlocked(held, [&] { d_device.order_capture(next.start, next.end - next.start); });
    // The host may have stalled in the call, and the device drops a late order in silence.
    if (is_late())
        give_up(index, next.was_cleared ? command_report::cleared : command_report::late);
    else
        next.ordered = true;
}

void commander::steer(lock& held, job& next)
{
    command_report report{command_report::steered, next.start};
    const auto beams = std::exchange(next.beams, {});
    const auto send = [&](const pmt::pmt_t& command) {
        unlocked(held, [&] { direct_message::send(*d_device.sink, command); });
    };
    for (size_t i = 0; i < beams.size() && !d_stopping; ++i) {
        const bool late = d_device.paced && d_clock.latest() > beams[i].tick;
        const int64_t sent = d_clock.latest();
        send(steering_command(d_settings, beams[i].pins, beams[i].tick));
        // A late write runs at once. The stall may have come before the last one had left.
        if (late)
            report.wrong_beams.emplace_back(beams[i ? i - 1 : 0].tick, sent + ticks(margin_s));
    }
    send(pmt::dict_add(pmt::make_dict(), pmt::mp("time"), pmt::PMT_NIL));
    d_steered = next.end;
    d_reports.push_back(std::move(report));
}

/*!
 * UHD answers an RFNoC device's overflow with a stop, which clears the queue of captures. Some may
 * have been ordered since, so the queue is cleared once more, and all that can be are ordered anew.
 */
void commander::recover(lock& held)
{
    const int64_t from = d_clock.latest() - ticks(margin_s);
    unlocked(held, d_device.cancel_captures);
    d_recovered = std::max(d_clock.latest() + ticks(margin_s), d_steered);
    for (size_t index = d_jobs.size(); index-- > 0;) {
        job& each = d_jobs[index];
        if (!each.ordered || each.end < from)
            continue;
        each.ordered = false;
        each.was_cleared = true;
        if (each.start >= d_recovered)
            continue;
        // A stop may cut this one short with no mark. gr-uhd tags the first packet after an order,
        // and that must not be one of these.
        d_orders_wait = std::max(d_orders_wait, each.end + ticks(2 * margin_s));
        give_up(index, command_report::cleared);
    }
    d_received = std::max(d_received, std::min(from, d_steered));
}

} // namespace gr::isac::radio
