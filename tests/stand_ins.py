# SPDX-License-Identifier: GPL-3.0-or-later
"""Running commands through the real gr-uhd, on the stand-in device of the folder `stand_in`.

UHD's own finders broadcast, so each command gets a network namespace that has no interface.
"""

import functools
import hashlib
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml
from gnuradio import gr, isac
from gnuradio.isac.scenario.radio import arguments
from radios import C_MPS

SOURCES = Path(__file__).resolve().parent / "stand_in"
SCENARIOS = SOURCES.parents[1] / "examples/scenarios"
GR_ISAC = [sys.executable, "-m", "gnuradio.isac"]
PATIENCE_S = 180
# One B210 has pins for 16 beams each way.
B210_ARRAY = {
    "array": {"tx_elements": 8, "rx_elements": 8},
    "scan.half_angle_deg": 40,
    "scan.directions": 9,
    "scan.symbols": 8,
    "scan.doppler_fft": 16,
    "refine.symbols": 3,
    "radio.codebook_deg": list(range(-40, 41, 10)),
    "radio.tx_beam_pins": [0, 1, 2, 3],
    "radio.rx_beam_pins": [4, 5, 6, 7],
}
# The shipped scenario behind each kind of station, and what is changed in it.
KINDS = {
    "b210": ("b210", {}),
    "b210_phased": ("b210", B210_ARRAY),
    "x310": ("x310", {}),
    "x310_phased": ("phased_array", {}),
    "x410": ("x410", {}),
}
DEEP_BUFFER = "tx_buffer=10000000"
PATIENT = {
    "radio__lead_s": 0.6,
    "radio__time_source": "internal",
    "scan__background_frames": 4,
    "fusion__deadline_s": 30,
}
# A frame every 150 ms. The B210s decimate by 2 and by 16, so their stamps fall between samples.
PACES = {
    "b210": {"radio__duty_cycle": 0.012, "radio__master_clock_hz": 61.44e6},
    "b210_phased": {
        "waveform__subcarrier_spacing_hz": 3750,
        "waveform__symbols_per_frame": 90,
        "radio__duty_cycle": 0.18,
        "radio__beam_change_s": 0.005,
    },
    "x310": {"radio__duty_cycle": 0.0074},
    "x310_phased": {"radio__duty_cycle": 0.0072, "waveform__symbols_per_frame": 231},
    "x410": {"radio__duty_cycle": 0.005},
}


class UnavailableError(Exception):
    """Why the stand-in cannot run here."""


@functools.cache
def isolation():
    """The command that runs another with no network."""
    for command in (["unshare", "-n"], ["unshare", "-rn"]):
        if (
            shutil.which("unshare")
            and not subprocess.run([*command, "true"], check=False, capture_output=True).returncode
        ):
            return command
    raise UnavailableError("`unshare -n` is refused, and without it UHD would search the network")


@functools.cache
def module_folder():
    """Compiles the stand-in, unless the build folder has it from these sources."""
    prefix = Path(gr.prefix())
    version = prefix / "include/uhd/version.hpp"
    if not version.exists() or not shutil.which("c++"):
        raise UnavailableError("the stand-in needs c++ and UHD's headers (libuhd-dev)")
    texts = b"".join(path.read_bytes() for path in [version, *sorted(SOURCES.iterdir())])
    build = Path(os.environ.get("GR_ISAC_ADDED_PATH") or tempfile.mkdtemp())
    folder = build / f"stand-in-{hashlib.sha256(texts).hexdigest()[:12]}"
    if not (folder / "stand_in.so").exists():
        folder.mkdir(exist_ok=True)
        made = build / f"stand-in-{os.getpid()}.so"
        command = ["c++", "-std=c++17", "-O3", "-fcx-limited-range", "-shared", "-fPIC"]
        command += [f"-I{prefix}/include", SOURCES / "device.cc", f"-L{prefix}/lib", "-luhd"]
        result = subprocess.run([*command, "-o", made], check=False, capture_output=True, text=True)
        if result.returncode:
            raise UnavailableError(f"the stand-in does not build with this UHD:\n{result.stderr}")
        made.replace(folder / "stand_in.so")
    return folder


class Site:
    """A shipped scenario on stand-ins, in a folder. `a__b` stands for the key a.b."""

    def __init__(self, folder, kind, stations=1, **values):
        self.folder, self.path = Path(folder), Path(folder, "site.yml")
        shipped, changes = KINDS[kind]
        scenario = isac.scenario.load(SCENARIOS / f"{shipped}.yml")
        changes = changes | {key.replace("__", "."): value for key, value in values.items()}
        document = yaml.safe_load((SCENARIOS / f"{shipped}.yml").read_text())
        for key, value in changes.items():
            section, _, name = key.partition(".")
            document[section] |= {name: value} if name else value
        document["stations"] = document["stations"][:stations]
        for station in document["stations"]:
            model = arguments(scenario.station(station["name"]).radio.device_args)["type"]
            station["radio"] = {"device_args": f"type={model},serial=stand_in_{station['name']}"}
        self.path.write_text(yaml.safe_dump(document))
        self.scenario = isac.scenario.load(self.path)
        self.device_args = ""  # for the stand-in alone; see fpga.h
        self.place(None)

    @property
    def reflector(self):
        """A range clear of the first station's leakage, its resolution, and a place there."""
        waveform = self.scenario.waveform
        cell_m = C_MPS / (2 * waveform.subcarriers * waveform.subcarrier_spacing_hz)
        range_m = max(13, 3.3 * cell_m)
        return range_m, cell_m, (15 - 0.96 * range_m, -0.28 * range_m)

    def place(self, position_m, amplitude=0.01):
        """Puts a reflector there for every station, or with None takes it away."""
        for station in self.scenario.stations:
            x_m, y_m = np.subtract(position_m or (0, 0), station.position_m)
            sine = math.sin(math.atan2(y_m, x_m) - math.radians(station.heading_deg))
            figures = [math.hypot(x_m, y_m), sine, amplitude if position_m else 0]
            if beams_deg := station.radio.codebook_deg:
                places = np.arange(station.array.tx_elements) - (station.array.tx_elements - 1) / 2
                off = sine - np.sin(np.radians(beams_deg))
                gains = np.cos(np.pi * np.outer(off, places)).mean(axis=1)
                figures += [len(station.radio.tx_beam_pins), *gains]
            scratch = self.folder / "echo"
            scratch.write_text(" ".join(map(str, figures)))
            scratch.replace(self.folder / f"stand_in_{station.name}.echo")

    @contextmanager
    def running(self, *command, seed=0):
        """The process, whose standard error is joined to its output. It is killed if it stays."""
        for log in self.folder.glob("*.log"):
            log.unlink()
        own = {"STAND_IN_FOLDER": str(self.folder), "STAND_IN_SEED": str(seed)}
        own |= {"STAND_IN_ARGS": self.device_args}
        own |= {"UHD_MODULE_PATH": str(module_folder()), "PYTHONUNBUFFERED": "1"}
        with subprocess.Popen(
            [*isolation(), *map(str, command)],
            env=os.environ | own,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            watchdog = threading.Timer(PATIENCE_S, process.kill)
            watchdog.start()
            try:
                yield process
            finally:
                watchdog.cancel()
                process.kill()

    def log(self):
        """How often the devices noted each thing in the last run."""
        return Counter(" ".join(log.read_text() for log in self.folder.glob("*.log")).split())

    def calibrate(self, name):
        """Does what `gr_isac calibrate` asks, and returns what it said."""
        reflector_m = tuple(np.multiply(self.scenario.station(name).position_m, 2 / 3))
        command = "calibrate", self.path, name, "--reflector", *reflector_m
        with self.running(*GR_ISAC, *command, seed=1000) as process:
            said = ""
            while letter := process.stdout.read(1):
                said += letter
                if said.endswith("Enter to transmit. "):
                    asked = said.split("Enter to transmit. ")[-2]
                    self.place(reflector_m if "Place the reflector" in asked else None, 0.03)
                    print(file=process.stdin, flush=True)
            assert process.wait() == 0, said
        return said

    def watch(self, command, target_m, seed=0, is_frame=lambda line: line.startswith("{")):
        """The lines of a command, whose target comes in once the background is learnt."""
        self.place(None)
        lines = []
        with self.running(*command, seed=seed) as process:
            for line in process.stdout:
                lines.append(line)
                if is_frame(line):
                    self.place(target_m)
            assert process.wait() == 0, "".join(lines)
        return lines

    def sense(self, target_m, frames, *options, seed=0):
        """The frames of `gr_isac sense`, and all else that it said."""
        command = [*GR_ISAC, "sense", self.path, "--json", "--frames", frames, *options]
        lines = self.watch(command, target_m, seed)
        frames = [json.loads(line) for line in lines if line.startswith("{")]
        return frames, "".join(line for line in lines if not line.startswith("{"))


def patient_site(folder, kind, stations=1):
    """In real time it needs few frames a second, a long lead and a deep buffer."""
    site = Site(folder, kind, stations, **PATIENT | PACES[kind])
    site.device_args = DEEP_BUFFER
    return site
