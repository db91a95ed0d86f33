// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>
#include <gnuradio/isac/settings.h>

#include <map>

namespace gr::isac {

//! A station's signal as samples in time. Subcarrier `subcarriers / 2` is at DC.
struct sample_stream_settings : ofdm_numerology, antenna_arrays {
    std::string station; //!< for messages
    int subcarriers = 3168;
    int symbols_per_frame = 1120;
    double frame_period_s = 0; //!< 0: the frame's own length
    bool nr_prefix = false;    //!< 5G NR's longer prefix each half millisecond
    double power_per_subcarrier_dbm = -5;
    double backoff_db = 15;   //!< a channel's mean level below a full scale of 1, at that power
    double latency_s = 0;     //!< the longest that a radio holds samples; 0 if there is none
    int flush_samples = 0;    //!< the zeros after each burst in lock step; 0: a few symbols
    bool learns_once = false; //!< a background that no learning dwell brought stays unknown

    ISAC_RECORD(sample_stream_settings,
                ISAC_OFDM_FIELDS,
                ISAC_ARRAY_FIELDS,
                station,
                subcarriers,
                symbols_per_frame,
                frame_period_s,
                nr_prefix,
                power_per_subcarrier_dbm,
                backoff_db,
                latency_s,
                flush_samples,
                learns_once)
};

/*!
 * Input: precoded dwells. Outputs: samples in time with no tags, one port a transmit element.
 * Zeros fill the time between dwells.
 */
class ISAC_API ofdm_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;
    static sptr make(const sample_stream_settings& settings);
};

/*!
 * Inputs: precoded dwells, and then samples in time, one port a receive element. Output: a received
 * dwell for each that was sent, with range counted from the leakage; `lost` if its frame was cut.
 */
class ISAC_API ofdm_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;
    static sptr make(const sample_stream_settings& settings);

    //! How many `bursts`, `dwells` and `lost_dwells`, and the bursts that were `cut`, `missing`,
    //! `clipped`, `unlearnt` or `moved` from their expected place.
    virtual std::map<std::string, int64_t> counts() = 0;
};

} // namespace gr::isac
