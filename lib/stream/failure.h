// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/isac/api.h>

#include <exception>
#include <functional>

// GNU Radio ends only the thread of a block that throws, and all the others wait for it for ever.
namespace gr::isac {

//! A cause that the user can mend, and that needs no traceback.
struct ISAC_API run_error : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct failure_handlers {
    //! Reports the cause and stops the block's flowgraph. False if it finds none to stop.
    std::function<bool(const gr::basic_block_sptr&, std::exception_ptr)> block_failed;
    //! Takes GNU Radio's log line on a thread that an exception has ended, in any block.
    std::function<void(const std::string&)> thread_died;
};

//! Call once, before any flowgraph runs. The Python package does.
ISAC_API void set_failure_handlers(failure_handlers handlers);

/*!
 * Ends the run from a block's work function, which returns the result. With no handler, the cause
 * is logged and the block's streams end.
 */
int fail(gr::block& block, std::exception_ptr cause);

} // namespace gr::isac
