// SPDX-License-Identifier: GPL-3.0-or-later
// All blocks in one flowgraph, and records as messages.

#include "small_station.h"
#include "stream/dwell_tag.h"

#include <gnuradio/isac/background_canceller.h>
#include <gnuradio/isac/multibeam_precoder.h>
#include <gnuradio/isac/periodogram.h>
#include <gnuradio/isac/pmt_records.h>
#include <gnuradio/isac/range_angle_detector.h>
#include <gnuradio/isac/roi_refiner.h>
#include <gnuradio/isac/sensing_frame.h>
#include <gnuradio/isac/simulated_channel.h>
#include <gnuradio/top_block.h>

#include <boost/test/unit_test.hpp>

using namespace gr::isac;

namespace {

//! With no handlers, its messages stay in their queues.
struct mailbox : gr::block {
    mailbox()
        : gr::block("mailbox", gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0))
    {
        message_port_register_in(pmt::mp("scans"));
        message_port_register_in(pmt::mp("looks"));
    }

    template <class Record>
    Record take(const char* port)
    {
        const auto message = delete_head_nowait(pmt::mp(port));
        BOOST_TEST_REQUIRE(bool(message));
        return from_pmt<Record>(message);
    }
};

void check_flowgraph(small_station s)
{
    s.frame.frames = 1;
    const auto top = gr::make_top_block("station");
    const auto frame = sensing_frame::make(s.frame);
    const auto precoder = multibeam_precoder::make(s.precoder);
    const auto channel = simulated_channel::make(s.channel);
    const auto canceller = background_canceller::make({});
    const auto transform = periodogram::make(s.detector);
    const auto detector = range_angle_detector::make(s.detector);
    const auto refiner = roi_refiner::make(s.refiner);
    const auto mail = gnuradio::make_block_sptr<mailbox>();
    for (const auto& block : std::array<gr::block_sptr, 4>{precoder, canceller, transform, refiner})
        top->connect(frame, 0, block, 0);
    top->connect(precoder, 0, channel, 0);
    top->connect(channel, 0, canceller, 1);
    top->connect(canceller, 0, transform, 1);
    top->connect(canceller, 0, refiner, 1);
    top->connect(transform, 0, detector, 0);
    top->msg_connect(detector, "reports", mail, "scans");
    top->msg_connect(refiner, "reports", mail, "looks");
    frame->_post(pmt::mp("commands"), pmt::from_long(3));
    frame->_post(pmt::mp("commands"), to_pmt(command{{}, 0, false, {s.area}, false, false}));
    top->run();

    const auto report = mail->take<scan_report>("scans");
    BOOST_TEST_REQUIRE(!report.detections.empty());
    BOOST_TEST(std::abs(report.detections[0].range_m - s.target_range_m) < 0.3);
    const auto map = mail->take<look>("looks").likelihood;
    BOOST_TEST(map.at(map.size() / 2) > 100);
    BOOST_TEST(mail->take<end_of_stream>("scans").stage == stages::scan);
    BOOST_TEST(mail->take<end_of_stream>("looks").stage == stages::refine);
}

} // namespace

BOOST_AUTO_TEST_SUITE(blocks_suite)

BOOST_AUTO_TEST_CASE(station_finds_its_target_and_ends)
{
    check_flowgraph(small_station(4, 3, 301, 5, 5));
}

BOOST_AUTO_TEST_CASE(dwells_may_be_larger_than_the_buffers)
{
    small_station s(2, 2, 4001, 90, 3);
    s.precoder.per_element = true;
    s.channel.form_scan_beam = false;
    check_flowgraph(s);
}

BOOST_AUTO_TEST_CASE(record_survives_serialisation_and_ignores_keys_that_it_does_not_know)
{
    dwell header;
    header.serial = 1LL << 40;
    header.region = small_station(1, 1, 1, 1, 1).area;
    header.tx_weights = {{1, 2}, {3, 4}};
    const auto newer = pmt::dict_add(to_pmt(header), pmt::mp("colour"), pmt::PMT_T);
    const auto back = from_pmt<dwell>(pmt::deserialize_str(pmt::serialize_str(newer)));
    BOOST_TEST(back.serial == header.serial);
    BOOST_TEST(back.region.value().centre_m == header.region->centre_m);
    BOOST_TEST(back.tx_weights == header.tx_weights);
}

BOOST_AUTO_TEST_CASE(tags_that_share_fields_each_keep_their_own_values)
{
    std::vector<dwell> headers(5);
    headers[1].serial = 1;
    headers[2].region = region{};
    headers[2].symbol_use = {1, 0};
    headers[3].region = small_station(1, 1, 1, 1, 1).area;
    tag_writer writer;
    std::vector<pmt::pmt_t> tags;
    for (const dwell& header : headers)
        tags.push_back(writer.write(header));
    const auto text = [](const dwell& header) { return pmt::serialize_str(to_pmt(header)); };
    for (size_t i = 0; i < tags.size(); ++i) {
        BOOST_TEST((text(read_tag(tags[i])) == text(headers[i])));
        BOOST_TEST((text(from_pmt<dwell>(tags[i])) == text(headers[i])));
    }
    BOOST_TEST(read_tag(pmt::dict_add(tags[0], pmt::mp("frame"), pmt::from_long(8))).frame == 8);
}

BOOST_AUTO_TEST_CASE(field_of_the_wrong_type_is_refused_by_name)
{
    const auto wrong = pmt::cons(pmt::PMT_T, pmt::make_vector(1, pmt::PMT_F));
    const dwell header;
    dwell::for_each_field(header, [&](const char* name, const auto&) {
        const auto names_it = [&](auto& error) {
            return std::string(error.what()).find(name) == 0;
        };
        BOOST_CHECK_EXCEPTION(from_pmt<dwell>(pmt::dict_add(to_pmt(header), pmt::mp(name), wrong)),
                              std::invalid_argument, names_it);
    });
}

BOOST_AUTO_TEST_SUITE_END()
