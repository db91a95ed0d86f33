# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scenario allows before it runs: link budget, Cramér-Rao bound and warnings."""
