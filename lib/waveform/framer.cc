// SPDX-License-Identifier: GPL-3.0-or-later
#include "framer.h"
#include "dsp/math.h"
#include "dsp/random.h"
#include "model/checks.h"
#include "nr.h"
#include "users/downlink.h"

#include <algorithm>
#include <cstring>

namespace gr::isac::kernels {

namespace {
constexpr size_t max_queued_payload = size_t(64) << 20;
constexpr uint64_t scrambler_stride = 1009; //!< from one dwell's start to the next
} // namespace

framer::framer(const frame_settings& settings) : d_settings(settings), d_points(settings.modulation)
{
    const auto& s = settings;
    check_numerology(s);
    require_within("subcarriers", s.subcarriers, 1, s.fft_size);
    require_within("symbols_per_frame", s.symbols_per_frame, 1, 1 << 30);
    require_within("directions", s.directions, 1, 1 << 20);
    require_within("half_angle_deg", s.half_angle_deg, 0, 90);
    require_within("scan_symbols", s.scan_symbols, 1, max_dwell_samples / s.subcarriers);
    require_within("refine_symbols", s.refine_symbols, 1, max_dwell_samples / s.subcarriers);
    require_within("scan_band_fraction", s.scan_band_fraction, 0.5 / s.subcarriers, 1);
    require_within("refine_band_fraction", s.refine_band_fraction, 0.5 / s.subcarriers, 1);
    require_within("sub_bands", s.sub_bands, 1, s.subcarriers);
    require_within("sub_band", s.sub_band, 0, s.sub_bands - 1);
    require_within("frame_period_s", s.frame_period_s, 0, 1e6);
    require_within("scan_offset_s", s.scan_offset_s, 0, 1e6);
    require_within("refine_offset_s", s.refine_offset_s, 0, 1e6);
    require_within("scan_pitch_s", s.scan_pitch_s, 0, 1e6);
    require_within("refine_pitch_s", s.refine_pitch_s, 0, 1e6);
    require_within("scan_every", s.scan_every, 1, 1e6);
    require_within("probe_beams", s.probe_beams, 0, max_elements);
    require_within("learning_frames", s.learning_frames, 0, 1e6);
    require_within("frames", double(s.frames), 0, 1e18);
    require_within("frames_ahead", s.frames_ahead, 0, 1024);
    const int64_t needed = int64_t(s.directions) * s.scan_symbols;
    require(needed <= s.symbols_per_frame, s.directions, " directions of ", s.scan_symbols,
            " symbols need ", needed, ", but symbols_per_frame is ", s.symbols_per_frame);

    if (!s.users.empty())
        d_downlink = std::make_shared<users::downlink>(s);

    if (s.prs_comb) {
        nr::check(s);
        choose("prs_comb", std::to_string(s.prs_comb), {"2", "4", "6", "12"});
        require_within("prs_id", s.prs_id, 0, 4095);
        require(s.users.empty(), "the positioning reference signal carries nothing for users");
    }

    if (s.frame_period_s == 0)
        d_settings.frame_period_s = s.symbols_per_frame * s.symbol_s();
    if (s.refine_offset_s == 0)
        d_settings.refine_offset_s = s.scan_offset_s + std::max(double(needed) * s.symbol_s(),
                                                                s.directions * s.scan_pitch_s);
}

int framer::room() const
{
    const auto& s = d_settings;
    return (s.symbols_per_frame - s.directions * s.scan_symbols) / s.refine_symbols;
}

dwell framer::next_dwell(const command& order, const char* stage, int slot)
{
    const auto& s = d_settings;
    dwell header;
    header.serial = d_serial++;
    header.frame = order.frame;
    header.stage = stage;
    header.learning = order.learning;
    const bool scan = header.stage == stages::scan;
    header.index = slot;
    header.count = scan ? s.directions : room();
    header.symbols = scan ? s.scan_symbols : s.refine_symbols;
    header.frame_start_s = order.frame_start_s.value_or(double(order.frame) * s.frame_period_s);
    header.time_s = *header.frame_start_s + (scan ? s.scan_offset_s : s.refine_offset_s) +
                    std::max(double(slot) * header.symbols * s.symbol_s(),
                             slot * (scan ? s.scan_pitch_s : s.refine_pitch_s));
    const band used = band_of(s, scan ? s.scan_band_fraction : s.refine_band_fraction);
    header.subcarriers = used.width;
    header.first_subcarrier = used.first;
    return header;
}

std::vector<dwell> framer::plan(const command& order)
{
    const auto& s = d_settings;
    require_within("frame", double(order.frame), -1e15, 1e15);
    int slot = order.frame == d_frame ? d_slots_used : 0;
    require(order.regions.size() <= size_t(room() - slot), order.regions.size(),
            " regions do not fit: frame ", order.frame, " has room for ", room() - slot);
    for (const region& area : order.regions)
        check_region(area);

    std::vector<dwell> dwells;
    for (int j = 0; order.scan && j < s.directions; ++j) {
        dwells.push_back(next_dwell(order, stages::scan, j));
        if (s.directions > 1)
            dwells.back().angle_deg = s.half_angle_deg * (2.0 * j / (s.directions - 1) - 1);
    }
    for (const region& area : order.regions) {
        dwells.push_back(next_dwell(order, stages::refine, slot++));
        dwells.back().region = area;
    }
    const int probes = order.probe ? std::min(room() - slot, s.probe_beams) : 0;
    // A learning frame goes on where the last one stopped. Later frames have changing numbers of
    // spare symbols, so they start at random to reach every beam.
    const int64_t first =
        order.learning ? order.frame * probes : int64_t(derive_key(s.seed, {order.frame}) >> 32);
    for (int i = 0; i < probes; ++i) {
        dwells.push_back(next_dwell(order, stages::probe, slot++));
        dwells.back().count = s.probe_beams;
        dwells.back().index = int(((first + i) % s.probe_beams + s.probe_beams) % s.probe_beams);
    }
    if (!dwells.empty())
        dwells.back().ends_burst = true;
    d_frame = order.frame;
    d_slots_used = slot;
    return dwells;
}

void framer::queue_payload(const uint8_t* bytes, size_t count)
{
    require(!d_settings.prs_comb, "the positioning reference signal carries no payload");
    if (d_downlink)
        return require(d_downlink->send(0, {bytes, bytes + count}), "the payload queue is full");
    require(d_payload.size() + count <= max_queued_payload, "the payload queue is full at ",
            max_queued_payload >> 20, " MiB");
    d_payload.insert(d_payload.end(), bytes, bytes + count);
}

void framer::fill(dwell& header, sample* out)
{
    if (d_settings.prs_comb)
        return nr::fill_positioning_signal(d_settings, header, out);
    d_code->draw_symbols(dwell_key(d_settings.seed, draw::symbols, header), d_points.real_bits,
                         d_points.imaginary_bits, d_points.scale, out, int(header.size()));
    const int dc = d_settings.subcarriers / 2 - header.first_subcarrier, width = header.subcarriers;
    const bool nulled = d_settings.null_dc && dc >= 0 && dc < width;
    const size_t cells = header.size() - (nulled ? header.symbols : 0);
    const size_t capacity = cells * d_points.bits() / 8;
    const bool serves_users = header.stage == stages::scan; // Stage 2 has no user beam.
    header.payload_bytes = serves_users ? int(std::min(capacity, d_payload.size())) : 0;
    map_payload(header, out);
    // The symbols move up to make room for the nulls, so that no byte of the payload falls in one.
    for (size_t m = nulled ? header.symbols : 0; m-- > 0;) {
        sample *row = out + m * width, *packed = row - m;
        std::memmove(row + dc + 1, packed + dc, (width - 1 - dc) * sizeof(sample));
        std::memmove(row, packed, dc * sizeof(sample));
        row[dc] = 0;
    }
    if (d_downlink && serves_users && !header.learning)
        header.payload_bytes = d_downlink->fill(header, out);
}

void framer::map_payload(const dwell& header, sample* out)
{
    const int64_t bits = 8 * int64_t(header.payload_bytes);
    for (int64_t bit = 0; bit < bits;) {
        unsigned label = 0;
        for (int i = 0; i < d_points.bits(); ++i, ++bit) {
            label = label << 1 | (bit < bits && d_payload[bit / 8] >> (7 - bit % 8) & 1);
            if (d_settings.scramble)
                label ^= *scrambler_from(scrambler_stride * uint64_t(header.serial) + bit);
        }
        *out++ = d_points.point(label);
    }
    d_payload.erase(d_payload.begin(), d_payload.begin() + header.payload_bytes);
}

} // namespace gr::isac::kernels
