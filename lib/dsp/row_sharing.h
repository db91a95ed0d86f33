// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::isac::kernels {

/*!
 * A second thread that takes rows of a job while a core is free. The caller never waits for it to
 * start, as it would at an OpenMP barrier, so a busy machine loses next to nothing.
 *
 * The thread inherits the processor affinity and the priority of the one that constructs this.
 */
class ISAC_API row_sharing
{
public:
    //! Must not throw. `worker` is 0 in the caller's thread and 1 in the other.
    using job = std::function<void(int row, int worker)>;

    //! Whether the calling thread may run on more than one core.
    static bool has_second_core();

    row_sharing();
    ~row_sharing();

    //! Does each row once, and returns when all are done.
    void run(int rows, const job& each);

private:
    struct half {
        std::atomic<int> next{0};
        int end = 0;
    };

    void help();
    void take_rows(int worker);
    std::unique_lock<std::mutex> hold_helper();

    half d_halves[2];
    const job* d_job = nullptr;
    bool d_offered = false, d_ended = false;
    std::mutex d_mutex; //!< The helper holds it while it works.
    std::condition_variable d_wake;
    std::thread d_thread;
};

} // namespace gr::isac::kernels
