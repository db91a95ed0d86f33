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
    from .window import Window

    application = qt_application("--gui", "leave --gui out and save a picture with --plot FILE")
    window = Window(scenario, network)
    window.show()
    with ThreadPoolExecutor(1) as pool:
        printing = pool.submit(report, scenario, _shown(results, window.offer), **options)
        interrupted = run_until(application, printing.done)
        window.pause(False)
        # The window may close before the run has begun, so once is not enough.
        while not printing.done():
            stop()
            wait([printing], timeout=0.1)
    printing.result()
    if interrupted:
        raise KeyboardInterrupt


def run_until(application: Any, done: Callable[[], bool]) -> bool:
    """Runs Qt until it is `done`, its window is closed, or Ctrl-C. Returns whether the last."""
    from PyQt5 import QtCore

    interrupted = threading.Event()
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    # Python sees a signal only while it runs, so this also lets Ctrl-C in.
    timer = QtCore.QTimer()
    timer.timeout.connect(lambda: application.quit() if done() or interrupted.is_set() else None)
    timer.start(50)
    application.exec_()
    signal.signal(signal.SIGINT, previous)
    return interrupted.is_set()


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


def qt_application(asker: str, other_way: str) -> Any:
    """Qt's own answer to a missing display is to abort. Ours names an `other_way`."""
    from PyQt5 import QtCore, QtWidgets

    def leave_if_fatal(kind: int, _context: Any, _text: str) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:
            print(
                f"error: {asker}: cannot open a window. Set DISPLAY to a running display, or "
                f"{other_way}.",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)

    previous = QtCore.qInstallMessageHandler(leave_if_fatal)
    application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["gr_isac"])
    QtCore.qInstallMessageHandler(previous)
    return application
