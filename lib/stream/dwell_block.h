// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dwell_reader.h"
#include "dwell_tag.h"
#include "station_block.h"

#include <chrono>
#include <mutex>

namespace gr::isac {

/*!
 * The shell of every block that works on whole dwells. With two inputs it pairs them by serial
 * number. A std::invalid_argument from process() is logged, and costs only that dwell. Any other
 * exception ends the run.
 *
 * A sent dwell whose echo was lost would wait in its buffer for ever, and so stop the transmitter
 * whose next dwell could show the loss. So once one input has waited long for the other, its dwells
 * are parked outside the buffer. Behind a front end that answers only whole frames, they are parked
 * at once if the buffer is too small for that.
 */
class dwell_block : public station_block
{
public:
    bool start() override;
    void forecast(int outputs, gr_vector_int& needed) override;

    struct block_state {
        bool working = false;
        std::string trouble; //!< what it would wait for in vain, if no block had work
        int certainty = 0;   //!< higher for a cause than for its effect
    };
    //! For any thread of its flowgraph.
    block_state state();

protected:
    //! Two of the paper's stage 2 dwells. Larger dwells work too, at the cost of a copy.
    static constexpr int buffer_samples = 5 << 16;

    explicit dwell_block(int inputs, shared_settings shared = {});

    //! Handles the dwell that each input holds. A source returns false when it has ended.
    virtual bool process() = 0;

    //! Whether each dwell has one answer, so that a lost one must stand in if process() throws.
    virtual bool answers_each() const { return true; }

    //! Whether the sensing_frame has sent this dwell again after a restart, though it had come.
    bool is_repeat() const;

    const dwell_reader& input(int port) const { return d_inputs[port]; }
    bool has_output(int port) const { return port < int(d_outputs.size()); }

    //! Where to write header.size() items; they are sent, and tagged, when process() returns.
    template <class Item>
    Item* reserve(int port, const dwell& header)
    {
        return static_cast<Item*>(reserve_bytes(port, header, sizeof(Item)));
    }

    //! The header that goes with what was reserved, for changes.
    dwell& reserved(int port) { return *d_outputs[port].header; }

    //! Held while the block works; setters take it.
    std::mutex d_mutex;

private:
    struct output {
        std::optional<dwell> header;
        char* direct = nullptr; //!< the stream's own buffer
        std::vector<char> backlog;
        tag_writer tags;
        size_t item_size = 0, sent = 0;
    };

    int work(int room,
             gr_vector_int& available,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) final;
    bool take_dwell();
    void* reserve_bytes(int port, const dwell& header, size_t item_size);
    bool gather(const gr_vector_int& available, const gr_vector_const_void_star& in);
    dwell_reader* stalled();
    void mark_lost();
    void send();
    bool backlogged() const;

    std::vector<dwell_reader> d_inputs;
    std::vector<output> d_outputs;
    int d_room = 0;
    long d_source = -1;
    double d_parks_at_once = 0; //!< so many samples of the first input
    std::optional<int64_t> d_last_serial;
    bool d_catching_up = false;
    std::string d_refusal; //!< why the last dwell was dropped, if it was
    std::optional<std::chrono::steady_clock::time_point> d_unpaired_since;
};

//! Streams of samples, `least` to `most` of them.
gr::io_signature::sptr sample_streams(int least, int most);

} // namespace gr::isac
