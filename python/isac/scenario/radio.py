# SPDX-License-Identifier: GPL-3.0-or-later
"""The `radio` section of a scenario."""

from .parameter import Section, parameter


class Radio(Section):
    """A station's USRP."""

    device_args: str = parameter("", "UHD device arguments", most=1000)
