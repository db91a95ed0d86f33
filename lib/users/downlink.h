// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "codec.h"
#include "slot_layout.h"

#include <gnuradio/isac/dwell.h>

#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>

namespace gr::isac::users {

/*!
 * A station's packets: a bounded queue for each user, and the slots that carry them. Users with
 * something to send get equal shares of the cells. Any thread may send; one fills.
 */
class ISAC_API downlink
{
public:
    explicit downlink(const frame_settings& settings);

    //! A user's place among the station's. Throws if it has none of this name.
    int number_of(const std::string& user) const;

    //! Queues a packet, and waits so long for room. False if there is none.
    bool send(int user, bytes packet, double patience_s = 0);

    //! For a sender that cannot wait, and so has more room. Returns 0, or how many were dropped.
    int64_t send_or_drop(int user, bytes packet);

    struct counts {
        int64_t queued = 0, sent = 0, dropped = 0; //!< packets, without those of test traffic
    };
    counts counts_of(int user) const;

    //! How many packets of any kind had gone out whole by the end of a recent frame.
    int64_t sent_by(int user, int64_t frame) const;

    //! Writes pilots and packets over a scan dwell's random symbols. Returns how many bytes.
    int fill(const dwell& header, sample* out);

private:
    struct packet {
        bytes content;
        bool test;
    };
    struct queue {
        served_user user;
        scheme coding;
        size_t limit = 0, held = 0; //!< in bytes, with each packet's overhead
        std::deque<packet> packets{};
        size_t offset = 0; //!< of the first packet's next byte
        int64_t sequence = 0, cells_used = 0;
        counts counted{};
    };
    struct segment {
        segment_header header;
        bytes content;
    };
    using slot = std::vector<segment>;

    bool admit(queue& own, bytes& content, size_t limit);
    slot next_slot(int64_t frame, int number);
    queue* next_in_turn();
    segment cut(queue& from, size_t room, segment_header header);
    void write(const slot& segments, sample* out);

    const std::string d_station;
    const slot_layout d_layout;
    encoder d_encoder;
    //! By frame and slot. A dwell that is sent again after a restart carries the same packets.
    std::map<std::pair<int64_t, int>, slot> d_recent;

    mutable std::mutex d_mutex;
    std::condition_variable d_has_room;
    std::vector<queue> d_queues;
    int64_t d_turn = 0; //!< the cells that the user who was served last had used before
    std::map<int64_t, std::vector<int64_t>> d_sent_by;
};

} // namespace gr::isac::users
