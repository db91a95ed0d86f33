# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's chain and its settings. The singular is taken: `isac.station` is the block."""
