# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of failure that users see as a message instead of a traceback."""


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the mend; the exit status is 2."""


class RunError(RuntimeError):
    """A failure while running; the exit status is 1."""


class BadMessageError(ValueError):
    """A message that makes no sense. The block that gets it logs it, drops it and goes on."""
