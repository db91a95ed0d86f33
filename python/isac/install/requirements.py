# SPDX-License-Identifier: GPL-3.0-or-later
"""The Python packages that gr-isac needs. The least versions are those of Ubuntu 22.04."""

import importlib
import os
import re
import sys
from collections.abc import Iterable
from typing import NamedTuple


class Package(NamedTuple):
    """A package's name on PyPI and conda-forge, its name in Debian, and its least version."""

    name: str
    debian: str
    least: str


# By the name of the module.
NEEDED = {
    "click": Package("click", "python3-click", "8.0"),
    "h5py": Package("h5py", "python3-h5py", "3.6"),
    "matplotlib": Package("matplotlib", "python3-matplotlib", "3.5"),
    "numpy": Package("numpy", "python3-numpy", "1.21"),
    "pydantic": Package("pydantic", "python3-pydantic", "1.8"),
    "pyproj": Package("pyproj", "python3-pyproj", "3.3"),
    "pyqtgraph": Package("pyqtgraph", "python3-pyqtgraph", "0.12"),
    "scipy": Package("scipy", "python3-scipy", "1.8"),
    "sklearn": Package("scikit-learn", "python3-sklearn", "0.23"),
    "threadpoolctl": Package("threadpoolctl", "python3-threadpoolctl", "3.1"),
    "tqdm": Package("tqdm", "python3-tqdm", "4.57"),
    "yaml": Package("pyyaml", "python3-yaml", "5.4"),
    "zmq": Package("pyzmq", "python3-zmq", "22.3"),
}


class TooOldError(ImportError):
    """A package is older than gr-isac needs. The message is one line."""


def in_conda() -> bool:
    """Whether this Python is a conda environment's."""
    return os.path.isdir(os.path.join(sys.base_prefix, "conda-meta"))


def install_command(packages: Iterable[Package]) -> str:
    """How to install packages for this Python."""
    if in_conda():
        return f"conda install -c conda-forge {' '.join(one.name for one in packages)}"
    return f"sudo apt-get install {' '.join(one.debian for one in packages)}"


def require(*modules: str) -> None:
    """Imports the modules. Raises TooOldError for the first that is too old."""
    for name in modules:
        package, module = NEEDED[name], importlib.import_module(name)
        # New Clicks state no version, and warn when asked for one.
        found = str(vars(module).get("__version__") or vars(module).get("VERSION") or "")
        if found and _numbers(found) < _numbers(package.least):
            tool = "conda" if in_conda() else f"{sys.executable} -m pip"
            raise TooOldError(
                f"gr-isac needs {package.name} {package.least} or later, and this is {found}. "
                f"Run: {tool} install '{package.name}>={package.least}'"
            )


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]
