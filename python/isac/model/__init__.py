# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows from a scenario alone: poses, geometry, the schedule, the link budget, the bound."""
