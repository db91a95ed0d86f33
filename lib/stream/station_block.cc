// SPDX-License-Identifier: GPL-3.0-or-later
#include "station_block.h"
#include "failure.h"
#include "ports.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <mutex>
#include <sstream>
#include <utility>

namespace gr::isac {

namespace {

struct reporter {
    std::weak_ptr<station_block> block;
    std::set<long> centers;
};

struct registry {
    std::mutex mutex;
    std::map<const station_block*, reporter> reporters;
};

registry& running()
{
    static auto* const kept = new registry; // Blocks may be destroyed after the statics.
    return *kept;
}

void forget(const station_block* block)
{
    const std::scoped_lock held(running().mutex);
    running().reporters.erase(block);
}

std::string text_of(const std::vector<double>& value)
{
    std::ostringstream text;
    text.precision(12);
    for (size_t i = 0; i < value.size(); ++i)
        text << (i ? ", " : "") << value[i];
    return value.size() > 1 ? "[" + text.str() + "]" : text.str();
}

//! Whether each output sample needs later input ones, as a resampler's does.
bool looks_ahead(gr::block& block)
{
    constexpr int many = 1 << 20, most_taps = 1 << 12;
    if (block.tag_propagation_policy() == gr::block::TPP_CUSTOM || block.output_multiple() > 1)
        return false;
    gr_vector_int needed(block.detail()->ninputs());
    block.forecast(many, needed);
    const int ahead = needed[0] - many - int(block.history() - 1);
    return ahead > 0 && ahead < most_taps;
}

//! Whether a block lies after a modulator, with no demodulator between.
bool carries_time(gr::block& block)
{
    bool modulated = false;
    for (const auto& earlier : graph::upstream_of(block)) {
        if (earlier->name() == "ofdm_demodulator")
            return false;
        modulated |= earlier->name() == "ofdm_modulator";
    }
    return modulated;
}

} // namespace

const std::set<std::string>& signal_keys()
{
    static const std::set<std::string> keys{
        "carrier_hz",     "subcarrier_spacing_hz", "fft_size",  "cyclic_prefix_samples",
        "tx_elements",    "rx_elements",           "range_fft", "spacing_wavelengths",
        "symbol_period_s"};
    return keys;
}

const std::set<std::string>& site_keys()
{
    static const std::set<std::string> keys{"position_m", "height_m", "heading_deg",
                                            "range_offset_m"};
    return keys;
}

graph::blocks others_before(gr::block& reader, int port)
{
    graph::blocks found;
    const auto add = [&](const gr::block_sptr& writer) {
        if (!dynamic_cast<station_block*>(writer.get()) &&
            std::find(found.begin(), found.end(), writer) == found.end())
            found.push_back(writer);
    };
    add(graph::writer_of(reader, port));
    for (size_t next = 0; next < found.size(); ++next)
        for (int input = 0; input < found[next]->detail()->ninputs(); ++input)
            add(graph::writer_of(*found[next], input));
    return found;
}

std::string names_of(const graph::blocks& some)
{
    std::string names;
    for (auto block = some.rbegin(); block != some.rend(); ++block)
        names += (names.empty() ? "" : ", ") + (*block)->name();
    return names;
}

long frame_source_of(gr::block& reader)
{
    for (const auto& block : graph::upstream_of(reader))
        if (block->name() == "sensing_frame")
            return block->unique_id();
    return -1;
}

station_block::~station_block()
{
    forget(this);
}

bool station_block::start()
{
    // An exception here would leave all other threads waiting for this one to start.
    d_fault = nullptr;
    try {
        graph::keep_buffer_sizes(*this);
        reporter own{std::dynamic_pointer_cast<station_block>(to_basic_block()), {}};
        for (const auto& center : graph::subscribers_of(*this, ports::reports()))
            own.centers.insert(center->unique_id());
        if (const std::scoped_lock held(running().mutex); !own.centers.empty())
            running().reporters[this] = std::move(own);
        compare_settings();
        check_alignment();
    } catch (const std::exception&) {
        d_fault = std::current_exception();
    }
    return true;
}

bool station_block::stop()
{
    try {
        if (detail()->done())
            end();
        else
            forget(this);
    } catch (const std::exception& error) {
        d_logger->error("at the end of the stream: {}", error.what());
    }
    return true;
}

int station_block::general_work(int room,
                                gr_vector_int& available,
                                gr_vector_const_void_star& in,
                                gr_vector_void_star& out)
{
    try {
        try {
            if (!d_fault)
                return work(room, available, in, out);
        } catch (const std::exception&) {
            d_fault = std::current_exception();
        }
        return fail(*this, std::exchange(d_fault, nullptr));
    } catch (const boost::thread_interrupted&) {
        // Or the buffers would count as in use for ever, and block this thread after unlock().
        detail()->post_work_cleanup();
        throw;
    }
}

std::vector<std::shared_ptr<station_block>>
station_block::reporting_to(const gr::basic_block& center)
{
    std::vector<std::shared_ptr<station_block>> found;
    const std::scoped_lock held(running().mutex);
    for (const auto& [_, each] : running().reporters)
        if (each.centers.count(center.unique_id()))
            if (auto block = each.block.lock())
                found.push_back(std::move(block));
    return found;
}

void station_block::compare_settings()
{
    std::set<std::string> compared;
    for (const auto& block : graph::upstream_of(*this)) {
        const auto* other = dynamic_cast<const station_block*>(block.get());
        if (!other)
            continue;
        std::string differences;
        bool fatal = false;
        for (const auto& [key, theirs] : other->d_shared.values) {
            const auto own = d_shared.values.find(key);
            if (own == d_shared.values.end())
                continue;
            const bool nearest = compared.insert(key).second;
            const bool decides =
                d_shared.measures_with.count(key) && other->d_shared.measures_with.count(key);
            if (text_of(own->second) == text_of(theirs) || !(nearest || decides))
                continue;
            fatal |= decides;
            differences += (differences.empty() ? "" : "; ") + key + " is " + text_of(own->second) +
                           " at " + name() + " but " + text_of(theirs) + " at " + other->name();
        }
        const std::string text =
            "blocks disagree: " + differences + ". Give a station's blocks the same values.";
        if (fatal)
            throw run_error(text);
        if (!differences.empty())
            d_logger->warn("{}", text);
    }
}

void station_block::check_alignment()
{
    for (int port = 0; port < detail()->ninputs(); ++port)
        for (const auto& block : others_before(*this, port))
            if (block->detail()->ninputs() && frame_source_of(*block) >= 0 &&
                !carries_time(*block) && looks_ahead(*block))
                throw run_error(
                    block->name() + ", before " + name() +
                    ", moves the samples away from their tags and holds back the last ones. These "
                    "streams are subcarriers, not samples in time, so a resampler or GNU Radio's "
                    "Channel Model cannot work on them. Put it between an OFDM Modulator and an "
                    "OFDM Demodulator.");
}

} // namespace gr::isac
