# SPDX-License-Identifier: GPL-3.0-or-later
"""The fusion as Pucci and Giorgetti publish it."""
