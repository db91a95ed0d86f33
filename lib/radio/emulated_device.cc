// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulated_device.h"
#include "dsp/random.h"
#include "model/checks.h"

#include <ctime>
#include <thread>
#include <utility>

namespace gr::isac::radio {

namespace {

using lock = gr::thread::scoped_lock;

constexpr size_t most_captures = 32;
constexpr double round_trip_s = 1e-4;
enum purpose { noise = 100, late, underflow, overflow, place };

double thread_time_s()
{
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return double(time.tv_sec) + 1e-9 * double(time.tv_nsec);
}

} // namespace

void emulated_device::configure(const channel_settings& scene, const hardware_settings& hardware)
{
    kernels::require_within("converter_bits", hardware.converter_bits, 2, 20);
    auto air = std::make_shared<emulated_air>(scene, hardware);
    const lock held(d_mutex);
    d_air = std::move(air);
    d_hardware = hardware;
    d_seed = scene.seed;
}

void emulated_device::begin_scene(int64_t epoch_tick, double frame_period_s)
{
    const lock held(d_mutex);
    d_epoch = epoch_tick;
    d_frame_period_s = frame_period_s;
}

int64_t emulated_device::now()
{
    if (!d_follows_host)
        return std::llround(d_time_s * d_hardware.sample_rate_hz);
    const int64_t tick = host_now();
    // The time that emulation takes is not the host's fault.
    return d_captures.empty() ? tick : std::min(tick, d_captures.front().end());
}

int64_t emulated_device::host_now() const
{
    const std::chrono::duration<double> elapsed = host_clock::now() - d_time_set;
    return std::llround((d_time_s + elapsed.count()) * d_hardware.sample_rate_hz);
}

int64_t emulated_device::next_command_tick()
{
    return d_command_ticks.empty() ? now() : std::max(now(), d_command_ticks.back());
}

void emulated_device::wait_until(lock& held, int64_t tick)
{
    if (!d_follows_host)
        return;
    const double left_s = double(tick - host_now()) / d_hardware.sample_rate_hz;
    held.unlock();
    std::this_thread::sleep_for(std::chrono::duration<double>(left_s));
    held.lock();
}

double emulated_device::now_s()
{
    lock held(d_mutex);
    wait_until(held, next_command_tick());
    return double(now()) / d_hardware.sample_rate_hz;
}

void emulated_device::set_time(double time_s)
{
    const lock held(d_mutex);
    d_time_s = time_s;
    d_time_set = host_clock::now();
    d_sent_until = 0;
    d_command_ticks.clear();
}

double emulated_device::rate_hz()
{
    const lock held(d_mutex);
    return d_hardware.sample_rate_hz;
}

double emulated_device::busy_s()
{
    const lock held(d_mutex);
    return d_busy_s;
}

void emulated_device::write_gpio(std::optional<double> time_s, uint32_t value, uint32_t mask)
{
    lock held(d_mutex);
    const auto [last_tick, pins] = *d_gpio.rbegin();
    const double rate_hz = d_hardware.sample_rate_hz;
    int64_t tick =
        std::max<int64_t>({std::llround(time_s.value_or(0) * rate_hz), now(), last_tick});
    // With a full queue, the host could send this only once it had heard that the oldest had run.
    const auto depth = size_t(std::max(d_hardware.timed_commands, 1));
    if (d_command_ticks.size() >= depth) {
        tick =
            std::max<int64_t>(tick, d_command_ticks.front() + std::llround(round_trip_s * rate_hz));
        d_command_ticks.pop_front();
    }
    d_gpio[tick] = (pins & ~mask) | (value & mask);
    d_command_ticks.push_back(tick);
    if (d_command_ticks.size() >= depth)
        wait_until(held, d_command_ticks.front());
}

bool emulated_device::order_capture(double time_s, int64_t samples)
{
    const lock held(d_mutex);
    kernels::require(bool(d_air), "the emulated device has no sample rate yet");
    kernels::require_within("num_samps", double(samples), 1, (1 << 28) - 1);
    const int64_t asked = std::llround(time_s * d_hardware.sample_rate_hz);
    const int64_t start = asked + d_hardware.stamp_delay_samples;
    d_tag_next = true;
    if (d_captures.size() >= most_captures)
        return true;
    if (asked < next_command_tick() || (!d_captures.empty() && start < d_captures.back().end()))
        return false;
    d_captures.push_back({start, samples});
    d_changed.notify_all();
    return true;
}

void emulated_device::cancel_captures()
{
    const lock held(d_mutex);
    d_tag_next = true;
    // A B2xx only queues the stop behind them.
    while (d_hardware.overflow_clears_queue && d_captures.size() > size_t(d_recorded) &&
           d_captures.back().start > next_command_tick())
        d_captures.pop_back();
}

void emulated_device::tag_next_packet()
{
    const lock held(d_mutex);
    d_tag_next = true;
}

//! Keyed by the time in the scene, so that a station that starts late draws as the others did.
double emulated_device::draw(int purpose, int64_t tick) const
{
    return kernels::uniform(
        kernels::derive_key(d_seed, {purpose, bool(d_epoch), tick - d_epoch.value_or(0)}));
}

void emulated_device::transmit(std::optional<int64_t> tick,
                               signals samples,
                               const std::function<void(const event&)>& report)
{
    const double began_s = thread_time_s();
    for (auto& channel : samples)
        quantise(channel.data(), int64_t(channel.size()), 16, 0);
    const lock held(d_mutex);
    const int64_t earliest = std::max(now(), d_sent_until);
    transmission sent{{tick.value_or(earliest), int64_t(samples[0].size())}, std::move(samples)};
    if (sent.start < earliest || (tick && sent.start % d_hardware.samples_per_clock) ||
        draw(late, sent.start) < d_hardware.late_rate) {
        sent.values.clear();
        report({"time_error", std::max(earliest, sent.start)});
    } else {
        if (draw(underflow, sent.start) < d_hardware.underflow_rate) {
            // The rest goes out a little late, which would move every echo.
            const auto stall = int64_t(draw(place, sent.start) * double(sent.samples));
            for (auto& channel : sent.values)
                channel.insert(channel.begin() + stall, 11, sample{});
            report({"underflow", sent.start + stall});
        }
        report({"burst_ack", sent.end() - 1});
    }
    d_sent_until = std::max(d_sent_until, sent.end());
    const int64_t needed_from = d_captures.empty() ? now() : d_captures.front().start;
    while (!d_bursts.empty() && d_bursts.front().end() <= needed_from)
        d_bursts.pop_front();
    d_bursts.push_back(std::move(sent));
    d_busy_s += thread_time_s() - began_s;
    d_changed.notify_all();
}

bool emulated_device::capture_is_due()
{
    return !d_captures.empty() && (d_follows_host ? now() >= d_captures.front().end()
                                                  : d_sent_until > d_captures.front().start);
}

std::vector<stretch> emulated_device::stretches_of(const span& sent)
{
    const double rate_hz = d_hardware.sample_rate_hz;
    const double time_s = double(sent.start - d_epoch.value_or(sent.start)) / rate_hz;
    const auto frame =
        int64_t(std::floor((time_s + double(sent.samples) / 2 / rate_hz) / d_frame_period_s));
    const int64_t at_antenna = sent.start + d_air->tx_delay();
    d_gpio.erase(d_gpio.begin(), std::prev(d_gpio.upper_bound(at_antenna)));
    std::vector<stretch> parts;
    for (const auto& [tick, pins] : d_gpio) {
        const int64_t first = std::max(tick, at_antenna) - at_antenna;
        if (first >= sent.samples)
            break;
        if (!parts.empty())
            parts.back().count = first - parts.back().first;
        parts.push_back({first, sent.samples - first, pins, time_s, frame,
                         double(frame) * d_frame_period_s, !d_epoch || frame < 0});
    }
    return parts;
}

void emulated_device::record(lock& held)
{
    const span wanted = d_captures.front();
    std::vector<std::pair<transmission, std::vector<stretch>>> overlapping;
    for (; !d_bursts.empty() && d_bursts.front().start < wanted.end(); d_bursts.pop_front())
        if (transmission& sent = d_bursts.front();
            !sent.values.empty() && sent.end() > wanted.start) {
            auto parts = stretches_of(sent);
            overlapping.emplace_back(std::move(sent), std::move(parts));
        }
    const bool overflows = draw(overflow, wanted.start) < d_hardware.overflow_rate;
    d_kept = int64_t((overflows ? draw(place, wanted.start) : 1) * double(wanted.samples));
    const auto air = d_air;
    const hardware_settings hardware = d_hardware;
    const auto noise_key = uint64_t(draw(noise, wanted.start) * 0x1p52);

    held.unlock();
    const double began_s = thread_time_s();
    d_heard.resize(hardware.rx_delays_samples.size());
    for (size_t channel = 0; channel < d_heard.size(); ++channel) {
        d_heard[channel].resize(wanted.samples);
        kernels::vector_path().draw_noise(kernels::derive_key(noise_key, {int64_t(channel)}), 0,
                                          float(hardware.noise_deviation), d_heard[channel].data(),
                                          int(wanted.samples));
    }
    for (const auto& [sent, parts] : overlapping)
        for (const stretch& part : parts)
            air->propagate(sent.values, part, d_heard, sent.start - wanted.start);
    for (auto& channel : d_heard)
        quantise(channel.data(), wanted.samples, hardware.converter_bits,
                 float(hardware.dc_offset));
    const double taken_s = thread_time_s() - began_s;
    held.lock();
    d_busy_s += taken_s;
    d_recorded = true;
    d_position = 0;
}

emulated_device::delivery emulated_device::receive(const gr_vector_void_star& out, int room)
{
    lock held(d_mutex);
    if (d_recorded && d_position == d_kept && d_kept < d_captures.front().samples) {
        d_position = d_captures.front().samples;
        d_tag_next = true;
        if (d_hardware.overflow_clears_queue)
            d_captures.resize(1);
        return {0, {}, true};
    }
    // The clock passes a capture only now, when its last samples are in the stream.
    if (d_recorded && d_position >= d_captures.front().samples) {
        if (!d_follows_host)
            d_time_s = double(d_captures.front().end()) / d_hardware.sample_rate_hz;
        d_captures.pop_front();
        d_recorded = false;
    }
    if (!d_recorded) {
        const boost::posix_time::milliseconds poll(d_follows_host && !d_captures.empty() ? 1 : 20);
        if (!capture_is_due())
            d_changed.timed_wait(held, poll);
        if (!capture_is_due())
            return {};
        record(held);
    }
    const span& wanted = d_captures.front();
    delivery given;
    given.count = int(std::min<int64_t>(room, d_kept - d_position));
    if (!given.count)
        return given;
    if (std::exchange(d_tag_next, false))
        given.tagged_tick = wanted.start + d_position;
    held.unlock();
    for (size_t channel = 0; channel < std::min(out.size(), d_heard.size()); ++channel)
        std::copy_n(&d_heard[channel][d_position], given.count, static_cast<sample*>(out[channel]));
    d_position += given.count;
    return given;
}

} // namespace gr::isac::radio
