# SPDX-License-Identifier: GPL-3.0-or-later
"""Front ends for measured channels and grids, and whole runs on those or on recordings."""
