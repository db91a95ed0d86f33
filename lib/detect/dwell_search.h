// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cfar.h"

#include <memory>

namespace gr::isac::kernels {

//! One direction of a scan, and what was found in it.
struct searched_dwell {
    dwell header;
    std::shared_ptr<point_response> shape; //!< null while the direction is missing
    std::vector<sample> residual;          //!< the profiles, less the components
    std::vector<component> components;
    double noise = 0;
    double threshold = 0; //!< in noise powers
};

//! Finds the peaks of one dwell that pass the test of equation (7).
class dwell_search
{
public:
    explicit dwell_search(const detector_settings& settings) : d_settings(settings) {}

    void set_false_alarms(double rate) { d_settings.false_alarms_per_map = rate; }

    /*!
     * Fills `found`, and writes the dwell's row of the range-angle map. `shared` is the correlation
     * of its noise with that of the direction before.
     */
    void
    run(const dwell& header, const sample* z, double shared, searched_dwell& found, float* map_row);

private:
    void prepare(const dwell& header);
    double level(double power, int fitted) const;
    double background_factor(const searched_dwell& found, double doppler) const;
    void test_grid(searched_dwell& found, float* map_row);

    void resolve(searched_dwell& found, float* map_row);
    bool extract_next(searched_dwell& found);
    double jitter_level(const searched_dwell& found, const component& point) const;
    double coupling(const component& from, const component& to) const;
    void refit(searched_dwell& found);
    void mark_clutter(searched_dwell& found);

    detector_settings d_settings;
    std::shared_ptr<point_response> d_shape;
    std::optional<false_alarm_law> d_law;
    int d_directions = 0;
    std::optional<doppler_transform> d_doppler;
    double d_grid_loss = 1; //!< the least that the search grid shows of a peak between its points
    double d_floor = 0;
    noise_level d_noise;
    std::vector<float> d_map;
    std::vector<int> d_candidates;
};

} // namespace gr::isac::kernels
