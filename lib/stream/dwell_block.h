// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dwell_reader.h"
#include "dwell_tag.h"

#include <chrono>
#include <mutex>

namespace gr::isac {

/*!
 * The shell of every block that works on whole dwells. With two inputs it pairs them by serial
 * number. An exception from process() is logged, and costs only that dwell.
 *
 * A sent dwell whose echo was lost would wait in its buffer for ever, and so stop the transmitter
 * whose next dwell could show the loss. So once one input has waited long for the other, its dwells
 * are parked outside the buffer.
 */
class dwell_block : virtual public gr::block
{
public:
    bool start() override;
    void forecast(int outputs, gr_vector_int& needed) override;
    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;

protected:
    //! Two of the paper's stage 2 dwells. Larger dwells work too, at the cost of a copy.
    static constexpr int buffer_samples = 5 << 16;

    explicit dwell_block(int inputs);

    //! Handles the dwell that each input holds. A source returns false when it has ended.
    virtual bool process() = 0;

    //! Whether each dwell has one answer, so that a lost one must stand in if process() throws.
    virtual bool answers_each() const { return true; }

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

    //! Held during process(); setters take it.
    std::mutex d_mutex;

private:
    struct output {
        std::optional<dwell> header;
        char* direct = nullptr; //!< the stream's own buffer
        std::vector<char> backlog;
        tag_writer tags;
        size_t item_size = 0, sent = 0;
    };

    void make_readers(int count);
    void* reserve_bytes(int port, const dwell& header, size_t item_size);
    bool gather(const gr_vector_int& available, const gr_vector_const_void_star& in);
    dwell_reader* stalled();
    void mark_lost();
    void send();
    bool backlogged() const;

    std::vector<dwell_reader> d_inputs;
    std::vector<output> d_outputs;
    int d_room = 0;
    std::optional<std::chrono::steady_clock::time_point> d_unpaired_since;
};

//! Streams of samples, `least` to `most` of them.
gr::io_signature::sptr sample_streams(int least, int most);

} // namespace gr::isac
