// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink.h"
#include "model/checks.h"

#include <algorithm>

namespace gr::isac::users {

using kernels::require;

namespace {
constexpr size_t packet_overhead = 64, least_queue = 256 << 10, most_queue = 64 << 20;
constexpr size_t queue_before_drops = 8 << 20;
constexpr size_t queued_frames = 4, repeated_frames = 2, counted_frames = 1024;
} // namespace

downlink::downlink(const frame_settings& s) : d_station(s.station), d_layout(s)
{
    kernels::require_within("the number of users", double(s.users.size()), 1, most_users);
    for (const served_user& user : s.users) {
        d_queues.push_back({user, scheme(user)});
        require(number_of(user.name) + 1 == int(d_queues.size()), "two users are named ",
                user.name);
        const size_t frame_bytes = d_layout.slots_per_frame * d_layout.data.size() *
                                   most_segment_bytes /
                                   d_queues.back().coding.cells(most_segment_bytes);
        d_queues.back().limit =
            std::clamp((queued_frames + s.frames_ahead) * frame_bytes, least_queue, most_queue);
    }
}

int downlink::number_of(const std::string& user) const
{
    const auto found = std::find_if(d_queues.begin(), d_queues.end(),
                                    [&](const queue& one) { return one.user.name == user; });
    require(found != d_queues.end(), "station ", d_station, " has no user named ", user);
    return int(found - d_queues.begin());
}

bool downlink::admit(queue& own, bytes& content, size_t limit)
{
    require(!content.empty() && content.size() <= most_packet_bytes, "a packet has 1 to ",
            most_packet_bytes, " bytes, not ", content.size());
    const size_t held = own.held + content.size() + packet_overhead;
    if (held > limit)
        return false;
    own.held = held;
    own.packets.push_back({std::move(content), false});
    ++own.counted.queued;
    return true;
}

bool downlink::send(int user, bytes content, double patience_s)
{
    queue& own = d_queues.at(user);
    const auto admitted = [&] { return admit(own, content, own.limit); };
    std::unique_lock held(d_mutex);
    return patience_s > 0
               ? d_has_room.wait_for(held, std::chrono::duration<double>(patience_s), admitted)
               : admitted();
}

int64_t downlink::send_or_drop(int user, bytes content)
{
    queue& own = d_queues.at(user);
    const std::scoped_lock held(d_mutex);
    return admit(own, content, std::max(own.limit, queue_before_drops)) ? 0 : ++own.counted.dropped;
}

downlink::counts downlink::counts_of(int user) const
{
    const std::scoped_lock held(d_mutex);
    return d_queues.at(user).counted;
}

int64_t downlink::sent_by(int user, int64_t frame) const
{
    const std::scoped_lock held(d_mutex);
    const auto later = d_sent_by.upper_bound(frame);
    return later == d_sent_by.begin() ? 0 : std::prev(later)->second.at(user);
}

downlink::queue* downlink::next_in_turn()
{
    queue* next = nullptr;
    for (queue& one : d_queues) {
        one.cells_used = std::max(one.cells_used, d_turn); // Silence earns no credit.
        const bool waits = !one.packets.empty() || one.user.test_traffic;
        if (waits && (!next || one.cells_used < next->cells_used))
            next = &one;
    }
    return next;
}

downlink::segment downlink::cut(queue& from, size_t room, segment_header header)
{
    if (from.packets.empty())
        from.packets.push_back({bytes(most_segment_bytes), true});
    const auto& [content, test] = from.packets.front();
    header.coding = from.coding;
    header.test = test;
    header.offset = uint16_t(from.offset);
    header.length = uint16_t(std::min(room, content.size() - from.offset));
    const auto first = content.begin() + header.offset;
    segment piece{header, {first, first + header.length}};
    from.offset += header.length;
    if ((piece.header.last = from.offset == content.size())) {
        if (!test) {
            from.held -= content.size() + packet_overhead;
            --from.counted.queued;
            ++from.counted.sent;
        }
        from.packets.pop_front();
        from.offset = 0;
        ++from.sequence;
    }
    return piece;
}

downlink::slot downlink::next_slot(int64_t frame, int number)
{
    const std::scoped_lock held(d_mutex);
    slot segments;
    for (size_t left = d_layout.data.size(); left >= segment_header::cells();) {
        left -= segment_header::cells();
        queue* own = next_in_turn();
        const size_t room = own ? own->coding.room(left) : 0;
        // An empty header tells one user after another of packets that it has missed.
        if (!room)
            own = &d_queues[uint64_t(frame * d_layout.slots_per_frame + number) % d_queues.size()];
        segment_header header;
        header.user = int(own - d_queues.data());
        header.sequence = uint32_t(own->sequence);
        header.frame = uint16_t(frame);
        header.slot = uint16_t(number);
        if (!room) {
            segments.push_back({header, {}});
            break;
        }
        segments.push_back(cut(*own, room, header));
        const size_t cells = own->coding.cells(segments.back().content.size() + checksum_bytes);
        left -= cells;
        d_turn = own->cells_used;
        own->cells_used += cells + segment_header::cells();
    }
    auto& sent = d_sent_by[frame] = {};
    for (const queue& one : d_queues)
        sent.push_back(one.sequence);
    if (d_sent_by.size() > counted_frames)
        d_sent_by.erase(d_sent_by.begin());
    d_has_room.notify_all();
    return segments;
}

void downlink::write(const slot& segments, sample* out)
{
    const auto& layout = d_layout;
    for (int m = 0; m < layout.symbols; ++m)
        for (int k = m ? layout.first_pilot(m) : 0; k < layout.width;
             k += m ? layout.pilot_spacing : 1)
            if (k != layout.centre)
                out[m * layout.width + k] = layout.pilots[k];
    size_t cell = 0;
    for (auto [header, content] : segments) {
        const bytes packed = header.packed(d_station);
        d_encoder.write(packed, {}, 2 * cell, &layout.data[cell], out);
        cell += segment_header::cells();
        if (content.empty())
            continue;
        append_checksum(content, d_queues[header.user].user.name);
        d_encoder.write(content, header.coding, checksum_in(packed), &layout.data[cell], out);
        cell += header.coding.cells(content.size());
    }
}

int downlink::fill(const dwell& header, sample* out)
{
    const int slots = d_layout.slots_per_dwell;
    require(header.subcarriers == d_layout.width && header.symbols >= slots * d_layout.symbols &&
                header.index >= 0 && header.index < d_layout.slots_per_frame / slots,
            "the dwell is not one of this station's scan");
    int carried = 0;
    for (int i = 0; i < slots; ++i, out += d_layout.size()) {
        const int number = header.index * slots + i;
        const auto [entry, fresh] = d_recent.try_emplace({header.frame, number});
        if (fresh)
            entry->second = next_slot(header.frame, number);
        write(entry->second, out);
        for (const segment& piece : entry->second)
            carried += piece.header.length;
        if (d_recent.size() > repeated_frames * d_layout.slots_per_frame)
            d_recent.erase(d_recent.begin());
    }
    return carried;
}

} // namespace gr::isac::users
