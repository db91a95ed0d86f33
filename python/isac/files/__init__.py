# SPDX-License-Identifier: GPL-3.0-or-later
"""Readers and writers of the files that users bring and keep."""
