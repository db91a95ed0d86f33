// SPDX-License-Identifier: GPL-3.0-or-later
#include "failure.h"

#include <spdlog/details/null_mutex.h>
#include <spdlog/sinks/base_sink.h>

#include <thread>

namespace gr::isac {

namespace {

failure_handlers& handlers()
{
    static auto* const kept = new failure_handlers; // They may outlive the interpreter.
    return *kept;
}

//! The log is the only place where the scheduler says that a thread has died.
class thread_watch : public spdlog::sinks::base_sink<spdlog::details::null_mutex>
{
    void sink_it_(const spdlog::details::log_msg& entry) override
    {
        const std::string_view text(entry.payload.data(), entry.payload.size());
        // In another thread, since the handler logs too, and the log's lock is held here.
        if (text.rfind("ERROR thread[", 0) == 0)
            std::thread([line = std::string(text)] { handlers().thread_died(line); }).detach();
    }
    void flush_() override {}
};

//! An end of this block's streams would let the others go on without it for a moment.
[[noreturn]] void await_interruption()
{
    gr::thread::mutex mutex;
    gr::thread::condition_variable never;
    gr::thread::scoped_lock held(mutex);
    while (true)
        never.wait(held);
}

} // namespace

void set_failure_handlers(failure_handlers given)
{
    handlers() = std::move(given);
    gr::logging::singleton().add_default_sink(std::make_shared<thread_watch>());
}

int fail(gr::block& block, std::exception_ptr cause)
{
    if (handlers().block_failed) {
        if (handlers().block_failed(block.to_basic_block(), cause))
            await_interruption();
        return gr::block::WORK_DONE;
    }
    try {
        std::rethrow_exception(cause);
    } catch (const std::exception& error) {
        gr::logger(block.name()).error("the run ends: {}", error.what());
    }
    return gr::block::WORK_DONE;
}

} // namespace gr::isac
