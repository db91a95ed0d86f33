// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"
#include "model/checks.h"
#include "waveform/framer.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::isac::users {

namespace {

constexpr size_t samples_at_once = 1 << 16, shown_symbols = 2048;
//! A search whose carrier offset is within so many subcarriers has found the same oscillator.
constexpr double same_offset = 0.25;
//! Between frames, samples with less than this share of the last pilots' energy are not searched.
constexpr double silence = 0.1;
constexpr double bias_memory_samples = 1 << 26;
//! The mean of the samples is the converter's, once its power is so many times that of chance.
constexpr double least_bias = 16;

int number_of(const frame_settings& s, const std::string& user)
{
    const auto found = std::find_if(s.users.begin(), s.users.end(),
                                    [&](const served_user& one) { return one.name == user; });
    kernels::require(found != s.users.end(), "station ", s.station, " has no user named ", user);
    return int(found - s.users.begin());
}

} // namespace

receiver::receiver(const frame_settings& settings, const std::string& user)
    : d_settings(kernels::framer(settings).settings()), d_layout(settings),
      d_number(number_of(settings, user)),
      d_length(settings.fft_size + settings.cyclic_prefix_samples),
      d_slot_samples(int64_t(d_layout.symbols) * d_length), d_search(d_layout, settings.fft_size),
      d_equaliser(d_layout, settings), d_reassembly(user), d_samples(3 * d_length),
      d_searched(2 * d_length)
{
    d_report.name = user;
}

void receiver::push(const sample* in, size_t count)
{
    for (const sample* end = in + count; in < end;) {
        const size_t taken = std::min<size_t>(end - in, samples_at_once);
        d_samples.insert(d_samples.end(), in, in + taken);
        in += taken;
        while (step())
            ;
        const int64_t spent =
            std::min<int64_t>(d_searched - 2 * d_length - d_first, d_samples.size());
        if (spent > 2 * (int64_t(d_samples.size()) - spent)) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + spent);
            d_first += spent;
        }
    }
    d_reassembly.decode();
}

void receiver::finish()
{
    const std::vector<sample> zeros(d_slot_samples + d_search.span() + 2 * d_length);
    push(zeros.data(), zeros.size());
    close_report();
    d_expected.reset();
}

std::vector<packet> receiver::take_packets()
{
    return std::exchange(d_reassembly.delivered, {});
}

std::vector<link_report> receiver::take_reports()
{
    return std::exchange(d_reports, {});
}

//! False if it needs more samples.
bool receiver::step()
{
    // Within a frame, the search goes back over the last slot only if the next is not in its place.
    const bool follows_at_once = d_expected && d_expected->slot && !d_expected->misses;
    if (follows_at_once || (d_expected && d_expected->window < double(d_searched + d_search.hop())))
        return try_expected();
    return search();
}

receiver::expectation receiver::after(expectation last) const
{
    const auto& s = d_settings;
    const auto start_of = [&](int slot) {
        const int per_dwell = d_layout.slots_per_dwell;
        return double(slot / per_dwell * s.scan_symbols + slot % per_dwell * d_layout.symbols) *
               d_length;
    };
    const int slot = (last.slot + 1) % d_layout.slots_per_frame;
    const double period = s.scan_every * s.frame_period_s * s.subcarrier_spacing_hz * s.fft_size;
    const double gap = (slot ? start_of(slot) : period) - start_of(last.slot);
    return {last.window + std::max(gap * (1 + d_clock.drift), double(d_length)), slot, last.misses};
}

bool receiver::try_expected()
{
    const int64_t window = std::llround(d_expected->window);
    if (!holds(window + d_slot_samples + d_equaliser.margin()))
        return false;
    if (window - d_equaliser.margin() >= d_first && try_slot(window, d_clock))
        return true;
    d_expected = after(*d_expected);
    if (++d_expected->misses > d_layout.slots_per_frame + 1)
        d_expected.reset();
    return true;
}

bool receiver::search()
{
    const int64_t from = d_searched;
    if (!holds(std::max(from + d_search.span(), d_awaited)))
        return false;
    const bool pausing = d_expected && !d_expected->misses;
    const bool silent = pausing && energy_of(at(from), d_search.span()) < silence * d_pilot_energy;
    if (const auto seen = silent ? std::nullopt : d_search.find(at(from))) {
        const int64_t window = from + seen->place - d_settings.cyclic_prefix_samples / 2;
        if (const int64_t end = window + d_slot_samples + d_equaliser.margin(); !holds(end)) {
            d_awaited = end;
            return false;
        }
        const double change = (seen->offset_cycles - d_clock.offset_cycles) * d_settings.fft_size;
        clock_state fresh;
        fresh.offset_cycles = seen->offset_cycles;
        if ((d_clock.offset_slots && std::abs(change) < same_offset && try_slot(window, d_clock)) ||
            try_slot(window, fresh))
            return true;
    }
    d_searched += d_search.hop();
    return true;
}

void receiver::follow_bias(const sample* in)
{
    sample sum;
    for (int64_t first = 0; first < d_slot_samples; first += d_length) {
        float real = 0, imaginary = 0;
        const float* parts = reinterpret_cast<const float*>(in + first);
#pragma omp simd reduction(+ : real, imaginary)
        for (int n = 0; n < d_length; ++n) {
            real += parts[2 * n];
            imaginary += parts[2 * n + 1];
        }
        sum += sample(real, imaginary);
    }
    if (!std::isfinite(std::norm(sum)))
        return;
    const double kept = std::min(1.0, bias_memory_samples / (d_summed + 1));
    d_sum = kept * d_sum + std::complex<double>(sum);
    d_summed = kept * d_summed + double(d_slot_samples);
}

bool receiver::try_slot(int64_t window, clock_state clock)
{
    const double energy = energy_of(at(window), d_settings.fft_size);
    follow_bias(at(window));
    const bool biased = std::norm(d_sum) > least_bias * d_summed * energy / d_layout.width;
    clock.bias = biased ? sample(d_sum / d_summed) : sample{};
    int slot = 0;
    if (!d_equaliser.run(at(window), clock) || !read_segments(slot))
        return false;
    d_clock = d_equaliser.steady ? d_equaliser.after : clock;
    d_pilot_energy = energy;
    d_signal += d_equaliser.signal;
    d_error += d_equaliser.error;
    window += d_equaliser.shift;
    d_expected = after({double(window), slot});
    const int64_t next = window + (d_expected->slot ? d_length : d_slot_samples - d_length);
    d_searched = std::max(next, d_searched + 1);
    if (!d_expected->slot)
        close_report();
    return true;
}

//! False if not even the first header can be read.
bool receiver::read_segments(int& slot)
{
    const sample* cells = d_equaliser.cells.data();
    const float* weights = d_equaliser.weights.data();
    const size_t all = d_layout.data.size(), header_cells = segment_header::cells();
    size_t cell = 0;
    d_slot_is_shown = false;
    while (cell + header_cells <= all) {
        const bytes packed =
            d_decoder.read(cells + cell, weights + cell, {}, 2 * cell, segment_header::size);
        const auto header = segment_header::unpacked(packed, d_settings.station);
        if (!header || header->slot >= d_layout.slots_per_frame)
            break;
        const size_t first = cell + header_cells;
        const size_t count =
            header->length ? header->coding.cells(header->length + checksum_bytes) : 0;
        if (first + count > all)
            break;
        slot = header->slot;
        enter_frame(header->frame);
        if (header->user == d_number)
            d_reassembly.add(*header, d_report.frame, checksum_in(packed), cells + first,
                             weights + first);
        if (header->user == d_number && count)
            note_symbols(first, count);
        if (!count && !cell)
            note_symbols(first, all - first);
        cell = count ? first + count : all;
    }
    return cell > 0;
}

void receiver::enter_frame(uint16_t number)
{
    const int16_t ahead = int16_t(number - uint16_t(d_report.frame));
    if (ahead)
        close_report();
    d_report.frame = ahead >= 0 ? d_report.frame + ahead : number;
}

//! The last ones of some cells, where tracking has had the longest to go wrong.
void receiver::note_symbols(size_t first, size_t count)
{
    auto& shown = d_report.symbols;
    const size_t share = shown_symbols / d_layout.slots_per_frame + 1;
    const auto end = d_equaliser.cells.begin() + first + count;
    if (std::exchange(d_slot_is_shown, true) || shown.size() >= shown_symbols)
        return;
    shown.insert(shown.end(), end - std::min(share, count), end);
}

void receiver::close_report()
{
    if (!(d_signal > 0))
        return;
    d_reassembly.decode();
    d_report.snr_db = 10 * std::log10(std::exchange(d_signal, 0) / std::exchange(d_error, 0));
    d_report.packets = std::exchange(d_reassembly.packets, 0);
    d_report.lost = std::exchange(d_reassembly.lost, 0);
    d_report.bytes = std::exchange(d_reassembly.byte_count, 0);
    d_report.carrier_offset_hz =
        d_clock.offset_cycles * d_settings.fft_size * d_settings.subcarrier_spacing_hz;
    d_report.clock_error_ppm = 1e6 * d_clock.drift;
    d_reports.push_back(d_report);
    d_report.symbols.clear();
}

} // namespace gr::isac::users
