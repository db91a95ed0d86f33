# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs every file of this folder that has `measure() -> list[Row]`, or those named.

Exit status: 0 if every requirement is met, 1 if one is missed or a benchmark cannot run.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import Row, UnavailableError

HEADING = "| Work | Figure | Baseline | Ratio | Required | Met |\n|---|---|---|---|---|---|"


def available() -> list[str]:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [file.stem for file in files if "\ndef measure(" in file.read_text(encoding="utf-8")]


def rows_of(name: str) -> list[Row]:
    return importlib.import_module(name).measure()


def in_own_process(name: str) -> list[Row]:
    """No benchmark then inherits another's heap, threads or imports."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(rows_of, name).result()


def number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table_line(row: Row) -> str:
    """A row of a Markdown table."""
    baseline = ratio = required = ""
    if row.baseline is not None and row.ratio is not None:
        baseline = f"{number(row.baseline)} {row.unit}, {row.baseline_name}".rstrip(", ")
        ratio = number(row.ratio) + (" times as fast" if row.is_speed_up else "")
    if row.requirement:
        kind = "at least" if row.is_speed_up else row.requirement.kind
        required = f"{kind} {row.requirement.limit:g} {'' if ratio else row.unit}".rstrip()
    met = {None: "", True: "yes", False: "NO"}[row.met]
    figure = f"{number(row.figure)} {row.unit}".rstrip()
    return "| " + " | ".join([row.name, figure, baseline, ratio, required, met]) + " |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(available()))
    parser.add_argument("--json", action="store_true", help="one line of JSON a row")
    arguments = parser.parse_args()
    names = [Path(name).stem for name in arguments.names] or available()
    if unknown := set(names) - set(available()):
        parser.error(f"no benchmark {', '.join(unknown)}; there are: {', '.join(available())}")

    # As in gr_isac: GNU Radio's log would break up the rows. Each benchmark's process reads this.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    failed = False
    if not arguments.json:
        print(HEADING, flush=True)
    for name in names:
        try:
            rows = in_own_process(name)
        except UnavailableError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed = True
            continue
        for row in rows:
            record = {"benchmark": name, **row.as_dict()}
            print(json.dumps(record, default=float) if arguments.json else table_line(row))
            failed |= row.met is False
        sys.stdout.flush()
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
