# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs generated flowgraphs together, until they find a target and every view has drawn.

python example_runner.py '[{"script": PATH, "parameters": {...}, "sliders": {...}, "near": [x, y]}]'

With `"datagrams": N`, so many must also pass from the graph's `port_in` to its `port_out`.
"""

import json
import math
import runpy
import select
import socket
import sys
import time
from pathlib import Path

import pmt
from gnuradio import iio, soapy, uhd
from gnuradio.isac.blocks.message_block import MessageSink
from PyQt5 import QtCore, QtWidgets

PATIENCE_S = 90


def no_device(*_, **__):
    raise AssertionError("the example tried to open or find a device")


def build(script, parameters):
    return runpy.run_path(script)[Path(script).stem](**parameters)


def tap(graph, found):
    """Sinks that add the positions of the graph's targets to a list."""

    def keep(message):
        result = pmt.to_python(message)
        found.extend(target["position_m"] for target in result["targets"])
        if len(result["stations"]) == 1:  # A single antenna gives only ranges.
            ranges = (one for one in result["detections"] if one["angle_deg"] is None)
            found.extend([one["range_m"], 0] for one in ranges if one["range_m"] > 1)

    for block in list(vars(graph).values()):
        ports = getattr(block, "message_ports_out", None)
        if ports and "results" in pmt.to_python(ports()):
            sink = MessageSink(keep)
            graph.msg_connect(block, "results", sink, "in")
            yield sink


def wait_until(holds, what):
    loop, deadline_s = QtCore.QEventLoop(), time.monotonic() + PATIENCE_S
    timer = QtCore.QTimer(timeout=loop.quit)
    timer.start(20)
    while not holds():
        assert time.monotonic() < deadline_s, f"never {what}"
        loop.exec_()


def own_socket():
    own = socket.socket(type=socket.SOCK_DGRAM)
    own.bind(("127.0.0.1", 0))
    return own


def carry(count, own, port_in):
    for number in range(count):
        datagram = bytes([number]) * (1 + 100 * number)
        own.sendto(datagram, ("127.0.0.1", int(port_in)))
        wait_until(lambda: select.select([own], [], [], 0)[0], f"delivered datagram {number}")
        assert own.recv(65535) == datagram


def main(jobs):
    found = []
    for job in jobs:
        if "datagrams" in job:
            job["socket"] = own_socket()
            with own_socket() as free:
                ports = {"port_in": free, "port_out": job["socket"]}
                job["parameters"] = {key: str(one.getsockname()[1]) for key, one in ports.items()}
    graphs = [build(job["script"], job.get("parameters", {})) for job in jobs]
    sinks = [sink for graph in graphs for sink in tap(graph, found)]
    views = [one for one in application.allWidgets() if hasattr(one, "pictures_drawn")]
    assert sinks, "no block has results"
    try:
        for graph in graphs:
            graph.start()
            if isinstance(graph, QtWidgets.QWidget):
                graph.show()
        wait_until(lambda: found, "found a target")
        wait_until(lambda: all(view.pictures_drawn for view in views), "drew every view")
        for graph, job in zip(graphs, jobs, strict=True):
            for name, value in job.get("sliders", {}).items():
                getattr(graph, f"set_{name}")(value)
            if "datagrams" in job:
                carry(job["datagrams"], job["socket"], graph.port_in)
            if near := job.get("near"):
                wait_until(lambda near=near: math.dist(found[-1], near) < 0.3, f"came to {near}")
    finally:
        for graph in graphs:
            graph.stop()
            graph.wait()
    print(json.dumps({"first_m": list(found[0]), "views": len(views)}))


if __name__ == "__main__":
    uhd.usrp_source = uhd.usrp_sink = uhd.find_devices = uhd.rfnoc_graph = no_device
    soapy.source = soapy.sink = iio.fmcomms2_source_fc32 = iio.fmcomms2_sink_fc32 = no_device
    application = QtWidgets.QApplication([])
    main(json.loads(sys.argv[1]))
