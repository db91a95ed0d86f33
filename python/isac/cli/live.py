# SPDX-License-Identifier: GPL-3.0-or-later
"""`--gui`: Qt takes the main thread, and the results are printed from another."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from ..flowgraphs import Network
from ..results import FrameResult
from ..scenario import Scenario
from .report import report

Stop = Callable[[], None]


def reporter(
    gui: bool, network: Network | None = None, stop: Stop | None = None
) -> Callable[..., None]:
    """`report`, or with `gui` the same beside a window.

    Closing the window calls `stop`, by default the network's, which must end the results.
    """
    if not gui:
        return report
    if stop is None:
        assert network, "with no network, say how to stop"
        stop = network.stop
    return partial(_report_live, network, stop)


def _report_live(
    network: Network | None,
    stop: Stop,
    scenario: Scenario,
    results: Iterable[FrameResult],
    **options: Any,
) -> None:
    from PyQt5 import QtCore

    from .window import Window

    application = _application()
    window = Window(scenario, network)
    interrupted = threading.Event()

    def look() -> None:
        if printing.done() or interrupted.is_set():
            application.quit()

    window.show()
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    with ThreadPoolExecutor(1) as pool:
        printing = pool.submit(report, scenario, _shown(results, window.offer), **options)
        # Python sees a signal only while it runs, so this also lets Ctrl-C in.
        timer = QtCore.QTimer()
        timer.timeout.connect(look)
        timer.start(50)
        application.exec_()
        signal.signal(signal.SIGINT, previous)
        # The window may close before the run has begun, so once is not enough.
        while not printing.done():
            stop()
            wait([printing], timeout=0.1)
    printing.result()
    if interrupted.is_set():
        raise KeyboardInterrupt


def _shown(
    results: Iterable[FrameResult], show: Callable[[FrameResult], None]
) -> Iterator[FrameResult]:
    try:
        for result in results:
            show(result)
            yield result
    finally:
        if hasattr(results, "close"):
            results.close()


def _application() -> Any:
    """Qt's own answer to a missing display is to abort."""
    from PyQt5 import QtCore, QtWidgets

    def leave_if_fatal(kind: int, _context: Any, _text: str) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:
            print(
                "error: --gui: cannot open a window. Set DISPLAY to a running display, or leave "
                "--gui out and save a picture with --plot FILE.",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)

    previous = QtCore.qInstallMessageHandler(leave_if_fatal)
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["gr_isac"])
    QtCore.qInstallMessageHandler(previous)
    return application
