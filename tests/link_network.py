# SPDX-License-Identifier: GPL-3.0-or-later
"""A small network for the tests of the link, and its processes."""

import json
import os
import queue
import re
import subprocess
import sys
import threading

from gnuradio.isac import scenario

NAMES = ("bs1", "bs2", "bs3")
PATIENCE_S = 60
ANY_PORT = "tcp://127.0.0.1:*"
SMALL = scenario.load(None).with_values(
    {
        "waveform": {
            "subcarriers": 400,
            "fft_size": 512,
            "cyclic_prefix_samples": 48,
            "symbols_per_frame": 70,
            "power_per_subcarrier_dbm": 25,
        },
        "array": {"tx_elements": 8, "rx_elements": 8},
        "scan": {"directions": 15, "symbols": 4, "range_fft": 512, "doppler_fft": 16},
        "targets": [{"position_m": [15, -20], "velocity_mps": [0.1, 0], "fluctuation": "none"}],
    }
)


def lines(results):
    return [result.as_dict() for result in results]


class Process:
    """A Python process whose output is read as it comes."""

    def __init__(self, *arguments):
        self.popen = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"GR_CONF_LOG_LOG_FILE": "stderr"},  # as the gr_isac command sets it
        )
        self.frames, self.log = [], ""
        self._out, self._err = (
            self._lines(pipe) for pipe in (self.popen.stdout, self.popen.stderr)
        )

    @staticmethod
    def _lines(pipe):
        arrived = queue.Queue()

        def read():
            with pipe:
                for line in pipe:
                    arrived.put(line)
            arrived.put(None)

        threading.Thread(target=read, daemon=True).start()
        return iter(lambda: arrived.get(timeout=PATIENCE_S), None)

    def says(self, pattern):
        """The match in the next line of standard error that has one."""
        for line in self._err:
            self.log += line
            if match := re.search(pattern, line):
                return match
        raise AssertionError(f"it ended without saying {pattern}:\n{self.log}")

    def frame_where(self, wanted):
        """The next JSON line that is wanted."""
        for line in self._out:
            self.frames.append(json.loads(line))
            if wanted(self.frames[-1]):
                return self.frames[-1]
            assert len(self.frames) < 50_000
        raise AssertionError(f"it ended without the frame:\n{''.join(self._err)}")

    def frame_from(self, *names):
        return self.frame_where(lambda frame: tuple(frame["stations"]) == names)

    def end(self):
        """The exit status, once all output is in `frames` and `log`."""
        status = self.popen.wait(PATIENCE_S)
        self.frames += map(json.loads, self._out)
        self.log += "".join(self._err)
        assert "Traceback" not in self.log
        return status

    def kill(self):
        self.popen.kill()
        self.popen.wait()
