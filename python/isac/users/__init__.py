# SPDX-License-Identifier: GPL-3.0-or-later
"""The users: their channels, their receivers, and files to and from them."""
