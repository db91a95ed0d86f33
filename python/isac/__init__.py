# SPDX-License-Identifier: GPL-3.0-or-later
"""Several OFDM base stations as one radar."""

import os as _os
import sys as _sys

# As in the gr_isac command. With `-m`, this file loads GNU Radio before `__main__` can speak.
if _sys.argv[:1] == ["-m"] and __name__ in _sys.orig_argv:
    _os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")

# The bindings derive from GNU Radio's own, which must be loaded first.
from gnuradio import gr as _gr  # noqa: F401

from . import kernels, scenario, stages
from ._isac import (
    Command,
    Detection,
    DirectPath,
    Dwell,
    EndOfStream,
    LinkReport,
    Look,
    RangeAngleMap,
    Region,
    ScanReport,
    Scatterer,
    ServedUser,
    Wall,
    background_canceller,
    multibeam_precoder,
    periodogram,
    range_angle_detector,
    roi_refiner,
    sensing_frame,
    simulated_channel,
)
from .blocks.dwell_sink import dwell_sink
from .blocks.fixed import equip as _equip
from .blocks.fixed import note_changes
from .blocks.fusion_center import fusion_center
from .blocks.link import fusion_server, result_publisher, station_link
from .blocks.listener import scenario_listener
from .blocks.modem import ofdm_demodulator, ofdm_modulator
from .blocks.result_printer import result_printer
from .blocks.scenario_channel import scenario_channel
from .blocks.station import receiver, station
from .blocks.tracker import tracker
from .blocks.users import user_channel, user_receiver
from .errors import InputError, RunError
from .flowgraphs import Network
from .install.locations import example_path
from .planning.bound import position_error_bound
from .radio import recorded, replay_front_end, streaming_front_end, usrp_front_end
from .results import FrameResult, Reception, Target, Track
from .scenario.sources import as_scenario
from .stations.settings import StationSettings

__all__ = [
    "Command",
    "Detection",
    "DirectPath",
    "Dwell",
    "EndOfStream",
    "FrameResult",
    "InputError",
    "LinkReport",
    "Look",
    "Network",
    "RangeAngleMap",
    "Reception",
    "Region",
    "RunError",
    "ScanReport",
    "Scatterer",
    "ServedUser",
    "StationSettings",
    "Target",
    "Track",
    "Wall",
    "as_scenario",
    "background_canceller",
    "dwell_sink",
    "example_path",
    "fusion_center",
    "fusion_server",
    "kernels",
    "multibeam_precoder",
    "note_changes",
    "ofdm_demodulator",
    "ofdm_modulator",
    "periodogram",
    "position_error_bound",
    "range_angle_detector",
    "receiver",
    "recorded",
    "replay_front_end",
    "result_printer",
    "result_publisher",
    "roi_refiner",
    "scenario",
    "scenario_channel",
    "scenario_listener",
    "sensing_frame",
    "simulated_channel",
    "stages",
    "station",
    "station_link",
    "streaming_front_end",
    "tracker",
    "user_channel",
    "user_receiver",
    "usrp_front_end",
]

_equip(map(globals().get, __all__))
