# SPDX-License-Identifier: GPL-3.0-or-later
"""The two kinds of failure that users see as a message instead of a traceback."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the mend; the exit status is 2."""


class RunError(RuntimeError):
    """A failure while running; the exit status is 1."""
