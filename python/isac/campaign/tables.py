# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign's results as JSON and CSV."""

import csv
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..files.atomic import replacing
from .design import FORMAT, Design, spelt, typed
from .figures import Result

_FORMULA_STARTS = tuple("=+-@\t\r\n")


def as_dict(design: Design, trials: int, results: list[Result]) -> dict[str, Any]:
    """What results.json holds."""
    listed = [asdict(one) | {"values": typed(one.values)} for one in results]
    return {"format": FORMAT, "trials": trials, "campaign": design.as_dict(), "results": listed}


def write_tables(folder: Path, design: Design, trials: int, results: list[Result]) -> None:
    """results.json, and results.csv with one figure a row."""
    with replacing(folder / "results.json") as path:
        text = json.dumps(as_dict(design, trials, results), indent=1, allow_nan=False)
        path.write_text(text + "\n")
    headings = ["x_m", "y_m", "station", "figure", "value", "low", "high", "samples"]
    with (
        replacing(folder / "results.csv") as path,
        open(path, "w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file)
        writer.writerow([*map(_text, design.sweeps), *headings, "format"])
        for result in results:
            place = [*map(_cell, result.values.values()), *(result.position_m or ("", ""))]
            station = _text(result.station or "")
            for name, one in result.figures.items():
                writer.writerow([*place, station, name, *asdict(one).values(), FORMAT])


def _cell(value: Any) -> Any:
    number = typed(value)
    return number if isinstance(number, int | float) else _text(spelt(value))


def _text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from taking it for a formula."""
    risky = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text
