// SPDX-License-Identifier: GPL-3.0-or-later
// Every kernel, from symbols to detections and likelihoods, in each of its modes and odd shapes.

#include "channel/channel.h"
#include "detect/background.h"
#include "detect/detector.h"
#include "detect/range_doppler.h"
#include "refine/likelihood.h"
#include "small_station.h"
#include "support.h"
#include "waveform/framer.h"
#include "waveform/precoder.h"

using namespace gr::isac;
using namespace gr::isac::kernels;

namespace {

struct outcome {
    scan_report report;
    look seen;
};

using meddling = std::function<void(dwell& header, samples& tx)>;

outcome run(const small_station& s, const meddling& meddle = {})
{
    framer frames(s.frame);
    precoder beams(s.precoder);
    channel air(s.channel);
    background walls({true, 32});
    range_doppler transform(s.detector);
    detector search(s.detector);
    likelihood refiner(s.refiner);

    frames.queue_payload(std::array<uint8_t, 3>{1, 2, 3}.data(), 3);
    outcome result;
    for (const command& order :
         {command{{}, -1, true, {}, true, true}, command{{}, 0, true, {s.area}, false, false}})
        for (dwell header : frames.plan(order)) {
            samples tx(header.size());
            frames.fill(header, tx.data());
            if (meddle)
                meddle(header, tx);
            const dwell steered = beams.steer(header);
            dwell back = air.received(steered);
            samples radiated(steered.size()), heard(back.size()), rx(back.size());
            beams.apply(steered, tx.data(), radiated.data());
            air.propagate(steered, radiated.data(), heard.data());
            back.background_noise = walls.cancel(back, tx.data(), heard.data(), rx.data());
            if (back.stage == stages::refine)
                result.seen = refiner.observe(back, tx.data(), rx.data());
            if (back.stage != stages::scan || back.learning)
                continue;
            dwell profile = transform.profile_header(back);
            samples profiles(profile.size());
            transform.profiles(profile, back.ports, tx.data(), rx.data(), profiles.data());
            std::vector<float> power(transform.map_header(profile).size());
            transform.map(profile, profiles.data(), power.data());
            search.add(profile, profiles.data());
        }
    result.report = search.finish();
    return result;
}

void check_finds_the_target(const small_station& s, const meddling& meddle = {})
{
    const auto [report, seen] = run(s, meddle);
    BOOST_TEST_REQUIRE(!report.detections.empty());
    const double cell_m = s.detector.range_cell_m(s.detector.range_fft);
    BOOST_TEST(std::abs(report.detections[0].range_m - s.target_range_m) < cell_m);
    const auto& map = seen.likelihood;
    BOOST_TEST_REQUIRE(map.size() == size_t(s.area.points * s.area.points));
    BOOST_TEST(map[map.size() / 2] > 100);
    BOOST_TEST(map[map.size() / 2] > 0.98 * *std::max_element(map.begin(), map.end()));
}

} // namespace

BOOST_AUTO_TEST_SUITE(kernel_chain_suite)

BOOST_AUTO_TEST_CASE(target_is_found_by_every_detector_in_every_shape)
{
    on_every_path([] {
        for (small_station s : {small_station(8, 8, 256, 8, 7), small_station(3, 5, 301, 7, 4),
                                small_station(1, 1, 97, 1, 1), small_station(1, 2, 33, 2, 2)})
            for (const char* peaks : {"resolved", "strongest", "cells"})
                for (const char* threshold : {"calibrated", "paper"}) {
                    BOOST_TEST_INFO_SCOPE(s.frame.subcarriers << ' ' << peaks << ' ' << threshold);
                    s.detector.peaks = peaks;
                    s.detector.threshold = threshold;
                    s.detector.range_fft = s.frame.subcarriers == 301 ? 625 : 512;
                    s.detector.doppler_fft = s.frame.subcarriers == 301 ? 21 : 16;
                    check_finds_the_target(s);
                }
    });
}

BOOST_AUTO_TEST_CASE(target_is_found_with_a_port_an_element_in_every_modulation)
{
    small_station s(4, 3, 401, 3, 5);
    s.precoder.per_element = true;
    s.channel.form_scan_beam = false;
    s.refiner.window = "chebyshev";
    for (const char* modulation : {"bpsk", "qpsk", "16qam", "64qam", "256qam"}) {
        s.frame.modulation = modulation;
        check_finds_the_target(s);
    }
}

BOOST_AUTO_TEST_CASE(target_is_found_despite_unused_cells_and_a_lost_direction)
{
    check_finds_the_target(small_station(4, 4, 500, 5, 6), [](dwell& header, samples& tx) {
        std::fill_n(tx.begin() + 400, 700, 0);
        header.lost = header.stage == stages::scan && header.index == 1;
    });
}

BOOST_AUTO_TEST_CASE(target_is_found_through_a_receive_beam_a_symbol)
{
    check_finds_the_target(small_station(4, 4, 200, 4, 5), [](dwell& header, samples&) {
        for (int m = 0; m < 4 && header.stage != stages::scan; ++m)
            for (const sample& weight : steering_vector(4, 0.5, m / 2.0, 0.5))
                header.rx_weights.push_back(weight);
    });
}

BOOST_AUTO_TEST_CASE(crowd_reaching_both_ends_of_the_prefix_is_resolved)
{
    small_station s(8, 8, 1000, 12, 9);
    s.channel.targets.clear();
    for (int i = 0; i < 12; ++i) {
        const double range_m = 1 + 7.88 * i;
        s.channel.targets.push_back({{range_m * std::cos(0.03 * i), range_m * std::sin(0.03 * i)},
                                     {10.0 * (i - 6), 0},
                                     std::pow(range_m / 50, 4),
                                     "none"});
    }
    for (const vector2& centre_m : {vector2{0, 0}, vector2{87, 3}, vector2{-50, 0}}) {
        s.area.centre_m = centre_m;
        const auto [report, seen] = run(s);
        BOOST_TEST(report.detections.size() == 12u);
        BOOST_TEST(std::count(seen.likelihood.begin(), seen.likelihood.end(), 0) > 30);
    }
}

BOOST_AUTO_TEST_CASE(samples_that_are_not_finite_are_refused)
{
    for (float value : {NAN, INFINITY})
        for (const char* stage : {stages::scan, stages::refine}) {
            const auto spoil = [&](dwell& header, samples& tx) {
                if (header.stage == stage && !header.learning)
                    tx[5] = value;
            };
            BOOST_CHECK_THROW(run(small_station(2, 2, 50, 2, 2), spoil), std::invalid_argument);
        }
}

BOOST_AUTO_TEST_SUITE_END()
