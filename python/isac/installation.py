# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the files that come with the module are, however it was installed."""

from pathlib import Path

from .errors import InputError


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
