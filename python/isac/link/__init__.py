# SPDX-License-Identifier: GPL-3.0-or-later
"""The link between stations and the fusion center, when they are separate processes."""
