# SPDX-License-Identifier: GPL-3.0-or-later
"""Dwells into and out of a running flowgraph, for the tests of the C++ blocks."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, isac

TAG = pmt.intern("dwell")
PATIENCE_S = 40


def source(dwells):
    """Plays pairs of a header and its samples. A header may be any PMT, or None for no tag."""
    tags, offset = [], 0
    for header, samples in dwells:
        if header is not None:
            value = header.to_pmt() if isinstance(header, isac.Dwell) else header
            tags.append(gr.tag_utils.python_to_tag((offset, TAG, value, pmt.PMT_F)))
        offset += np.size(samples)
    stream = np.concatenate([np.ravel(samples) for _, samples in dwells])
    player = blocks.vector_source_c(stream.astype(np.complex64), tags=tags)
    player.set_output_multiple(1)  # With tags, it would ask for a buffer that holds everything.
    return player


def dwells_in(sink):
    """The headers and the samples [symbol, port, subcarrier] that a vector sink holds."""
    data, found, end = np.array(sink.data()), [], 0
    for tag in sink.tags():
        header = isac.Dwell.from_pmt(tag.value)
        assert (tag.offset, tag.key) == (end, TAG)
        end += header.size
        found.append((header, data[tag.offset : end].reshape(header.symbols, header.ports, -1)))
    assert end == len(data)
    return found


def finish(top):
    """Waits for a started flowgraph, and fails if it does not end by itself."""
    ended = threading.Event()
    threading.Thread(target=lambda: (top.wait(), ended.set()), daemon=True).start()
    if not ended.wait(PATIENCE_S):
        top.stop()
        raise AssertionError("the flowgraph did not end")


def run(top):
    top.start()
    finish(top)


def fed(block, *inputs):
    """A flowgraph in which each list of dwells goes to one input of the block."""
    top = gr.top_block()
    for port, dwells in enumerate(inputs):
        top.connect(source(dwells), (block, port))
    return top


def through(block, *inputs):
    """The dwells that a block puts out."""
    top, sink = fed(block, *inputs), blocks.vector_sink_c()
    top.connect(block, sink)
    run(top)
    return dwells_in(sink)


class Mailbox:
    """Keeps the messages of one port, those that come after its sink has ended too."""

    def __init__(self, top, block, port):
        self._sink = blocks.message_debug()
        top.msg_connect(block, port, self._sink, "store")

    def messages(self):
        found = [self._sink.get_message(i) for i in range(self._sink.num_messages())]
        port = pmt.intern("store")
        while not self._sink.empty_p(port):
            found.append(self._sink.delete_head_nowait(port))
        return found


def reports(block, record, *inputs):
    """The records that a receiver publishes, and the EndOfStream that must follow them."""
    top = fed(block, *inputs)
    mailbox = Mailbox(top, block, "reports")
    run(top)
    *published, last = mailbox.messages()
    return [record.from_pmt(each) for each in published], isac.EndOfStream.from_pmt(last)


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def logged(capfd):
    """What GNU Radio has logged, on whichever stream its configuration names."""
    return "".join(capfd.readouterr())
