// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "stream/dwell_reader.h"
#include "stream/failure.h"
#include "stream/stall.h"
#include "stream/station_block.h"

#include <gnuradio/block_registry.h>
#include <gnuradio/hier_block2.h>
#include <gnuradio/isac/roi_refiner.h>

// What Python needs to look after a flowgraph. None of it is public.
namespace gr::isac {

namespace {

py::object python_error(std::exception_ptr cause, py::handle run_error_type)
{
    try {
        std::rethrow_exception(cause);
    } catch (py::error_already_set& error) {
        if (error.trace())
            PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
        return error.value();
    } catch (const run_error& error) {
        return run_error_type(error.what());
    } catch (const std::bad_alloc& error) {
        return py::handle(PyExc_MemoryError)(std::string("out of memory: ") + error.what());
    } catch (const std::exception& error) {
        return py::handle(PyExc_RuntimeError)(error.what());
    }
}

void set_handlers(py::function failed, py::function died, py::object run_error_type)
{
    set_failure_handlers(
        {[=](const gr::basic_block_sptr& block, std::exception_ptr cause) {
             const py::gil_scoped_acquire interpreter;
             return failed(block, python_error(cause, run_error_type)).cast<bool>();
         },
         [=](const std::string& line) {
             const py::gil_scoped_acquire interpreter;
             try {
                 died(py::bytes(line));
             } catch (py::error_already_set& error) {
                 error.discard_as_unraisable("a block's thread died");
             }
         }});
}

//! hier_block2::msg_connect keeps both ends, so a block with a port of its own would keep itself.
void connect_messages(gr::hier_block2& parent,
                      gr::basic_block_sptr from,
                      const std::string& output,
                      gr::basic_block_sptr to,
                      const std::string& input)
{
    for (auto* end : {&from, &to})
        if (end->get() == &parent)
            *end = gr::basic_block_sptr(gr::basic_block_sptr(), &parent);
    parent.msg_connect(from, output, to, input);
}

gr::block_sptr block_named(const std::string& alias)
{
    try {
        return cast_to_block_sptr(global_block_registry.block_lookup(pmt::mp(alias)));
    } catch (const std::exception&) {
        return nullptr;
    }
}

} // namespace

void bind_flowgraph(py::module& parent)
{
    py::module module = parent.def_submodule("flowgraph");
    module.attr("HOW_TO_KEEP_TAGS") = how_to_keep_tags;
    module.def("set_failure_handlers", &set_handlers);
    module.def("connect_messages", &connect_messages);
    module.def("block_named", &block_named);
    module.def("frame_source_of", &frame_source_of);
    module.def("is_station_block",
               [](gr::block& block) { return bool(dynamic_cast<station_block*>(&block)); });
    module.def("free_buffers", [](const std::string& alias) {
        if (const auto block = block_named(alias))
            block->set_detail(nullptr);
    });
    module.def("reporting_to", [](const gr::basic_block& center) {
        py::list found;
        for (const auto& block : station_block::reporting_to(center))
            found.append(
                py::make_tuple(block->name(), block->shared().station, block->shared().values));
        return found;
    });
    module.def("is_learning", [](const gr::basic_block& center) {
        const auto blocks = station_block::reporting_to(center);
        return std::any_of(blocks.begin(), blocks.end(), [](const auto& block) {
            const auto* refiner = dynamic_cast<const roi_refiner*>(block.get());
            return refiner && !refiner->has_learnt();
        });
    });
    module.def("activity_around", [](gr::block& center) {
        const activity seen = activity_around(center);
        return py::make_tuple(seen.items, seen.working, seen.trouble);
    });
}

} // namespace gr::isac
