// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/dwell.h>

namespace gr::isac {

//! What a station is to send in one frame. A frame may get several commands.
struct command {
    std::string station; //!< empty: every station
    int64_t frame = 0;
    bool scan = false;
    std::vector<region> regions;
    bool probe = false;                    //!< fill the frame's spare symbols with probes
    bool learning = false;                 //!< mark the dwells as only for learning the background
    std::optional<double> frame_start_s{}; //!< if not the frame's number times the period
    std::string transmitter{};             //!< if given, the station only listens to that one

    ISAC_RECORD(command, station, frame, scan, regions, probe, learning, frame_start_s, transmitter)
};

//! One peak of a scan. Its three errors are uncorrelated.
struct detection {
    double time_s = 0; //!< the instant at which range_m holds
    double range_m = 0;
    std::optional<double> angle_deg; //!< none from a single antenna
    double radial_velocity_mps = 0;  //!< positive moving away
    double snr_db = 0;
    double power = 0; //!< the periodogram at the peak
    double range_std_m = 0.1;
    double angle_std_deg = 1;
    double radial_velocity_std_mps = 100;
    std::optional<double> power_db{}; //!< of the echo in one cell of the input, in its units
    std::string transmitter{};        //!< whose signal it is; the range is half the path's length

    ISAC_RECORD(detection,
                time_s,
                range_m,
                angle_deg,
                radial_velocity_mps,
                snr_db,
                power,
                range_std_m,
                angle_std_deg,
                radial_velocity_std_mps,
                power_db,
                transmitter)
};

//! The straight way from another station, by which a listener sets its clock.
struct direct_path {
    std::optional<double> angle_deg, angle_std_deg; //!< at the listener; none from one antenna
    std::optional<double> departure_deg, departure_std_deg; //!< at the transmitter, if it is swept
    double range_m = 0; //!< what the poses give it. The pair's ranges count from there
    double snr_db = 0;
    double clock_offset_s = 0;  //!< its delay less the geometry's, within half a symbol either way
    double clock_error_ppm = 0; //!< by how much the listener's clock is the faster

    ISAC_RECORD(direct_path,
                angle_deg,
                angle_std_deg,
                departure_deg,
                departure_std_deg,
                range_m,
                snr_db,
                clock_offset_s,
                clock_error_ppm)
};

//! All that one scan found.
struct scan_report {
    std::string station;
    int64_t frame = 0;
    std::vector<detection> detections;
    double noise_power = 0; //!< in the periodogram's units, averaged over the directions
    int lost_dwells = 0;
    std::optional<double> frame_start_s{}; //!< as its dwells gave it
    std::string transmitter{};             //!< empty if it is the station's own scan
    std::optional<direct_path> direct{};   //!< without one, another station's scan is all lost

    ISAC_RECORD(scan_report,
                station,
                frame,
                detections,
                noise_power,
                lost_dwells,
                frame_start_s,
                transmitter,
                direct)
};

//! The picture of one scan.
struct range_angle_map {
    std::string station;
    int64_t frame = 0;
    double range_cell_m = 0;
    int cells = 0;
    std::vector<double> angles_deg;
    std::vector<float> power; //!< [direction][cell]; zero in a lost direction
    double noise_power = 0;

    ISAC_RECORD(
        range_angle_map, station, frame, range_cell_m, cells, angles_deg, power, noise_power)
};

//! What one station saw in one region: a likelihood map, or the samples to make it from.
struct look {
    std::string station;
    isac::dwell dwell;             //!< holds the region; a lost dwell has neither map nor samples
    std::vector<float> likelihood; //!< [y][x], in units of the noise power
    //! Fisher information of range (1/m²) and of angle (1/rad²) at a signal-to-noise ratio of 1.
    double range_information = 0;
    double angle_information = 0;
    std::vector<sample> tx;    //!< [symbol][subcarrier]
    std::vector<sample> rx;    //!< [symbol][port][subcarrier]
    std::string transmitter{}; //!< empty if the station lit the region itself

    ISAC_RECORD(
        look, station, dwell, likelihood, range_information, angle_information, tx, rx, transmitter)
};

//! The last message of a receiver whose stream has ended.
struct end_of_stream {
    std::string station;
    std::string stage = stages::scan;

    ISAC_RECORD(end_of_stream, station, stage)
};

} // namespace gr::isac
