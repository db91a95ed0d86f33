# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a scenario's radios would grant its settings, asked of the emulator alone."""

from ...errors import InputError, RunError
from ...scenario import Scenario, Station
from ..usrp import Usrp
from .driver import Emulator
from .link import link_doubt
from .models import named_model


def check_devices(scenario: Scenario) -> list[str]:
    """InputError for what a named model refuses. Returns warnings, for what it may not manage."""
    kinds = {(one.waveform, one.array, one.radio): one for one in reversed(scenario.stations)}
    doubts: list[str] = []
    others: list[str] = []
    for station in sorted(kinds.values(), key=scenario.stations.index):
        if station.radio is None or station.radio.driver != "uhd":
            continue
        others += filter(None, [link_doubt(station), _steering_doubt(scenario, station)])
        try:
            Usrp(scenario, station, Emulator(scenario, station))
        except RunError as error:
            return [f"the radios were not checked, because {error}"]
        except InputError as error:
            if named_model(station.radio):
                raise
            doubts.append(
                f"{error}\nThat is the X410, which `simulate` takes unless `type=` in "
                "radio.device_args, or radio.emulator.device, names another model."
            )
    return doubts[:1] + others[:1]


def _steering_doubt(scenario: Scenario, station: Station) -> str:
    """What a device would take in silence, and then not steer by."""
    radio = station.radio
    assert radio
    model = named_model(radio)
    if not (model and radio.codebook_deg):
        return ""
    bits, pins = (len(radio.codebook_deg) - 1).bit_length(), max(model.gpio_pins.values())
    if max(radio.tx_beam_pins[:bits] + radio.rx_beam_pins[:bits], default=0) >= pins:
        return (
            f"station {station.name}: its {model.name.upper()} has GPIO pins 0 to {pins - 1}.\n"
            "Keep radio.tx_beam_pins and radio.rx_beam_pins to those."
        )
    beams = min(radio.receive_beams, len(radio.codebook_deg))
    if scenario.refine.enabled and beams > model.timed_commands:
        return (
            f"station {station.name}: its {model.name.upper()} holds {model.timed_commands} timed "
            f"commands, so the last of a region's {beams} beams may be late.\n"
            "Lower radio.receive_beams."
        )
    return ""
