# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a scenario's radios would grant its settings, asked of the emulator alone."""

from ...errors import InputError, RunError
from ...scenario import Scenario
from ..usrp import Usrp
from .driver import Emulator
from .models import named_model


def check_devices(scenario: Scenario) -> list[str]:
    """InputError for what a named model refuses. Returns warnings, where the model is a guess."""
    kinds = {(one.waveform, one.array, one.radio): one for one in reversed(scenario.stations)}
    doubts = []
    for station in sorted(kinds.values(), key=scenario.stations.index):
        if station.radio is None or station.radio.driver != "uhd":
            continue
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
    return doubts[:1]
