# SPDX-License-Identifier: GPL-3.0-or-later
"""An emulated USRP: stand-ins for gr-uhd's Sink and Source, and the scene between them."""

from .driver import Emulator

__all__ = ["Emulator"]
