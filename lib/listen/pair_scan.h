// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clock.h"
#include "detect/detector.h"
#include "notch.h"

#include <map>

namespace gr::isac::listen {

/*!
 * The echoes of another station's scan.
 *
 * A wave turns from antenna to antenna as a mover does from symbol to symbol. So the station's own
 * detector searches [antenna][range cell] in each direction: its Doppler is the angle of arrival,
 * and its angle, from the sweep, is that of departure. An echo that bounced once has both at one
 * point, and all others are left out.
 */
class pair_scan
{
public:
    explicit pair_scan(const pair_settings& settings);

    void learn(const std::vector<const folded_dwell*>& scan, const pair_clock& clock);
    scan_report detect(const std::vector<const folded_dwell*>& scan, const pair_clock& clock);

private:
    struct direction {
        const folded_dwell* folded;
        timing direct;
        std::vector<sample> whole, moving, change; //!< profiles; the last only when it is needed
    };

    void prepare(const folded_dwell& any, const pair_clock& clock);
    std::vector<sample> profiles_of(const std::vector<sample>& rows, double late);
    kernels::component without_bias(kernels::component peak);
    direction& direction_at(double time_s);
    bool is_background(const direction& best, const kernels::component& point);
    void measure_rate(detection& echo, direction& best, const kernels::component& point);
    bool bounced_once(const detection& echo, double departure, double departure_std) const;

    const pair_settings d_settings;
    const detector_settings d_by_antenna;
    kernels::detector d_detector;
    dwell d_profile_header;
    std::optional<kernels::pruned_transform> d_transform;
    std::optional<kernels::point_response> d_shape;
    notch d_notch;
    std::map<int, aligned_mean> d_background;
    std::vector<direction> d_scan;
    std::vector<sample> d_ramp;
    double d_true_delay = 0;
};

} // namespace gr::isac::listen
