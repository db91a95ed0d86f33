// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/record.h>

#include <cstdint>
#include <string>
#include <vector>

// The parameters of each block and of its kernel. Numbers default to the paper's.
namespace gr::isac {

inline constexpr double speed_of_light = 299792458.0;

//! A range is half a path's length. With doppler_of() and rate_of(), these hold that factor 2.
inline constexpr double delay_of(double range_m)
{
    return 2 * range_m / speed_of_light;
}
inline constexpr double range_of(double delay_s)
{
    return delay_s * speed_of_light / 2;
}
//! The Doppler shift of an echo whose range grows at this rate.
inline constexpr double doppler_of(double rate_mps, double wavelength_m)
{
    return -2 * rate_mps / wavelength_m;
}
inline constexpr double rate_of(double doppler_hz, double wavelength_m)
{
    return -doppler_hz * wavelength_m / 2;
}

struct ofdm_numerology {
    double carrier_hz = 28e9;
    double subcarrier_spacing_hz = 120e3;
    int fft_size = 4096;
    int cyclic_prefix_samples = 288;
    double symbol_period_s = 0; //!< of a measurement that pauses between symbols; 0: no pause

    double wavelength_m() const { return speed_of_light / carrier_hz; }
    //! T_s, prefix included.
    double symbol_s() const
    {
        if (symbol_period_s > 0)
            return symbol_period_s;
        return (1 + double(cyclic_prefix_samples) / fft_size) / subcarrier_spacing_hz;
    }
    //! c / (2 Δf K_p).
    double range_cell_m(int range_fft) const
    {
        return range_of(1 / (subcarrier_spacing_hz * range_fft));
    }
    //! The range whose echo is one prefix late.
    double reach_m() const { return range_cell_m(fft_size) * cyclic_prefix_samples; }
};
#define ISAC_OFDM_FIELDS                                                                           \
    carrier_hz, subcarrier_spacing_hz, fft_size, cyclic_prefix_samples, symbol_period_s

//! Two uniform linear arrays with one centre, at right angles to the heading.
struct antenna_arrays {
    int tx_elements = 50;
    int rx_elements = 50;
    double spacing_wavelengths = 0.5;

    //! A single antenna has no front and no angle.
    bool range_only() const { return tx_elements == 1 && rx_elements == 1; }
};
#define ISAC_ARRAY_FIELDS tx_elements, rx_elements, spacing_wavelengths

struct station_site {
    vector2 position_m{};
    double heading_deg = 0; //!< counter-clockwise from +x
    double height_m = 0;
    double range_offset_m = 0; //!< what cables add to its ranges
};
#define ISAC_SITE_FIELDS position_m, heading_deg, height_m, range_offset_m

//! A user, as its station's frames know it.
struct served_user {
    std::string name;
    std::string modulation = "qpsk";
    std::string code_rate = "1/2"; //!< or "2/3", "3/4", "5/6" or "none"
    bool test_traffic = false;     //!< send it test packets when it has no others

    ISAC_RECORD(served_user, name, modulation, code_rate, test_traffic)
};

struct frame_settings : ofdm_numerology {
    std::string station; //!< obeys the commands for this name
    std::string modulation = "qpsk";
    int subcarriers = 3168;
    int symbols_per_frame = 1120;
    int directions = 50;
    double half_angle_deg = 60;
    int scan_symbols = 22;
    int refine_symbols = 1;
    double scan_band_fraction = 1;
    double refine_band_fraction = 1;
    int sub_band = 0; //!< which of `sub_bands` equal parts of the band the station keeps to
    int sub_bands = 1;
    double frame_period_s = 0;  //!< 0: the frame's own length
    double scan_offset_s = 0;   //!< from the start of the frame
    double refine_offset_s = 0; //!< 0: straight after the scan
    double scan_pitch_s = 0;    //!< the least time from one direction to the next
    double refine_pitch_s = 0;  //!< and from one region to the next
    int scan_every = 1;         //!< without lock_step, the frames between have only regions
    int probe_beams = 0;        //!< the transmit elements, if stage 2's background is learnt
    int learning_frames = 0;    //!< sent first, with negative frame numbers
    bool lock_step = false;     //!< send only what commands ask for
    int64_t frames = 0;         //!< without lock_step, stop after so many; 0: never
    bool null_dc = false;       //!< leave subcarrier `subcarriers / 2` empty, for a radio
    int frames_ahead = 0;       //!< for a radio: how many may be sent before their echoes are back
    uint64_t seed = 0;
    std::vector<served_user> users; //!< with any, a scan has pilots, and the payload is packets
    bool scramble = false;          //!< the plain payload of a station without users
    int prs_comb = 0; //!< send 5G NR's positioning reference signal on this comb; 0: data
    int prs_id = 0;

    ISAC_RECORD(frame_settings,
                ISAC_OFDM_FIELDS,
                station,
                modulation,
                subcarriers,
                symbols_per_frame,
                directions,
                half_angle_deg,
                scan_symbols,
                refine_symbols,
                scan_band_fraction,
                refine_band_fraction,
                sub_band,
                sub_bands,
                frame_period_s,
                scan_offset_s,
                refine_offset_s,
                probe_beams,
                learning_frames,
                lock_step,
                frames,
                null_dc,
                frames_ahead,
                scan_pitch_s,
                refine_pitch_s,
                scan_every,
                seed,
                users,
                scramble,
                prs_comb,
                prs_id)
};

struct precoder_settings : antenna_arrays, station_site {
    double power_per_subcarrier_dbm = -5;
    double power_fraction = 0.1; //!< the scan's share, if there are users
    std::vector<double> user_angles_deg;
    bool normalise_power = true;
    bool per_element = false; //!< apply the weights, rather than only carry them in the tag

    ISAC_RECORD(precoder_settings,
                ISAC_ARRAY_FIELDS,
                ISAC_SITE_FIELDS,
                power_per_subcarrier_dbm,
                power_fraction,
                user_angles_deg,
                normalise_power,
                per_element)
};

struct background_settings {
    bool adaptive = false;  //!< go on learning from every frame
    int memory_frames = 32; //!< the time constant, if adaptive

    ISAC_RECORD(background_settings, adaptive, memory_frames)
};

struct periodogram_settings : ofdm_numerology, antenna_arrays {
    int range_fft = 4096;
    int doppler_fft = 256;

    //! Cells 0 to ceil(T_cp Δf K_p): the echoes that arrive within the prefix.
    int range_cells() const
    {
        const int64_t last = (int64_t(cyclic_prefix_samples) * range_fft + fft_size - 1) / fft_size;
        return last < range_fft ? int(last) + 1 : range_fft;
    }

    ISAC_RECORD(periodogram_settings, ISAC_OFDM_FIELDS, ISAC_ARRAY_FIELDS, range_fft, doppler_fft)
};

struct detector_settings : periodogram_settings {
    std::string station;
    double false_alarms_per_map = 1e-3;
    std::string threshold = "calibrated"; //!< or "paper"
    std::string peaks = "resolved";       //!< or "strongest" or "cells"
    double noise_psd_w_per_hz = 4e-20;    //!< what the paper's threshold trusts
    double gain_error_db = 0;             //!< deviation of the elements' gains, where it is known
    double phase_error_deg = 0;           //!< and of their phases

    ISAC_RECORD(detector_settings,
                ISAC_OFDM_FIELDS,
                ISAC_ARRAY_FIELDS,
                range_fft,
                doppler_fft,
                station,
                false_alarms_per_map,
                threshold,
                peaks,
                noise_psd_w_per_hz,
                gain_error_db,
                phase_error_deg)
};

struct refiner_settings : ofdm_numerology, antenna_arrays, station_site {
    std::string station;
    std::string exchange = "maps"; //!< or "samples"
    std::string window = "none";   //!< or "chebyshev", across the receive elements
    double window_sidelobe_db = 30;
    double noise_psd_w_per_hz = 0; //!< 0: estimate the noise from each dwell

    ISAC_RECORD(refiner_settings,
                ISAC_OFDM_FIELDS,
                ISAC_ARRAY_FIELDS,
                ISAC_SITE_FIELDS,
                station,
                exchange,
                window,
                window_sidelobe_db,
                noise_psd_w_per_hz)
};

} // namespace gr::isac
