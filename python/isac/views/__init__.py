# SPDX-License-Identifier: GPL-3.0-or-later
"""Live pictures as blocks. Each block's `widget` goes into a Qt layout."""

# Loaded first, so that pyqtgraph takes the Qt that GNU Radio uses.
import PyQt5.QtWidgets  # noqa: F401

from .sinks import (
    doppler_time_view,
    likelihood_view,
    link_view,
    plan_view,
    range_angle_view,
    range_doppler_view,
)

__all__ = [
    "doppler_time_view",
    "likelihood_view",
    "link_view",
    "plan_view",
    "range_angle_view",
    "range_doppler_view",
]
