// SPDX-License-Identifier: GPL-3.0-or-later
// From packets to packets, in odd shapes and through damage, for the sanitizers.

#include "support.h"
#include "users/downlink.h"
#include "users/receiver.h"
#include "users/user_channel.h"
#include "waveform/framer.h"
#include "waveform/precoder.h"

#include <random>

using namespace gr::isac;
using namespace gr::isac::kernels;

namespace {

struct small_link {
    frame_settings frame;
    channel_settings scene;
    users::bytes content = users::bytes(90, 7);

    small_link(int size, int subcarriers, int prefix, int symbols, const served_user& user)
    {
        for (ofdm_numerology* ofdm : std::array<ofdm_numerology*, 2>{&frame, &scene}) {
            ofdm->fft_size = size;
            ofdm->cyclic_prefix_samples = prefix;
        }
        frame.subcarriers = subcarriers;
        frame.directions = 2;
        frame.scan_symbols = symbols;
        frame.users = {user};
        scene.rx_elements = 1;
        scene.position_m = {5, 0};
        scene.carrier_subcarrier = subcarriers / 2;
        scene.walls = {{{-9, 4}, {9, 4}}};
        scene.targets = {{{3, -2}, {1, 1}}};
    }

    samples heard() const
    {
        framer frames(frame);
        precoder_settings steering;
        steering.user_angles_deg = {0};
        users::user_channel air(scene, {}, 20);
        frames.downlink()->send(0, content);
        samples all;
        for (int64_t number = 0; number < 3; ++number)
            for (dwell header : frames.plan({{}, number, true, {}})) {
                samples symbols(header.size());
                frames.fill(header, symbols.data());
                const auto piece = air.hear(precoder(steering).steer(header), symbols.data());
                all.insert(all.end(), piece.begin(), piece.end());
            }
        return all;
    }

    size_t delivered(const samples& all) const
    {
        users::receiver user(frame, "u");
        for (size_t first = 0; first < all.size(); first += 97)
            user.push(&all[first], std::min<size_t>(97, all.size() - first));
        user.finish();
        const auto packets = user.take_packets();
        for (const auto& packet : packets)
            BOOST_CHECK(packet.content == content);
        return packets.size();
    }
};

} // namespace

BOOST_AUTO_TEST_SUITE(users_suite)

BOOST_AUTO_TEST_CASE(packet_comes_through_in_every_shape)
{
    small_link upper_half(128, 101, 128, 35, {"u", "64qam", "5/6"});
    upper_half.frame.sub_bands = 2;
    upper_half.frame.sub_band = 1;
    for (const small_link& link :
         {upper_half, small_link(64, 64, 9, 12, {"u", "bpsk", "none"}),
          small_link(75, 24, 8, 31, {"u", "256qam", "2/3"}), small_link(512, 499, 9, 2, {"u"})})
        BOOST_CHECK_EQUAL(link.delivered(link.heard()), 1u);
}

BOOST_AUTO_TEST_CASE(damaged_samples_give_no_wrong_packet)
{
    const small_link link(64, 48, 16, 16, {"u", "16qam", "3/4", true});
    const samples whole = link.heard();
    std::mt19937 random(1);
    for (float value : {0.f, 1e30f, 1e-30f, 1e-2f, NAN, INFINITY})
        for (int trial = 0; trial < 4; ++trial) {
            samples all = whole;
            const auto place = all.begin() + random() % (all.size() - 400);
            std::fill_n(place, random() % 200, value);
            all.erase(place + 200, place + 200 + random() % 200);
            BOOST_CHECK_LE(link.delivered(all), 1u);
        }
}

BOOST_AUTO_TEST_SUITE_END()
