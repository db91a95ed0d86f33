# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end that puts a station on a USRP."""

from pathlib import Path
from typing import Any

from gnuradio import gr

from .. import _isac
from ..channel.paths import Paths, PathsLike, as_paths
from ..errors import InputError
from ..model.schedule import Schedule
from ..scenario import Scenario, Station
from ..stations.settings import StationSettings
from .calibration import Calibration, path_of, read_calibration, require_settings
from .emulator import Emulator
from .emulator.retiming import retimers
from .reference import Reflector, calibrate, restarted
from .responses import delayed, inverses
from .sounding import band_edge, clipping_mend
from .timing import BurstTimer, Epoch
from .transceiver import Transceiver, frequencies
from .usrp import Usrp, gr_uhd, radio_of

# The counters of what went wrong, with their names for people.
FAULTS = {
    "late": "late",
    "underflows": "underflowed",
    "sequence_errors": "missing packets",
    "overflows": "overflowed",
    "slow_beams": "steered too slowly",
    "clipped": "clipped",
    "unlearnt": "with an unlearnt background",
}
# The window opens so early that the filters' ringing before the leakage stays in the prefix.
_WINDOW_ADVANCE_SAMPLES = 16


class usrp_front_end(gr.hier_block2):
    """A station's USRP. In: precoded dwells. Out: one received dwell for each, perhaps `lost`.

    Making it opens the device, and sends a few bursts to measure this start's delays and phases.
    Front ends that are made before any of them runs start their frames together.

    Args:
        scenario: its station `name` needs a `radio` section.
        emulate: use the emulated USRP, in the scenario's scene. It is calibrated on the spot,
            unless the station's calibration file was made on the emulator.
        seed: the emulated start: delays, phases, noise and faults.
        lock_step: the emulated clock waits for the host. A device's cannot.
        paths: the emulator's channel, in place of the scene.
    """

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        *,
        emulate: bool = False,
        seed: int = 0,
        lock_step: bool = False,
        paths: PathsLike = None,
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "usrp_front_end", stream, stream)
        self.station = station = scenario.station(name)
        radio = radio_of(scenario, station)
        if radio.driver != "uhd":
            raise InputError(
                f"{scenario.source}: radio.driver: station {name} has no USRP.\n"
                "Use the Streaming Front End, or remove the key."
            )
        require_emulation(emulate, lock_step, paths)
        paths, path = as_paths(paths, scenario), path_of(scenario, station)
        stored = _stored(path, station, emulate)
        self.emulator = (
            Emulator(scenario, station, seed, follows_host=not lock_step, paths=paths)
            if emulate
            else None
        )
        self.usrp = Usrp(scenario, station, self.emulator or gr_uhd())
        if not (stored or emulate):
            raise InputError(
                f"{path}: station {station.name} has no calibration here.\nMake it with gr_isac "
                "calibrate, or name the file in radio.calibration."
            )
        timer = BurstTimer(self.usrp, paced=not lock_step)
        self.calibration = restarted(timer, stored or _emulated(scenario, station, paths))
        frame = StationSettings(scenario, name).frame
        self._epoch = (
            None if lock_step else Epoch.shared(frame["frame_period_s"], frame["scan_every"])
        )
        timer.begin(self._epoch, self.emulator.begin_scene if self.emulator else None)
        self._radio = Transceiver(
            timer,
            station.waveform,
            bursts_ahead=frame["frames_ahead"] * _most_bursts(scenario, station),
            burst_s=_longest_burst_s(scenario, station),
            **_corrections(station, self.calibration),
        )
        ends = retimers(paths, frame["frame_period_s"]) if paths else (self, self)
        if paths:
            self.connect(self, ends[0])
            self.connect(ends[1], self)
        self._radio.connect(self, *ends)

    @property
    def first_frame(self) -> int | None:
        """The Unix time of frame 0 over the frame period, once the first burst has fixed it."""
        return self._epoch.periods if self._epoch else None

    def counts(self) -> dict[str, int]:
        """How many `bursts`, `dwells` and `lost_dwells` so far, and the bursts with each fault."""
        names = ("bursts", "dwells", "lost_dwells", *FAULTS)
        return dict.fromkeys(names, 0) | self._radio.modem.counts()

    def trouble(self) -> str:
        """A line on the faults so far; empty if there were none."""
        counts = self.counts()
        line = faults_line(self.station.name, counts, FAULTS)
        return f"{line} {clipping_mend(self.usrp)}" if counts["clipped"] else line


def require_emulation(emulate: bool, lock_step: bool, paths: PathsLike) -> None:
    """InputError if a device is asked for what only an emulator can do."""
    if lock_step and not emulate:
        raise InputError("lock_step: a device's clock does not wait. Let the station run free.")
    if paths and not emulate:
        raise InputError("paths: a device hears its real surroundings. Emulate it, or give none.")


def faults_line(name: str, counts: dict[str, int], names: dict[str, str]) -> str:
    """A station's counts of the named faults, in words; empty if there were none."""
    faults = ", ".join(f"{counts[key]} {words}" for key, words in names.items() if counts[key])
    return faults and (
        f"{name}: of {counts['bursts']} bursts, {faults}; "
        f"{counts['lost_dwells']} of {counts['dwells']} dwells were discarded."
    )


def _most_bursts(scenario: Scenario, station: Station) -> int:
    """A frame is one burst, unless long pauses come between its stages or its dwells."""
    slot = Schedule(scenario).slot(station.name)
    if slot.refine_pitch_s * station.waveform.sample_rate_hz > _isac.radio.LONGEST_PAUSE_SAMPLES:
        return station.scan.directions + slot.room
    return 2 if scenario.fusion.sharing == "time" else 1


def _longest_burst_s(scenario: Scenario, station: Station) -> float:
    """Both stages, with their guards and the pause between them if that is filled with zeros."""
    slot, rate_hz = Schedule(scenario).slot(station.name), station.waveform.sample_rate_hz
    pause_s = slot.refine_offset_s - slot.scan_offset_s - slot.scan_s
    filled_s = min(pause_s, _isac.radio.LONGEST_PAUSE_SAMPLES / rate_hz)
    return slot.scan_s + filled_s + slot.refine_s + 4 * _isac.radio.GUARD_SAMPLES / rate_hz


def _stored(path: Path, station: Station, emulate: bool) -> Calibration | None:
    """The calibration in the file, if there is one for this kind of radio."""
    if not path.exists():
        return None
    calibration = read_calibration(path)
    if emulate and not calibration.emulated:
        return None
    if calibration.emulated and not emulate:
        raise InputError(
            f"{path}: this calibration was made on the emulator.\n"
            "Run gr_isac calibrate on the device."
        )
    require_settings(calibration, path, station)
    return calibration


def _emulated(scenario: Scenario, station: Station, paths: Paths | None) -> Calibration:
    """A calibration from an earlier start of the emulated unit."""
    earlier = Emulator(scenario, station, start=1, paths=paths, as_bench=True)
    timer = BurstTimer(Usrp(scenario, station, earlier), paced=False)
    return calibrate(timer, Reflector.ahead_of(station), earlier, emulated=True)


def _corrections(station: Station, calibration: Calibration) -> dict[str, Any]:
    """The keywords of a Transceiver that undo the channels, and put range 0 at the antennas."""
    waveform = station.waveform
    band, edge = frequencies(waveform), band_edge(waveform)
    delay = min(response.delay_samples for response in calibration.rx)
    window_delay = round(delay) - min(waveform.cyclic_prefix_samples // 4, _WINDOW_ADVANCE_SAMPLES)
    return {
        "tx_correction": inverses(calibration.tx, band, edge),
        "rx_correction": inverses(calibration.rx, band, edge) * delayed(band, window_delay),
        "window_delay": window_delay,
        # About half the delay lies before the antennas, where the beams must change in the prefix.
        "beam_delay": round(delay / 2) + waveform.cyclic_prefix_samples // 8,
    }
