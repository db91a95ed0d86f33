// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/settings.h>

namespace gr::isac::radio {

//! The transmitter and the receiver of one front end. Subcarrier `subcarriers / 2` is at DC.
struct modem_settings : ofdm_numerology, antenna_arrays {
    int subcarriers = 3168;
    bool nr_prefix = false; //!< 5G NR's longer prefix each half millisecond
    //! Factors [channel][subcarrier] that hold the scale and undo each channel's response.
    std::vector<sample> tx_correction, rx_correction;
    int window_delay_samples = 0; //!< from the end of a sent prefix to its receive window

    std::vector<double> codebook_deg; //!< an analogue array's beams; empty for a digital one
    double beam_amplitude = 1;        //!< the norm of its transmit weights, in √W
    int receive_beams = 3;            //!< how many neighbouring beams listen to a region
    std::string gpio_bank;
    std::vector<int> tx_pins, rx_pins; //!< the GPIO pins of a beam's number, lowest bit first
    int beam_delay_samples = 0;        //!< from the start of a sent symbol to its change of beams

    bool learns_once = false;  //!< a background that no learning dwell brought stays unknown
    int bursts_ahead = 4;      //!< how many may be on their way at once
    int64_t burst_samples = 0; //!< the longest that is expected, for the size of buffers
    double patience_s = 0.25;  //!< how long after a burst its samples and its ack may still come

    double sample_rate_hz() const { return fft_size * subcarrier_spacing_hz; }
    int symbol_samples() const { return fft_size + cyclic_prefix_samples; }
    int tx_channels() const { return codebook_deg.empty() ? tx_elements : 1; }
    int rx_channels() const { return codebook_deg.empty() ? rx_elements : 1; }

    ISAC_RECORD(modem_settings,
                ISAC_OFDM_FIELDS,
                ISAC_ARRAY_FIELDS,
                subcarriers,
                nr_prefix,
                tx_correction,
                rx_correction,
                window_delay_samples,
                codebook_deg,
                beam_amplitude,
                receive_beams,
                gpio_bank,
                tx_pins,
                rx_pins,
                beam_delay_samples,
                learns_once,
                bursts_ahead,
                burst_samples,
                patience_s)
};

//! What lies between an emulated USRP's converters, besides the scene.
struct hardware_settings {
    double sample_rate_hz = 1e6;
    //! Filters [channel][tap], from full scale to √W at the antenna, and back.
    std::vector<sample> tx_taps, rx_taps;
    std::vector<double> tx_delays_samples, rx_delays_samples; //!< one a channel
    std::vector<double> leakage_delays_s;
    std::vector<sample> leakage; //!< [path][receive element][transmit element]
    double noise_deviation = 0;  //!< over full scale, as is the offset
    double dc_offset = 0;
    int converter_bits = 12;
    std::vector<double> phase_noise_hz, phase_noise_dbc; //!< offsets, and the density at each
    std::vector<sample> tx_images, rx_images; //!< each channel adds this times its conjugate
    double compression = 0; //!< an amplifier's gain is 1 / √(1 + compression |x|²)
    double clock_error = 0; //!< how much too fast the samples and the carrier are

    std::vector<double> codebook_deg;
    std::vector<int> tx_pins, rx_pins; //!< the GPIO pins of a beam's number, lowest bit first

    int samples_per_clock = 1;
    int timed_commands = 100;           //!< a write blocks once so many wait in the device
    int stamp_delay_samples = 0;        //!< from a capture's ordered time to its first sample
    bool overflow_clears_queue = false; //!< an overflow also drops the captures that wait
    double overflow_rate = 0, late_rate = 0, underflow_rate = 0; //!< chances for each burst

    ISAC_RECORD(hardware_settings,
                sample_rate_hz,
                tx_taps,
                rx_taps,
                tx_delays_samples,
                rx_delays_samples,
                leakage_delays_s,
                leakage,
                noise_deviation,
                dc_offset,
                converter_bits,
                phase_noise_hz,
                phase_noise_dbc,
                tx_images,
                rx_images,
                compression,
                clock_error,
                codebook_deg,
                tx_pins,
                rx_pins,
                samples_per_clock,
                timed_commands,
                stamp_delay_samples,
                overflow_clears_queue,
                overflow_rate,
                late_rate,
                underflow_rate)
};

} // namespace gr::isac::radio
