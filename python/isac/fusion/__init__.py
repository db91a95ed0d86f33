# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion center's algorithms, free of any flowgraph."""

from .center import Center
from .tracker import Tracker

__all__ = ["Center", "Tracker"]
