# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole flowgraphs, as the commands run them."""

from .network import Network

__all__ = ["Network"]
