// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "graph.h"

#include <gnuradio/isac/record.h>

#include <map>
#include <set>

namespace gr::isac {

//! The settings that a block should share with the others of its station.
struct shared_settings {
    std::string station;
    std::map<std::string, std::vector<double>> values;
    //! Where two blocks that both measure with a setting disagree on it, results are wrong.
    std::set<std::string> measures_with;
};

//! A sensing_frame shares this key if it is in lock step.
inline constexpr const char* lock_step_key = "lock_step";
//! A front end shares this key if so many values must be sent before it answers the first.
inline constexpr const char* held_values_key = "held_values";

//! The waveform, the arrays and the size of the range transform.
const std::set<std::string>& signal_keys();
//! The position and the heading.
const std::set<std::string>& site_keys();

template <class Settings>
shared_settings shared_part(const Settings& settings, std::set<std::string> measures_with)
{
    shared_settings shared{{}, {}, std::move(measures_with)};
    Settings::for_each_field(settings, [&](const std::string& key, const auto& value) {
        using Value = std::decay_t<decltype(value)>;
        const bool is_shared = signal_keys().count(key) || site_keys().count(key);
        if constexpr (std::is_same_v<Value, std::string>) {
            if (key == "station")
                shared.station = value;
        } else if constexpr (std::is_same_v<Value, vector2>) {
            if (is_shared)
                shared.values[key] = {value[0], value[1]};
        } else if constexpr (std::is_arithmetic_v<Value>) {
            if (is_shared)
                shared.values[key] = {double(value)};
        }
    });
    return shared;
}

/*!
 * The base of all of a station's blocks. At each start it checks the blocks upstream: that their
 * settings are its own, and that none moves the samples away from their tags.
 */
class ISAC_API station_block : virtual public gr::block
{
public:
    ~station_block() override;

    bool start() override;
    bool stop() override;

    //! Ends the run if start() found a fault, or if work() throws.
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) final;

    const shared_settings& shared() const { return d_shared; }

    //! The running blocks whose `reports` go to this one. GNU Radio knows only the reverse.
    static std::vector<std::shared_ptr<station_block>> reporting_to(const gr::basic_block& center);

protected:
    explicit station_block(shared_settings shared = {}) : d_shared(std::move(shared)) {}

    virtual int work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) = 0;

    //! Called when the stream has ended, and not when the flowgraph is only stopped or locked.
    virtual void end() {}

private:
    void compare_settings();
    void check_alignment();

    const shared_settings d_shared;
    std::exception_ptr d_fault;
};

//! The blocks of other modules between an input and the station's blocks or a source.
graph::blocks others_before(gr::block& reader, int port);

//! Their names, as a message gives them.
std::string names_of(const graph::blocks& some);

//! The unique_id of the sensing_frame that a block's dwells come from; -1 if there is none.
ISAC_API long frame_source_of(gr::block& reader);

} // namespace gr::isac
