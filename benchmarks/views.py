# SPDX-License-Identifier: GPL-3.0-or-later
"""What the window of `--gui` costs while nothing changes."""

import os
import threading
import time

from gnuradio import isac
from harness import Row, at_most

IDLE_S = 4


def measure() -> list[Row]:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from gnuradio.isac.cli.live import qt_application, run_until
    from gnuradio.isac.cli.window import Window

    application, scenario = qt_application("--gui", ""), isac.scenario.load()
    network = isac.Network(scenario, frames=0)
    window = Window(scenario, network)
    window.show()
    feeder = threading.Thread(target=lambda: list(map(window.offer, network.results())))
    feeder.start()

    def share_of_a_core(seconds: float) -> float:
        start_s, used_s = time.monotonic(), time.process_time()
        run_until(application, lambda: time.monotonic() > start_s + seconds)
        return (time.process_time() - used_s) / (time.monotonic() - start_s)

    run_until(application, lambda: window.plan.pictures_drawn > 2)
    window.pause(True)
    share_of_a_core(IDLE_S)  # The last pictures are drawn.
    idle = share_of_a_core(IDLE_S)
    window.pause(False)
    network.stop()
    feeder.join()
    return [
        Row("The live views of a paused run", 100 * idle, "% of a core", requirement=at_most(5))
    ]
