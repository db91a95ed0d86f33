// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dwell_search.h"
#include "scan_patterns.h"

#include <gnuradio/isac/messages.h>

namespace gr::isac::kernels {

//! Gathers the directions of a scan, and gives its detections and its range-angle map.
class ISAC_API detector
{
public:
    explicit detector(const detector_settings& settings);

    void set_false_alarms_per_map(double rate);

    //! Whether a scan has been begun and not finished.
    bool busy() const { return d_busy; }

    //! Whether this dwell belongs to a later scan than the one begun.
    bool starts_another(const dwell& header) const;

    //! Takes one direction's profiles. A direction that throws counts as lost.
    void add(const dwell& header, const sample* profiles);

    scan_report finish();

    //! The map of the scan last finished.
    const range_angle_map& map() const { return d_map; }

private:
    std::vector<detection> grid_detections(const std::vector<const searched_dwell*>& scan) const;

    detector_settings d_settings;
    dwell_search d_search;
    std::optional<scan_patterns> d_patterns;
    std::vector<searched_dwell> d_scan;
    range_angle_map d_map;
    bool d_busy = false;
    int d_last_index = 0;
    std::optional<double> d_frame_start_s;
};

} // namespace gr::isac::kernels
