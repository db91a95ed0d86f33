# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center's algorithms, free of any flowgraph."""

from .center import Center

# Importing a module registers its stages.
from .published import methods as _methods  # noqa: F401
from .tracker import Tracker

__all__ = ["Center", "Tracker"]
