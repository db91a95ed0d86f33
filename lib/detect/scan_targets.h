// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dwell_search.h"
#include "scan_patterns.h"

#include <gnuradio/isac/messages.h>

namespace gr::isac::kernels {

/*!
 * Turns the components of a scan's directions into one detection a target.
 *
 * A target shows in every direction, through sidelobes and user beams. So, strongest first, each
 * component either is no more than the targets so far put there, or is a new target. `patterns`
 * is null for a single antenna.
 */
std::vector<detection> resolve_targets(const detector_settings& settings,
                                       const std::vector<const searched_dwell*>& scan,
                                       const scan_patterns* patterns);

//! A detection for one component, at its beam's angle, with the errors that noise alone causes.
detection detection_of(const detector_settings& settings,
                       const searched_dwell& found,
                       const component& point);

} // namespace gr::isac::kernels
