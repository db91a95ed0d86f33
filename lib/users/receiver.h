// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equaliser.h"
#include "pilot_search.h"
#include "reassembly.h"

namespace gr::isac::users {

//! What a user received in one frame.
struct link_report {
    std::string name;
    int64_t frame = 0;
    double snr_db = 0;
    int64_t packets = 0, lost = 0, bytes = 0;
    double carrier_offset_hz = 0;
    double clock_error_ppm = 0;
    std::vector<sample> symbols; //!< some of its equalised cells, for a picture

    ISAC_RECORD(link_report,
                name,
                frame,
                snr_db,
                packets,
                lost,
                bytes,
                carrier_offset_hz,
                clock_error_ppm,
                symbols)
};

/*!
 * A user's receiver: from samples at any scale to packets. It searches until it reads a header,
 * then expects each slot where the last one puts it, and searches again where it is not.
 */
class ISAC_API receiver
{
public:
    //! The settings are those of the station's framer. Its seed is not used.
    receiver(const frame_settings& settings, const std::string& user);
    receiver(const receiver&) = delete;

    void push(const sample* in, size_t count);

    //! Reports the frame in hand, though its last slot has not come.
    void close_report();

    //! The samples have ended.
    void finish();

    std::vector<packet> take_packets();
    std::vector<link_report> take_reports();

private:
    struct expectation {
        double window; //!< of the slot's first symbol, counted in all samples so far
        int slot;
        int misses = 0;
    };

    bool step();
    bool try_expected();
    bool search();
    bool holds(int64_t until) const { return until <= d_first + int64_t(d_samples.size()); }
    const sample* at(int64_t place) const { return &d_samples[place - d_first]; }
    bool try_slot(int64_t window, clock_state clock);
    bool read_segments(int& slot);
    void enter_frame(uint16_t number);
    void note_symbols(size_t first, size_t count);
    void follow_bias(const sample* in);
    expectation after(expectation slot) const;

    const frame_settings d_settings;
    const slot_layout d_layout;
    const int d_number, d_length;
    const int64_t d_slot_samples;
    pilot_search d_search;
    equaliser d_equaliser;
    decoder d_decoder;
    reassembly d_reassembly;

    std::vector<sample> d_samples;
    int64_t d_first = 0, d_searched = 0;
    int64_t d_awaited = 0; //!< the end of a slot that the search has found
    std::optional<expectation> d_expected;
    clock_state d_clock;
    double d_pilot_energy = 0;
    std::complex<double> d_sum;
    double d_summed = 0;

    link_report d_report;
    double d_signal = 0, d_error = 0; //!< summed over the frame's slots
    bool d_slot_is_shown = false;
    std::vector<link_report> d_reports;
};

} // namespace gr::isac::users
