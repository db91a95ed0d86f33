# SPDX-License-Identifier: GPL-3.0-or-later
"""A wheel's bound on NumPy, which scikit-build-core asks for.

A GNU Radio that runs on NumPy 1 may crash on NumPy 2, which pip would install for the sake of a
new SciPy or pyproj. A fixed bound would downgrade everyone else.
"""

import subprocess
import sys
from collections.abc import Mapping
from typing import Any


def dynamic_metadata(_settings: Mapping[str, Any], _project: Mapping[str, Any]) -> dict[str, Any]:
    """Keeps an environment that has NumPy 1 on NumPy 1."""
    # -E sees past pip's isolation of the build, to the environment itself.
    probe = [sys.executable, "-E", "-c", "import numpy; print(numpy.__version__)"]
    version = subprocess.run(probe, capture_output=True, text=True, check=False).stdout
    return {"dependencies": ["numpy<2"] if version.startswith("1.") else []}


def dynamic_wheel(_settings: Mapping[str, Any]) -> dict[str, bool]:
    """The bound of a source archive does not hold for the wheels that are built from it."""
    return {"dependencies": True}
