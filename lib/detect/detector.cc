// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"
#include "dsp/math.h"
#include "model/checks.h"
#include "range_doppler.h"
#include "scan_targets.h"

#include <algorithm>

namespace gr::isac::kernels {

detector::detector(const detector_settings& settings) : d_settings(settings), d_search(settings)
{
    check_periodogram(settings);
    choose("threshold", settings.threshold, {"calibrated", "paper"});
    choose("peaks", settings.peaks, {"resolved", "strongest", "cells"});
    require_within("noise_psd_w_per_hz", settings.noise_psd_w_per_hz, 0, 1e30);
    require_within("gain_error_db", settings.gain_error_db, 0, 100);
    require_within("phase_error_deg", settings.phase_error_deg, 0, 360);
    set_false_alarms_per_map(settings.false_alarms_per_map);
    if (settings.peaks == "resolved" && !settings.range_only())
        d_patterns.emplace(settings);
    d_map.station = settings.station;
    d_map.range_cell_m = settings.range_cell_m(settings.range_fft);
    d_map.cells = settings.range_cells();
}

void detector::set_false_alarms_per_map(double rate)
{
    require_within("false_alarms_per_map", rate, 1e-300, 1e6);
    d_search.set_false_alarms(rate);
}

bool detector::starts_another(const dwell& header) const
{
    return d_busy && (header.frame != d_map.frame || header.index <= d_last_index ||
                      size_t(header.count) != d_scan.size());
}

void detector::add(const dwell& header, const sample* profiles)
{
    require(header.stage == stages::scan && header.ports == 1 && header.first_cell <= 0 &&
                int64_t(header.first_cell) + header.cells >= d_map.cells &&
                std::max(header.cells, header.subcarriers) <= d_settings.range_fft &&
                header.symbols <= d_settings.doppler_fft,
            "the detector needs the profiles of a periodogram with its own settings");
    require_within("directions times range cells", double(header.count) * d_map.cells, 1,
                   max_dwell_samples);
    require(!starts_another(header), "the scan of frame ", d_map.frame, " is not finished");
    if (!d_busy) {
        d_scan.resize(header.count);
        for (searched_dwell& direction : d_scan)
            direction.shape.reset();
        d_map.frame = header.frame;
        d_map.angles_deg.resize(header.count);
        d_map.power.assign(size_t(header.count) * d_map.cells, 0);
        d_busy = true;
    }
    d_last_index = header.index;
    d_frame_start_s = header.frame_start_s;
    d_map.angles_deg[header.index] = header.angle_deg;
    if (header.lost)
        return;
    const auto first = std::find_if(d_scan.begin(), d_scan.end(), [](auto& d) { return d.shape; });
    require(first == d_scan.end() || (first->header.cells == header.cells &&
                                      first->header.first_cell == header.first_cell &&
                                      first->header.symbols == header.symbols),
            "the dwells of one scan must have one shape");
    if (d_patterns)
        d_patterns->update(header);
    double shared = 0;
    if (header.redundancy > 1 && header.index > 0 && d_settings.peaks == "resolved")
        shared = d_patterns ? d_patterns->correlation(header.index - 1, header.index) : 1;
    d_search.run(header, profiles, shared, d_scan[header.index],
                 &d_map.power[size_t(header.index) * d_map.cells]);
}

std::vector<detection>
detector::grid_detections(const std::vector<const searched_dwell*>& scan) const
{
    // A value on a grid is off by up to half a step, evenly.
    const auto with_step = [](double& deviation, double step) {
        deviation = std::hypot(deviation, step / std::sqrt(12));
    };
    const auto& s = d_settings;
    const double beam_step_deg =
        std::abs(scan.back()->header.angle_deg - scan.front()->header.angle_deg) /
        std::max(scan.back()->header.index - scan.front()->header.index, 1);
    std::vector<detection> detections;
    for (const searched_dwell* found : scan)
        for (const component& point : found->components) {
            detection cell = detection_of(s, *found, point);
            with_step(cell.range_std_m, d_map.range_cell_m);
            with_step(cell.radial_velocity_std_mps,
                      rate_of(1 / (s.symbol_s() * s.doppler_fft), s.wavelength_m()));
            cell.angle_std_deg = std::max(cell.angle_std_deg, beam_step_deg / std::sqrt(12));
            detections.push_back(cell);
        }
    std::stable_sort(detections.begin(), detections.end(),
                     [](const detection& a, const detection& b) { return a.power > b.power; });
    if (s.peaks == "strongest" && !detections.empty())
        detections.resize(1);
    return detections;
}

scan_report detector::finish()
{
    require(d_busy, "no scan has been begun");
    d_busy = false;
    std::vector<const searched_dwell*> scan;
    for (const searched_dwell& direction : d_scan)
        if (direction.shape)
            scan.push_back(&direction);
    scan_report report{d_settings.station, d_map.frame, {}, 0, int(d_scan.size() - scan.size()),
                       d_frame_start_s};
    for (const searched_dwell* direction : scan)
        report.noise_power += direction->noise / double(scan.size());
    d_map.noise_power = report.noise_power;
    if (scan.empty())
        return report;
    report.detections = d_settings.peaks == "resolved"
                            ? resolve_targets(d_settings, scan, d_patterns ? &*d_patterns : nullptr)
                            : grid_detections(scan);
    // A target in a lost direction shows only through its sidelobes, which place it poorly.
    if (report.lost_dwells && d_patterns)
        for (detection& found : report.detections)
            found.angle_std_deg *= 2;
    return report;
}

} // namespace gr::isac::kernels
