// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transforms.h"
#include "model/checks.h"
#include "radio/burst_finder.h"
#include "radio/learning_record.h"
#include "stream/dwell_block.h"
#include "stream/ports.h"

#include <algorithm>
#include <atomic>
#include <utility>

namespace gr::isac {
namespace {

using namespace radio;

//! A burst of more sent values is judged in parts, since the receivers hold them all meanwhile.
constexpr int64_t longest_burst_values = 1 << 22;
//! More than the receivers can hold. So the modulator is never ahead of the bursts that are known.
constexpr int64_t most_pending_values = 1 << 25;
constexpr int64_t least_patience_samples = 1 << 22;
constexpr int input_samples = 1 << 16;

shared_settings shared_with_frame(const sample_stream_settings& settings)
{
    shared_settings shared = shared_part(settings, signal_keys());
    shared.values[held_values_key] = {double(std::min(
        int64_t(settings.symbols_per_frame) * settings.subcarriers, longest_burst_values))};
    return shared;
}

class ofdm_demodulator_impl : public ofdm_demodulator, public station_block, public sample_taker
{
public:
    explicit ofdm_demodulator_impl(const sample_stream_settings& settings)
        : gr::block("ofdm_demodulator",
                    sample_streams(1 + settings.rx_elements, 1 + settings.rx_elements),
                    sample_streams(1, 1)),
          station_block(shared_with_frame(settings)), d_settings(settings), d_format(settings),
          d_sent(*this, *d_logger, 0), d_fft(settings.fft_size, -1)
    {
        set_tag_propagation_policy(TPP_DONT);
        const int row = settings.rx_elements * settings.subcarriers;
        set_min_noutput_items(row);
        set_min_output_buffer(0, std::max(4 * row, 5 << 16));
        // The scheduler sizes the buffers before a block by this, and a radio's must not be small.
        set_relative_rate(1, input_samples);
    }

    bool start() override
    {
        const auto radio = int64_t(d_settings.latency_s * d_format.modem.sample_rate_hz());
        d_finder.emplace(d_format,
                         4 * d_format.period_samples + std::max(radio, least_patience_samples));
        d_sent.reset();
        d_layout.reset();
        d_open = {};
        d_verdict.reset();
        d_pending_values = d_given = 0;
        d_starved_at = -1;
        d_sent_ended = d_samples_ended = false;
        return station_block::start();
    }

    // The scheduler waits for one input at a time, but asks again whenever any has more.
    void forecast(int, gr_vector_int& needed) override
    {
        std::fill(needed.begin(), needed.end(), 0);
        const bool sent_waits = has_room() && d_sent.can_gather();
        if (d_verdict || sent_waits || (!d_sent_ended && has_run_dry(*this, 0, d_sent.needs())))
            return;
        if (d_finder->pending().empty() || d_samples_ended)
            needed[0] = d_sent_ended ? 0 : d_sent.needs();
        else if (!samples_run_dry())
            std::fill(needed.begin() + 1, needed.end(), 1);
    }

    std::map<std::string, int64_t> counts() override
    {
        const std::scoped_lock held(d_counts_mutex);
        return d_counts;
    }

    std::optional<int64_t> starved_at() const override
    {
        const int64_t taken = d_starved_at;
        return taken < 0 ? std::nullopt : std::optional(taken);
    }

private:
    int work(int room,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        d_starved_at = -1;
        take_dwells(static_cast<const sample*>(in[0]), available[0]);
        int samples = *std::min_element(available.begin() + 1, available.end()), written = 0;
        while (d_verdict || judge(in, samples)) {
            const int count = give(static_cast<sample*>(out[0]), written, room);
            if (!count)
                return written;
            written += count;
        }
        const size_t pending = d_finder->pending().size();
        if (pending && !d_samples_ended)
            d_starved_at = d_finder->heard().end();
        const bool over = (d_sent_ended && !pending) || (d_samples_ended && is_past_any_gap());
        return !written && over ? WORK_DONE : written;
    }

    //! Whether so many bursts are not in the last samples that no later one is worth waiting for.
    bool is_past_any_gap() const
    {
        const size_t pending = d_finder->pending().size();
        const bool can_wait = !d_layout->lock_step() && d_pending_values < longest_burst_values;
        return pending > (can_wait ? burst_finder::longest_last_gap : 1);
    }

    bool has_room() const { return d_pending_values < most_pending_values; }

    bool samples_run_dry()
    {
        for (int port = 1; port <= d_settings.rx_elements; ++port)
            if (has_run_dry(*this, port, 1))
                return true;
        return false;
    }

    void take_dwells(const sample* in, int available)
    {
        if (!d_layout)
            d_layout.emplace(d_format, follows_lock_step(*this));
        const uint64_t read = nitems_read(0);
        for (int taken = 0; has_room() && d_sent.gather(in + taken, available - taken);
             taken = int(nitems_read(0) - read)) {
            const dwell& header = d_sent.header();
            try {
                d_format.check(header);
                d_open.add(d_format, header, d_sent.samples(), d_layout->place(header));
            } catch (const std::invalid_argument& error) {
                d_logger->error("a dwell was not sent: {}", error.what());
                d_open.add_lost(d_format, header);
            }
            if (header.ends_burst || d_open.values >= longest_burst_values)
                close_burst();
            d_sent.release();
        }
        d_sent_ended = has_run_dry(*this, 0, d_sent.needs());
        if (d_sent_ended && !d_open.parts.empty())
            close_burst();
    }

    void close_burst()
    {
        d_pending_values += d_open.values;
        d_finder->expect(std::exchange(d_open, {}));
    }

    //! Takes only the samples that the oldest burst needs, so that they are still in the cache.
    bool judge(gr_vector_const_void_star& in, int& samples)
    {
        while (!(d_verdict = d_finder->next())) {
            if (d_finder->pending().empty())
                return false;
            if (d_samples_ended) {
                if (!d_sent_ended)
                    return false;
                d_verdict = d_finder->give_up();
                break;
            }
            const int count = int(std::min<int64_t>(
                samples, std::max<int64_t>(d_finder->wanted(), input_samples / 2)));
            if (!count && !samples_run_dry())
                return false;
            if (!count) {
                d_samples_ended = true;
                d_finder->end_samples();
            }
            d_finder->heard().append(&in[1], count);
            samples -= count;
            for (int port = 1; port <= d_settings.rx_elements; ++port) {
                consume(port, count);
                in[port] = static_cast<const sample*>(in[port]) + count;
            }
        }
        d_pending_values -= d_verdict->burst.values;
        d_part = d_symbol = 0;
        account(*d_verdict);
        return true;
    }

    int64_t count(const char* name, int64_t more = 1)
    {
        const std::scoped_lock held(d_counts_mutex);
        return d_counts[name] += more;
    }

    void report(const char* fault, const dwell& first, const char* text)
    {
        if (const int64_t total = count(fault); (total & (total - 1)) == 0)
            d_logger->warn("{}{}frame {} {} ({} so far)", d_settings.station,
                           d_settings.station.empty() ? "" : ": ", first.frame, text, total);
    }

    void account(burst_finder::verdict& judged)
    {
        auto& parts = judged.burst.parts;
        const auto& timing = judged.timing;
        const dwell& first = parts[0].header;
        if (!timing && !judged.burst.marks.empty())
            report("missing", first,
                   "is left out: it was not found. Its samples were dropped, or the leakage from "
                   "transmitter to receiver is too weak");
        else if (timing && timing->is_cut())
            report("cut", first, "is left out: it was cut by dropped samples");
        else if (timing && timing->clipped && d_settings.latency_s > 0)
            report("clipped", first, "reached the receiver's full scale. Lower radio.rx_gain_db");
        bool unlearnt = false;
        for (size_t i = 0; i < parts.size(); ++i) {
            dwell& header = parts[i].header;
            header.lost |= !timing || i < timing->first_part || i >= timing->end_part;
            if (d_settings.learns_once && d_learning.lacks_background(header))
                unlearnt = header.lost = true;
            count("lost_dwells", header.lost);
        }
        if (unlearnt)
            report("unlearnt", first, "is left out in beams that lost every learning frame");
        count("bursts");
        count("dwells", int64_t(parts.size()));
        count("moved", judged.moved);
    }

    //! Writes the verdict's next symbol if it fits, and returns how many items that was.
    int give(sample* out, int written, int room)
    {
        const sent_burst::part& part = d_verdict->burst.parts[d_part];
        const dwell& header = part.header;
        // A dwell that could not be sent may have any shape, so its zeros go out as they fit.
        const int64_t row = int64_t(header.size()) / header.symbols;
        const int count = int(std::min<int64_t>(row - d_given, room - written));
        if (!count || (count < row && !header.lost))
            return 0;
        if (d_symbol == 0 && d_given == 0)
            add_item_tag(0, nitems_written(0) + written, ports::dwell_tag(), d_tags.write(header));
        if (header.lost)
            std::fill_n(out + written, count, sample{});
        else
            demodulate(part, *d_verdict->timing, out + written);
        if ((d_given += count) < row)
            return count;
        d_given = 0;
        if (++d_symbol < header.symbols)
            return count;
        d_symbol = 0;
        if (++d_part == d_verdict->burst.parts.size())
            d_verdict.reset();
        return count;
    }

    void demodulate(const sent_burst::part& part, const burst_timing& timing, sample* out)
    {
        const modem_settings& s = d_format.modem;
        const dwell& header = part.header;
        const int size = s.fft_size, width = header.subcarriers;
        const int64_t middle = part.offset + place_of(s, header, d_symbol).body() + size / 2;
        const double body = timing.place_of(middle) - size / 2;
        const int64_t window = std::llround(body) - window_advance(s);
        if (d_symbol == 0 || timing.clock != 0) {
            const double step = (body - double(window)) / size;
            d_ramp.resize(std::max(width, size));
            kernels::phase_ramp(step * (header.first_subcarrier - s.subcarriers / 2), step,
                                d_ramp.data(), width);
            kernels::set_zeros(d_correction, width);
            d_code->add_scaled(d_ramp.data(), 1 / (part.scale * float(size)), d_correction.data(),
                               width);
        }
        const bool turns = timing.carrier != 0 || timing.phase != 0;
        if (turns)
            kernels::phase_ramp(-timing.phase - timing.carrier * (double(window) - timing.start),
                                -timing.carrier, d_ramp.data(), size);
        d_window.resize(size);
        for (int channel = 0; channel < s.rx_elements; ++channel, out += width) {
            d_finder->heard().read(channel, window, size, turns ? d_window.data() : d_fft.input());
            if (turns)
                d_code->product(d_window.data(), d_ramp.data(), d_fft.input(), size);
            const sample* spectrum = d_fft.run();
            for_each_side(s, header, [&](int first, int bin, int count) {
                d_code->product(spectrum + bin, &d_correction[first], out + first, count);
            });
        }
    }

    const kernels::vector_code* d_code = &kernels::vector_path();
    const sample_stream_settings d_settings;
    const stream_format d_format;
    dwell_reader d_sent;
    std::optional<stream_layout> d_layout;
    sent_burst d_open;
    std::optional<burst_finder> d_finder;
    learning_record d_learning;
    int64_t d_pending_values = 0;
    bool d_sent_ended = false, d_samples_ended = false;
    std::atomic<int64_t> d_starved_at = -1;

    // The burst that is going out, and how far it has got.
    std::optional<burst_finder::verdict> d_verdict;
    size_t d_part = 0;
    int d_symbol = 0;
    int64_t d_given = 0;
    tag_writer d_tags;
    kernels::fft d_fft;
    std::vector<sample> d_ramp, d_correction, d_window;

    std::mutex d_counts_mutex;
    std::map<std::string, int64_t> d_counts{{"bursts", 0},  {"dwells", 0},  {"lost_dwells", 0},
                                            {"missing", 0}, {"cut", 0},     {"clipped", 0},
                                            {"moved", 0},   {"unlearnt", 0}};
};

} // namespace

ofdm_demodulator::sptr ofdm_demodulator::make(const sample_stream_settings& settings)
{
    kernels::check_arrays(settings);
    return gnuradio::make_block_sptr<ofdm_demodulator_impl>(settings);
}

} // namespace gr::isac
