# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the module is installed, and whether that works."""
