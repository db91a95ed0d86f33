# SPDX-License-Identifier: GPL-3.0-or-later
"""`python -m gnuradio.isac` is `gr_isac`."""

from .cli import main

main(prog_name="gr_isac")
