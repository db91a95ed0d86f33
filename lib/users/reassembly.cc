// SPDX-License-Identifier: GPL-3.0-or-later
#include "reassembly.h"

#include <algorithm>
#include <atomic>
#include <future>
#include <thread>

namespace gr::isac::users {

namespace {
constexpr size_t most_waiting_cells = 1 << 18, most_threads = 8;
//! Decoding so many takes several times as long as starting a thread.
constexpr size_t bytes_for_a_thread = 1400;
} // namespace

void reassembly::add(const segment_header& header,
                     int64_t frame,
                     uint32_t start,
                     const sample* cells,
                     const float* weights)
{
    d_jobs.push_back({header, frame, start, d_cells.size(), {}});
    const size_t count = header.length ? header.coding.cells(header.length + checksum_bytes) : 0;
    d_cells.insert(d_cells.end(), cells, cells + count);
    d_weights.insert(d_weights.end(), weights, weights + count);
    d_coded_bytes += header.coding.coded() ? header.length : 0;
    if (d_cells.size() > most_waiting_cells)
        decode();
}

void reassembly::read(job& segment, decoder& code) const
{
    const segment_header& header = segment.header;
    if (!header.length)
        return;
    segment.content = code.read(&d_cells[segment.first_cell], &d_weights[segment.first_cell],
                                header.coding, segment.start, header.length + checksum_bytes);
    segment.content.resize(has_checksum(segment.content, d_user) ? header.length : 0);
}

void reassembly::decode()
{
    static const size_t cores =
        std::clamp<size_t>(std::thread::hardware_concurrency(), 1, most_threads);
    const size_t threads = std::clamp<size_t>(d_coded_bytes / bytes_for_a_thread, 1, cores);
    d_decoders.resize(std::max(d_decoders.size(), threads));
    std::atomic<size_t> next = 0;
    const auto work = [&](size_t thread) {
        for (size_t i; (i = next++) < d_jobs.size();)
            read(d_jobs[i], d_decoders[thread]);
    };
    std::vector<std::future<void>> others;
    for (size_t thread = 1; thread < threads; ++thread)
        others.push_back(std::async(std::launch::async | std::launch::deferred, work, thread));
    work(0);
    for (auto& other : others)
        other.get();
    for (const job& segment : d_jobs)
        join(segment);
    d_jobs.clear();
    d_cells.clear();
    d_weights.clear();
    d_coded_bytes = 0;
}

void reassembly::abandon()
{
    if (d_damaged || !d_partial.empty()) {
        ++lost;
        ++*d_sequence;
    }
    d_partial.clear();
    d_damaged = false;
}

void reassembly::join(const job& segment)
{
    const segment_header& header = segment.header;
    if (d_sequence != header.sequence || (header.length && !header.offset))
        abandon();
    // Numbers that go back are those of a station that has started again.
    lost += std::max(int32_t(header.sequence - d_sequence.value_or(header.sequence)), 0);
    d_sequence = header.sequence;
    if (!header.length)
        return;
    d_damaged |= segment.content.empty() || header.offset != d_partial.size();
    if (!d_damaged)
        d_partial.insert(d_partial.end(), segment.content.begin(), segment.content.end());
    if (!header.last)
        return;
    if (d_damaged)
        return abandon();
    ++packets;
    byte_count += int64_t(d_partial.size());
    if (!header.test)
        delivered.push_back({header.sequence, segment.frame, std::move(d_partial)});
    d_partial.clear();
    ++*d_sequence;
}

} // namespace gr::isac::users
