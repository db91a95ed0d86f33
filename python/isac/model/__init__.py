# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurement model, and how stations share the air."""
