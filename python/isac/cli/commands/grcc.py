# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac grcc`."""

from ..companion import companion_tool

command = companion_tool("grcc", "grcc", "Run Companion's compiler with the blocks on its path.")
