// SPDX-License-Identifier: GPL-3.0-or-later
#include "codebook.h"
#include "model/checks.h"
#include "modem.h"
#include "ofdm.h"
#include "stream/dwell_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>

#include <utility>

namespace gr::isac::radio {
namespace {

constexpr int64_t longest_burst_samples = int64_t(1) << 27;

//! Room for the bursts on their way, within reason, and for two in any case.
long buffer_samples(const modem_settings& s)
{
    const int64_t ahead = std::min<int64_t>(s.bursts_ahead * s.burst_samples, 1 << 22);
    return long(std::clamp<int64_t>(std::max(ahead, 2 * s.burst_samples + 2), 1 << 18, 1 << 24));
}

// A burst is made whole before any of it goes out, so that a slow source cannot make it underflow.
class burst_transmitter : public station_block
{
public:
    explicit burst_transmitter(std::shared_ptr<modem> shared)
        : gr::block("burst_transmitter",
                    sample_streams(1, 1),
                    sample_streams(shared->settings.tx_channels(), shared->settings.tx_channels())),
          station_block(shared_part(shared->settings, signal_keys())), d_modem(std::move(shared)),
          d_settings(d_modem->settings), d_modulator(d_settings), d_input(*this, *d_logger, 0),
          d_signals(d_settings.tx_channels())
    {
        set_tag_propagation_policy(TPP_DONT);
        for (int channel = 0; channel < d_settings.tx_channels(); ++channel)
            set_min_output_buffer(channel, buffer_samples(d_settings));
    }

    bool start() override
    {
        d_modem->start();
        d_input.reset();
        d_burst = {};
        d_beams.clear();
        d_left = 0;
        set_min_noutput_items(1);
        return station_block::start();
    }

    void end() override
    {
        if (!d_burst.parts.empty())
            d_modem->announce(std::exchange(d_burst, {}));
        d_modem->end_sending();
    }

    void forecast(int, gr_vector_int& needed) override { needed[0] = d_left ? 0 : d_input.needs(); }

    int work(int room,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        if (!d_left && d_input.gather(static_cast<const sample*>(in[0]), available[0])) {
            const dwell& header = d_input.header();
            bool ends = true;
            if (continues_burst(header)) {
                ends = header.ends_burst;
                add(header, d_input.samples());
                d_input.release();
            }
            if (ends && !launch())
                return WORK_DONE;
        }
        // A device's replay memory makes a burst of each piece that the Sink gets.
        const int piece = int(std::min(d_left, whole_words(detail()->output(0)->bufsize() / 2)));
        const int count = room < piece ? 0 : piece;
        set_min_noutput_items(std::max(piece - count, 1));
        for (size_t channel = 0; count && channel < out.size(); ++channel)
            std::copy_n(&d_signals[channel][d_length - d_left], count,
                        static_cast<sample*>(out[channel]));
        d_left -= count;
        return count;
    }

private:
    static int64_t whole_words(int64_t samples) { return samples - samples % burst_word_samples; }

    int64_t offset_of(const dwell& header) const
    {
        const double first_s = d_burst.parts.front().header.time_s;
        const double rate_hz = d_settings.sample_rate_hz();
        const double elapsed_s =
            std::clamp(header.time_s - first_s, -1e15 / rate_hz, 1e15 / rate_hz);
        if (!d_settings.nr_prefix)
            return guard_samples + std::llround(elapsed_s * rate_hz);
        return guard_samples + tick_at(d_settings, first_s + elapsed_s) -
               tick_at(d_settings, first_s);
    }

    bool continues_burst(const dwell& header) const
    {
        if (d_burst.parts.empty())
            return true;
        const int64_t offset = offset_of(header), pause = offset - d_burst.samples;
        return pause >= 0 && pause <= longest_pause_samples && offset < longest_burst_samples;
    }

    //! Lengthens the burst with zeros. The memory of earlier bursts is used again.
    void extend(int64_t zeros_until, int64_t samples)
    {
        for (auto& channel : d_signals) {
            channel.resize(std::max<size_t>(channel.size(), samples));
            std::fill(channel.begin() + d_burst.samples, channel.begin() + zeros_until, sample{});
        }
        d_burst.samples = samples;
    }

    void check(const dwell& header) const
    {
        const auto& s = d_settings;
        const bool digital = s.codebook_deg.empty();
        kernels::require(
            !header.cells && header.first_subcarrier >= 0 &&
                int64_t(header.first_subcarrier) + header.subcarriers <= s.subcarriers &&
                int64_t(header.symbols) * s.symbol_samples() <= longest_burst_samples,
            "it does not fit the radio's ", s.subcarriers, " subcarriers, or is too long");
        kernels::require(header.weights_applied ? header.ports == s.tx_channels() && digital
                                                : header.ports == 1 && header.tx_weights.size() ==
                                                                           size_t(s.tx_elements),
                         "the radio needs a precoder of ", s.tx_elements, " elements",
                         digital ? "" : ", without per_element");
    }

    void add(const dwell& sent, const sample* values)
    {
        const auto& s = d_settings;
        burst::part part{sent, d_burst.parts.empty() ? guard_samples : offset_of(sent), {}};
        part.header.ports = s.rx_channels();
        const int64_t before = d_burst.samples;
        try {
            check(sent);
            extend(part.offset, part.offset + samples_of(s, sent));
            for (int m = 0; m < sent.symbols; ++m, values += sent.size() / sent.symbols)
                part.gains.push_back(d_modulator.write(sent, m, values, d_signals, part.offset));
            if (!s.codebook_deg.empty())
                note_beams(steer_by_codebook(s, part.header), part);
        } catch (const std::invalid_argument& error) {
            d_logger->error("did not send a dwell: {}", error.what());
            d_burst.samples = before;
            part.header.lost = true;
        }
        d_burst.parts.push_back(std::move(part));
    }

    void note_beams(const std::vector<beam_pair>& beams, const burst::part& part)
    {
        for (int m = 0; m < int(beams.size()); ++m) {
            const uint32_t pins = pins_for(d_settings, beams[m]);
            if (d_beams.empty() || d_beams.back().pins != pins)
                d_beams.push_back({part.offset + place_of(d_settings, part.header, m).start, pins});
        }
    }

    //! Gives the changes of beams their device times.
    std::vector<beam_change> take_beams(int64_t start)
    {
        for (beam_change& change : d_beams) {
            change.tick += start + d_settings.beam_delay_samples;
            change.tick -= change.tick % burst_alignment;
        }
        return std::exchange(d_beams, {});
    }

    bool launch()
    {
        if (!d_modem->wait_for_room())
            return false;
        const int64_t tail = guard_samples + std::max(d_settings.window_delay_samples, 0);
        const int64_t samples = whole_words(d_burst.samples + tail + burst_word_samples - 1);
        extend(samples, samples);
        const double rate_hz = d_settings.sample_rate_hz();
        commander& device = d_modem->device;
        const int64_t start = d_burst.start =
            device.place(d_burst.parts.front().header.time_s - guard_samples / rate_hz);
        const bool sent = d_burst.sent = device.is_in_time(start);
        auto beams = take_beams(start);
        d_burst.steered = !beams.empty();
        d_modem->announce(std::exchange(d_burst, {}));
        if (sent) {
            device.submit(start, samples, std::move(beams));
            add_item_tag(0, nitems_written(0), pmt::mp(length_tag), pmt::from_long(samples));
            add_item_tag(0, nitems_written(0), pmt::mp("tx_time"), time_tuple(start, rate_hz));
            d_left = d_length = samples;
        }
        return true;
    }

    const std::shared_ptr<modem> d_modem;
    const modem_settings& d_settings;
    modulator d_modulator;
    dwell_reader d_input;
    burst d_burst;
    std::vector<beam_change> d_beams; //!< their ticks count from the start of the burst
    signals d_signals;
    int64_t d_length = 0, d_left = 0; //!< of the burst that is going out
};

} // namespace

gr::block_sptr make_burst_transmitter(std::shared_ptr<modem> shared)
{
    return gnuradio::make_block_sptr<burst_transmitter>(std::move(shared));
}

} // namespace gr::isac::radio
