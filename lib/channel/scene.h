// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bodies.h"
#include "surroundings.h"

namespace gr::isac::kernels {

struct instant {
    int64_t frame;
    double time_s, frame_start_s;
    bool empty; //!< the background is being learnt
};

/*!
 * The paths from a transmitter to a receiver: by the radar equation from scatterers and walls, and
 * from a list. Each pair of a way out and a way back is one path, so a wall gives a target a mirror
 * image and two double bounces.
 */
class ISAC_API scene
{
public:
    enum class sources { still, moving, all };

    //! The receiver is the station of the settings.
    scene(const channel_settings& settings, const station_site& transmitter);
    explicit scene(const channel_settings& settings) : scene(settings, settings) {}

    const channel_settings& settings() const { return d_settings; }
    void set_targets(const std::vector<scatterer>& targets);

    //! Whether this frame is past the last of the list.
    bool has_ended(int64_t frame) const;

    //! Those that never change.
    const std::vector<path>& static_paths() const { return d_static; }

    //! All others. A fluctuating cross-section is drawn for each frame.
    std::vector<path> paths_at(const instant& now, sources wanted = sources::all);

private:
    path path_of(
        double amplitude, double length_m, double rate_mps, double departure, double arrival) const;
    template <class CrossSection>
    void add_echoes(const vector3& point_m,
                    const vector3& velocity_mps,
                    bool with_bounces,
                    CrossSection rcs_m2,
                    std::vector<path>& paths);
    void
    add_body(const scatterer& body, size_t number, const instant& now, std::vector<path>& paths);
    void add_walls();

    channel_settings d_settings;
    pose d_transmitter, d_receiver;
    bool d_monostatic;
    double d_link; //!< the amplitude of a free path of 1 m
    std::vector<path> d_static;
    std::vector<path> d_shifting;       //!< the list's background, where it has a Doppler shift
    std::vector<size_t> d_live_clutter; //!< which of the clutter moves or fluctuates
    std::vector<way> d_out, d_back;
};

} // namespace gr::isac::kernels
