// SPDX-License-Identifier: GPL-3.0-or-later
#include "pair_receiver.h"
#include "model/checks.h"

#include <utility>

namespace gr::isac::listen {

using namespace kernels;

namespace {

refiner_settings for_maps(refiner_settings settings)
{
    settings.exchange = "maps"; // The samples mean nothing without the clock.
    settings.noise_psd_w_per_hz = 0;
    return settings;
}

// Shared by the pairs of a thread, which hear their scans one after another.
thread_local std::vector<folded_dwell> spare_directions;

} // namespace

pair_receiver::pair_receiver(const pair_settings& settings)
    : d_settings(settings), d_clock(settings), d_scan(settings),
      d_likelihood(for_maps(settings), settings.transmitter_site)
{
    check_site(settings.transmitter_site);
}

std::optional<answer> pair_receiver::conclude_scan(const dwell& last)
{
    std::vector<const folded_dwell*> scan;
    for (size_t i = 0; i < d_heard; ++i)
        scan.push_back(&d_directions[i]);
    d_heard = 0;
    const auto direct = d_clock.lock(scan);
    scan_report report;
    report.lost_dwells = last.count;
    if (direct && last.learning)
        d_scan.learn(scan, d_clock);
    else if (direct)
        report = d_scan.detect(scan, d_clock);
    spare_directions = std::move(d_directions);
    d_directions.clear();
    if (last.learning)
        return {};
    report.station = d_settings.station;
    report.transmitter = d_settings.transmitter;
    report.frame = last.frame;
    report.frame_start_s = last.frame_start_s;
    report.direct = direct;
    return report;
}

//! Puts the direct path where the poses have it, and then takes it out. False if it is not found.
bool pair_receiver::align(folded_dwell& stage_two)
{
    const auto direct = d_clock.in_look(stage_two);
    if (!direct)
        return false;
    const size_t width = stage_two.use.size();
    if (stage_two.use != d_notched_use) {
        d_notched_use = stage_two.use;
        d_notch = notch(d_settings, d_clock.sine(), d_notched_use, [](auto row) { return row; });
    }
    std::vector<sample> ramp(width), aligned(stage_two.mean.size());
    phase_ramp(0, direct->delay - d_clock.true_delay(), ramp.data(), int(width));
    for (size_t at = 0; at < aligned.size(); at += width)
        vector_path().add_product(&stage_two.mean[at], ramp.data(), &aligned[at], int(width));
    d_notch.apply(aligned);
    stage_two.mean = std::move(aligned);
    return true;
}

//! Gives the look back what the notch took of an echo from the region's centre.
void pair_receiver::restore(const measurement& echo)
{
    const auto& s = d_settings;
    const vector_code& code = vector_path();
    const int width = int(d_look.use.size()), size = int(d_look.mean.size());
    std::vector<sample> path(width), whole(size);
    phase_ramp(0, -echo.range_m / s.range_cell_m(1), path.data(), width);
    for (int k = 0; k < width; ++k)
        path[k] *= d_look.use[k];
    const weights heard =
        steering_vector(s.rx_elements, s.spacing_wavelengths, echo.arrival.sine());
    for (size_t antenna = 0; antenna < heard.size(); ++antenna)
        code.add_scaled(path.data(), heard[antenna], &whole[antenna * width], width);
    std::vector<sample> left = whole;
    d_notch.apply(left);
    sample match, energy;
    code.dot(d_look.mean.data(), left.data(), &match, size);
    code.dot(left.data(), left.data(), &energy, size);
    code.add_scaled(left.data(), -1.f, whole.data(), size);
    code.add_scaled(whole.data(), match / energy.real(), d_look.mean.data(), size);
}

look pair_receiver::look_at(const dwell& received, const sample* tx, const sample* rx)
{
    const auto& s = d_settings;
    look lost{s.station, received, {}, 0, 0, {}, {}, s.transmitter};
    lost.dwell.lost = true;
    const region& area = *received.region;
    const double time_s = middle_s(received, s);
    const measurement echo(s.transmitter_site, s, lifted(area.centre_at(time_s), area.height_m));
    if (received.lost || echo.range_m < notch::least_range_m(s, received.subcarriers))
        return lost;
    d_folder.fold(received, tx, rx, d_look);
    if (!align(d_look))
        return lost;
    for (const auto& [beam, probe] : std::exchange(d_probes, {}))
        d_still.add(probe.sum());
    d_still.remove_from(d_look.mean);
    restore(echo);

    dwell header = received;
    header.symbols = 1;
    header.time_s = time_s - s.symbol_s() / 2;
    const std::vector<sample> sent(d_look.use.begin(), d_look.use.end());
    look seen = d_likelihood.map(header, sent.data(), d_look.mean.data());
    seen.dwell = received;
    seen.transmitter = s.transmitter;
    return seen;
}

std::optional<answer> pair_receiver::take(const dwell& received, const sample* tx, const sample* rx)
{
    const auto& s = d_settings;
    check_dwell(received);
    require(received.ports == s.rx_elements && received.rx_weights.empty() &&
                received.tx_weights.size() == size_t(s.tx_elements) && received.frame_start_s,
            "a listener needs the transmitter's beam, and each of its own ", s.rx_elements,
            " antennas");
    if (received.stage == stages::refine)
        return look_at(received, tx, rx);
    if (received.stage == stages::probe) {
        if (received.lost || !received.learning)
            return {};
        d_folder.fold(received, tx, rx, d_look);
        if (align(d_look))
            d_probes[received.index].add(d_look.mean);
        return {};
    }
    require(received.symbols > 1, "a listener needs two symbols or more in a direction");
    if (d_directions.empty())
        d_directions = std::exchange(spare_directions, {});
    if (d_heard && d_directions[0].header.frame != received.frame)
        d_heard = 0;
    if (!received.lost) {
        d_directions.resize(std::max(d_directions.size(), d_heard + 1));
        d_folder.fold(received, tx, rx, d_directions[d_heard]);
        d_clock.note(d_directions[d_heard++]);
    }
    return received.index == received.count - 1 ? conclude_scan(received) : std::nullopt;
}

} // namespace gr::isac::listen
