# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a station's echoes come from, short of a radio: scenes, paths and measured channels."""
