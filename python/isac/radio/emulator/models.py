# SPDX-License-Identifier: GPL-3.0-or-later
"""What each kind of USRP grants, from UHD's manual and source."""

from dataclasses import dataclass

from ...scenario import Radio
from ...scenario.radio import arguments


@dataclass(frozen=True)
class Model:
    """One kind of device. With no `clocks_hz`, the master clock is free below a limit."""

    name: str
    uhd_type: str
    subdevices: tuple[str, ...]
    clocks_hz: tuple[float, ...]
    carriers_hz: tuple[float, float]
    largest_gains_db: dict[str, float]
    antennas: dict[str, tuple[str, ...]]
    gpio_pins: dict[str, int]
    converter_bits: int
    delay_samples: float
    samples_per_clock: int = 1
    rfnoc: bool = True
    iq_image_dbc: float = -35
    timed_commands: int = 100  # A write blocks once so many wait.
    stamp_delay_samples: int = 0
    link_gbps: float = 10  # for each address
    tx_buffer_samples: int = 1 << 16  # for each channel
    # Clock and time sources that it pairs although they differ; None if it pairs all.
    mixed_sources: tuple[tuple[str, str], ...] | None = None


_PORTS = {"tx": ("TX/RX",), "rx": ("RX2", "TX/RX")}

MODELS = {
    "b210": Model(
        "B210",
        "b200",
        subdevices=("A:A", "A:B"),
        clocks_hz=(),
        carriers_hz=(70e6, 6e9),
        largest_gains_db={"tx": 89.75, "rx": 76},
        antennas=_PORTS,
        gpio_pins={"FP0": 8},
        converter_bits=12,
        delay_samples=110,
        rfnoc=False,
        timed_commands=3,
        stamp_delay_samples=7,
        link_gbps=1.6,  # Both ways share 32 wires at 100 MHz between its FPGA and USB 3.
        tx_buffer_samples=1 << 14,
    ),
    "x310": Model(
        "X310",
        "x300",
        subdevices=("A:0", "B:0"),
        clocks_hz=(200e6, 184.32e6),
        carriers_hz=(10e6, 6e9),
        largest_gains_db={"tx": 31.5, "rx": 37.5},
        antennas=_PORTS,
        gpio_pins={"FP0": 12},
        converter_bits=14,
        delay_samples=70,
        tx_buffer_samples=1 << 17,
    ),
    "n310": Model(
        "n310",
        "n3xx",
        subdevices=("A:0", "A:1", "B:0", "B:1"),
        clocks_hz=(125e6, 122.88e6, 153.6e6),
        carriers_hz=(10e6, 6e9),
        largest_gains_db={"tx": 65, "rx": 75},
        antennas=_PORTS,
        gpio_pins={"FP0": 12},
        converter_bits=14,
        delay_samples=140,
        mixed_sources=(("external", "internal"),),
    ),
    "x410": Model(
        "x410",
        "x4xx",
        subdevices=("A:0", "A:1", "B:0", "B:1"),
        clocks_hz=(245.76e6, 250e6, 491.52e6, 500e6),
        carriers_hz=(1e6, 7.2e9),
        largest_gains_db={"tx": 60, "rx": 60},
        antennas={"tx": ("TX/RX0",), "rx": ("RX1", "TX/RX0")},
        gpio_pins={"GPIO": 24},
        converter_bits=12,
        delay_samples=190,
        samples_per_clock=4,
        iq_image_dbc=-40,
        mixed_sources=(("external", "internal"), ("gpsdo", "internal")),
    ),
}


def named_model(radio: Radio) -> Model | None:
    """The model that a radio section names, if it names one that is emulated."""
    if radio.emulator.device != "auto":
        return MODELS[radio.emulator.device]
    uhd_type = arguments(radio.device_args).get("type")
    return next((m for m in MODELS.values() if m.uhd_type == uhd_type), None)


def model_of(radio: Radio) -> Model:
    """The model that stands in for a radio."""
    return named_model(radio) or MODELS["x410"]
