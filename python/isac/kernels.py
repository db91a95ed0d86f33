# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' kernels, for NumPy arrays with no flowgraph.

Each takes the keywords of its block, and is for one thread at a time.
"""

from ._isac import (
    Background,
    Channel,
    Detector,
    Framer,
    Periodogram,
    Precoder,
    Refiner,
    use_vector_path,
    vector_paths,
)
from .install.requirements import require

require("numpy")

__all__ = [
    "Background",
    "Channel",
    "Detector",
    "Framer",
    "Periodogram",
    "Precoder",
    "Refiner",
    "use_vector_path",
    "vector_paths",
]
