# SPDX-License-Identifier: GPL-3.0-or-later
"""Examines an installation. It must work where GNU Radio cannot be imported, so it imports late."""

import importlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from . import locations
from .requirements import NEEDED, TooOldError, in_conda, install_command, require


class Finding(NamedTuple):
    """A fault stops gr-isac from working. A note limits one feature, or one way to start it."""

    verdict: Literal["ok", "note", "fault"]
    subject: str
    found: str
    mend: str = ""


def report() -> int:
    """Print every finding, and return the exit status: 1 if there is a fault."""
    faults = 0
    for finding in examine():
        print(f"{finding.verdict:<6}{finding.subject:<11}{finding.found}")
        for line in finding.mend.splitlines():
            print(" " * 17 + line)
        faults += finding.verdict == "fault"
    return 1 if faults else 0


def examine() -> Iterator[Finding]:
    """The findings, in the order in which each depends on the last."""
    yield Finding("ok", "Python", f"{platform.python_version()}, {sys.executable}")
    radio = _gnu_radio()
    yield radio
    if radio.verdict != "fault":
        yield from (_module(), _packages(), _uhd(), _scripts(), _companion())


def _import_error(module: str) -> str:
    """Why the module cannot be imported, in one line; empty if it can."""
    try:
        importlib.import_module(module)
    except Exception as error:
        return (str(error).strip() or type(error).__name__).splitlines()[0]
    return ""


def _gnu_radio() -> Finding:
    if error := _import_error("gnuradio.gr"):
        python = _companion_python()
        if python is None:
            tool = "conda install -c conda-forge" if in_conda() else "sudo apt-get install"
            mend = f"Install it: {tool} gnuradio"
        else:
            mend = (
                f"GNU Radio runs on {python}. Install gr-isac for that Python, or into\n"
                f"{python} -m venv --system-site-packages DIR"
            )
        return Finding("fault", "GNU Radio", f"this Python cannot import it: {error}", mend)
    from gnuradio import gr

    found = f"{gr.version()}, {gr.prefix()}"
    if (gr.major_version(), gr.api_version()) != ("3", "10"):
        return Finding("fault", "GNU Radio", found, "gr-isac needs GNU Radio 3.10. Install that.")
    return Finding("ok", "GNU Radio", found)


def _module() -> Finding:
    if error := _import_error("gnuradio.isac._isac"):
        mend = (
            "Build it again in a new folder, for this Python and this GNU Radio,\n"
            "with the compiler and the pybind11 that GNU Radio was built with."
        )
        return Finding("fault", "gr-isac", f"its compiled part does not load: {error}", mend)
    return Finding("ok", "gr-isac", str(Path(__file__).parents[1]))


def _packages() -> Finding:
    if missing := [module for module in NEEDED if not importlib.util.find_spec(module)]:
        mend = install_command(NEEDED[module] for module in missing)
        return Finding("fault", "Packages", f"missing: {', '.join(missing)}", mend)
    for module in NEEDED:
        try:
            require(module)
        except TooOldError as error:
            return Finding("fault", "Packages", str(error))
        except Exception:
            found = f"{module} does not load: {_import_error(module)}"
            return Finding("fault", "Packages", found, "Install it again.")
    import numpy

    # Any call that passes an array will do: bindings built for NumPy 1 fail or crash on NumPy 2.
    probe = "from gnuradio import gr, blocks; blocks.vector_source_f(__import__('numpy').ones(2))"
    if not numpy.__version__.startswith("1.") and not _runs(sys.executable, probe, os.environ):
        found = f"GNU Radio does not work with NumPy {numpy.__version__}"
        return Finding("fault", "Packages", found, f"{sys.executable} -m pip install 'numpy<2'")
    return Finding("ok", "Packages", f"all there, with NumPy {numpy.__version__}")


def _uhd() -> Finding:
    if error := _import_error("gnuradio.uhd"):
        mend = "Only USRPs need it: install UHD, and a GNU Radio that was built with gr-uhd."
        return Finding("note", "UHD", f"not found: {error}", mend)
    from gnuradio import uhd

    return Finding("ok", "UHD", f"{uhd.get_version_string()}; no radio was looked for")


def _scripts() -> Finding:
    """Whether a user's own script, started as `python3 SCRIPT`, imports this installation."""
    python = shutil.which("python3")
    if python and _imports_this(python):
        return Finding("ok", "Scripts", f"{python} imports gnuradio.isac")
    mend = f"Run them with {shlex.quote(sys.executable)}"
    if not _imports_this(sys.executable):
        mend += f", after\n{_export('PYTHONPATH', locations.packages_folder())}"
    return Finding("note", "Scripts", "the python3 on PATH does not import this gr-isac", mend)


def _companion() -> Finding:
    python, blocks = _companion_python(), locations.blocks_folder()
    if python is None:
        mend = "Put GNU Radio's bin folder on PATH."
        return Finding("note", "Companion", "gnuradio-companion is not on PATH", mend)
    if blocks is None:
        mend = "Install gr-isac again."
        return Finding("fault", "Companion", "the block definitions are missing", mend)
    searched = _block_paths()
    # Companion keeps the last definition that it reads.
    copies = [path for path in searched if (path / "isac_station.block.yml").exists()]
    if copies and not copies[-1].samefile(blocks):
        found = f"it will use another gr-isac's blocks, in {copies[-1]}"
        return Finding("note", "Companion", found, "Remove the isac_*.block.yml files there.")
    exports = [] if copies else [_export("GRC_BLOCKS_PATH", blocks)]
    if not _imports_this(python):
        exports.append(_export("PYTHONPATH", locations.packages_folder()))
    if exports:
        mend = "\n".join(["Start it with `gr_isac grc` (in a checkout, `./run grc`), or", *exports])
        return Finding("note", "Companion", "started by itself, it will not see the blocks", mend)
    return Finding("ok", "Companion", f"it will see the blocks, in {blocks}")


def _block_paths() -> list[Path]:
    from gnuradio.grc.core.Config import Config

    return [Path(path) for path in Config(**locations.companion_settings()).block_paths]


def _companion_python() -> str | None:
    """The interpreter on the first line of gnuradio-companion."""
    if script := shutil.which("gnuradio-companion"):
        with open(script, errors="replace") as file:
            words = file.readline(4096).removeprefix("#!").split()
        return shutil.which(words[-1]) if words else None
    return None


def _imports_this(python: str) -> bool:
    """Whether that Python finds this installation without the path that our launcher added."""
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if (added := os.environ.get("GR_ISAC_ADDED_PATH")) in paths:
        paths.remove(added)
    probe = (
        "import gnuradio.gr, importlib.util, os; spec = importlib.util.find_spec('gnuradio.isac');"
        f"assert os.path.samefile(os.path.dirname(spec.origin), {str(Path(__file__).parents[1])!r})"
    )
    return _runs(python, probe, {**os.environ, "PYTHONPATH": os.pathsep.join(paths)})


def _runs(python: str, code: str, environment: Mapping[str, str]) -> bool:
    try:
        command = [python, "-c", code]
        subprocess.run(command, env=environment, capture_output=True, timeout=60, check=True)
    except (OSError, subprocess.SubprocessError):
        return False
    return True


def _export(variable: str, folder: Path) -> str:
    return f'export {variable}={shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'
