# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the files that come with the module are, however it was installed."""

import inspect
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError, RunError


def _data_folder(in_checkout: str, installed: str, proof: str) -> Path | None:
    """The nearest such folder above this file. Every prefix holds Python's packages below it."""
    for parent in Path(__file__).resolve().parents:
        for folder in (parent / in_checkout, parent / "share" / "gnuradio" / installed):
            if (folder / proof).exists():
                return folder
    return None


def blocks_folder() -> Path | None:
    """The folder of this installation's block definitions for Companion."""
    return _data_folder("grc", "grc/blocks", "isac_station.block.yml")


def examples_folder() -> Path | None:
    """The folder of this installation's examples."""
    return _data_folder("examples", "examples/isac", "scenarios/paper.yml")


def example_path(name: str) -> str:
    """The full path of a file among the examples, such as `scenarios/paper.yml`."""
    folder = examples_folder()
    if folder is None:
        raise InputError(f"{name}: the examples are not installed. Install gr-isac again.")
    return str(folder / name)


def packages_folder() -> Path:
    """The entry of Python's path that holds this `gnuradio/isac`."""
    return Path(__file__).absolute().parents[3]


def companion_settings() -> dict[str, Any]:
    """The keywords that tell Companion's `Config` or `Platform` where GNU Radio's blocks are."""
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    settings = {"version": gr.version(), "prefs": gr.prefs()}
    if "install_prefix" in inspect.signature(Config).parameters:  # Older ones have a preference.
        settings["install_prefix"] = gr.prefix()
    return settings


def run_companion_tool(name: str, arguments: Sequence[str]) -> NoReturn:
    """Become `gnuradio-companion` or `grcc`, on this Python and with our blocks on its path."""
    script, blocks = shutil.which(name), blocks_folder()
    if script is None or blocks is None:
        missing = f"{name} is not on PATH" if script is None else "the blocks are not installed"
        raise RunError(f"{missing}. `gr_isac doctor` tells the mend.")
    paths = filter(None, (os.environ.get("GRC_BLOCKS_PATH"), str(blocks)))
    environment = {**os.environ, "GRC_BLOCKS_PATH": os.pathsep.join(paths)}
    os.execve(sys.executable, [sys.executable, script, *arguments], environment)
