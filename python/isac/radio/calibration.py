# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of a radio's channels, and the file that keeps it."""

import cmath
import json
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files.json_text import read_json
from ..scenario import Scenario, Station
from ..scenario.radio import gain_of
from ..scenario.tree import channels_of
from ..spelling import quoted
from .responses import TERMS, Response
from .stored import file_name, require_keys

FORMAT = 1
KIND = "gr-isac calibration"
MAX_CALIBRATION_BYTES = 2**24

_LONGEST_DELAY_SAMPLES = 1e5
_WAVEFORM_KEYS = {"carrier_hz", "subcarrier_spacing_hz", "fft_size", "subcarriers"}
_RADIO_KEYS = {"device_args", "master_clock_hz", "tune_hz", "codebook_deg"} | {
    f"{side}_{key}" for side in ("tx", "rx") for key in ("subdevice", "antenna", "gain_db")
}


@dataclass(frozen=True)
class Calibration:
    """Each channel's response, and the leakage [receive][transmit] that was seen through them.

    Only the product of a transmit and a receive response can be measured. So transmit responses
    are relative to the first channel's, and the receive responses hold the whole delay.
    """

    settings: dict[str, Any]
    emulated: bool
    tx: list[Response]
    rx: list[Response]
    leakage: list[list[Response]]

    def as_json(self) -> str:
        """The text of its file."""
        document = {
            "kind": KIND,
            "format": FORMAT,
            "emulated": self.emulated,
            "settings": self.settings,
            "tx": [_written(response) for response in self.tx],
            "rx": [_written(response) for response in self.rx],
            "leakage": [[_written(response) for response in row] for row in self.leakage],
        }
        text = json.dumps(document, indent=1, allow_nan=False)
        return re.sub(r"\[\n\s+([-\d.e]+),\n\s+([-\d.e]+)\n\s+\]", r"[\1, \2]", text) + "\n"


def settings_of(station: Station) -> dict[str, Any]:
    """The keys that a calibration holds for, in JSON's types."""
    assert station.radio
    sections = {
        "waveform": station.waveform.dict(include=_WAVEFORM_KEYS),
        "array": station.array.dict(include={"tx_elements", "rx_elements", "spacing_wavelengths"}),
        "radio": station.radio.dict(include=_RADIO_KEYS)
        | {"rx_gain_db": gain_of(station.radio, "rx")}
        | {"tx_channels": channels_of(station, "tx"), "rx_channels": channels_of(station, "rx")},
    }
    keys = {f"{name}.{key}": sections[name][key] for name in sections for key in sections[name]}
    return json.loads(json.dumps({"station": station.name} | keys))


def path_of(scenario: Scenario, station: Station) -> Path:
    """Where the station's calibration is kept."""
    assert station.radio
    source = Path(scenario.source)
    named = station.radio.calibration or f"{source.stem}.{file_name(station.name)}.calibration.json"
    return source.parent / os.path.expanduser(named)


def read_calibration(path: Path) -> Calibration:
    """Read a file; InputError if it is not a whole calibration."""
    document = read_json(path, MAX_CALIBRATION_BYTES, "a calibration")
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{path}: this is not a calibration. Make one with gr_isac calibrate.")
    if document.get("format") != FORMAT:
        raise InputError(
            f"{path}: format: this gr-isac reads format {FORMAT}, not "
            f"{quoted(document.get('format'))}.\nUpgrade gr-isac, or calibrate again."
        )
    try:
        settings, emulated = dict(document["settings"]), document["emulated"]
        tx, rx = ([_read(entry) for entry in document[side]] for side in ("tx", "rx"))
        leakage = [[_read(entry) for entry in row] for row in document["leakage"]]
        counts = len(settings["radio.rx_channels"]), len(settings["radio.tx_channels"])
        if (len(rx), len(tx)) != counts or [len(row) for row in leakage] != [len(tx)] * len(rx):
            raise ValueError("it has the wrong number of channels")
        if not isinstance(emulated, bool):
            raise ValueError("`emulated` is neither true nor false")
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else quoted(error)[1:-1]
        raise InputError(
            f"{path}: the calibration is damaged: {cause}.\nCalibrate again."
        ) from None
    return Calibration(settings, emulated, tx, rx, leakage)


def require_settings(calibration: Calibration, path: Path, station: Station) -> None:
    """InputError, naming the key, unless the calibration was made for this station as it is."""
    mend = "Run gr_isac calibrate again, or change it back."
    require_keys(calibration.settings, settings_of(station), str(path), mend)


def _written(response: Response) -> dict[str, Any]:
    shape = response.series / response.gain
    return {
        "delay_samples": round(response.delay_samples, 6),
        "gain_db": round(20 * math.log10(abs(response.gain)), 5),
        "phase_deg": round(math.degrees(cmath.phase(response.gain)), 5),
        "shape": np.round(np.c_[shape.real, shape.imag], 7).tolist(),
    }


def _read(entry: dict[str, Any]) -> Response:
    delay, gain_db, phase_deg = (float(entry[k]) for k in ("delay_samples", "gain_db", "phase_deg"))
    shape = np.array(entry["shape"], float)
    if shape.shape != (TERMS, 2):
        raise ValueError(f"a shape does not have {TERMS} complex terms")
    bounded = abs(delay) < _LONGEST_DELAY_SAMPLES and abs(gain_db) < 300 and abs(phase_deg) < 1e4
    if not (bounded and 1e-3 < np.abs(shape).max() < 1e6):
        raise ValueError("a response is out of range")
    gain = cmath.rect(10 ** (gain_db / 20), math.radians(phase_deg))
    return Response(delay, gain * (shape[:, 0] + 1j * shape[:, 1]))
