// SPDX-License-Identifier: GPL-3.0-or-later
// Runs one frame of a block from the installed library, and counts its samples.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/isac/sensing_frame.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    gr::isac::frame_settings settings;
    settings.subcarriers = 64;
    settings.directions = 3;
    settings.scan_symbols = 4;
    settings.frames = 1;

    const auto graph = gr::make_top_block("uses_isac");
    const auto sink = gr::blocks::vector_sink_c::make();
    graph->connect(gr::isac::sensing_frame::make(settings), 0, sink, 0);
    graph->run();

    std::cout << sink->data().size() << " samples\n";
    return sink->data().size() == 64 * 3 * 4 ? 0 : 1;
}
