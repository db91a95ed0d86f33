# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo campaigns: what to try, running and keeping the trials, and their statistics."""
