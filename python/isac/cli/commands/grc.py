# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac grc`."""

from ..companion import companion_tool

command = companion_tool(
    "grc", "gnuradio-companion", "Open GNU Radio Companion with the blocks on its path."
)
