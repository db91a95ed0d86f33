# SPDX-License-Identifier: GPL-3.0-or-later
"""The cheapest one-to-one choice among candidate pairs."""

import numpy as np


def assign(left: np.ndarray, right: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Which of the pairs (left[i], right[i]) to keep: as many as can be, at the least cost."""
    if len(set(left.tolist())) == len(set(right.tolist())) == len(cost):
        return np.arange(len(cost))
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    row, column = (np.unique(side, return_inverse=True)[1] for side in (left, right))
    pair = np.full((row.max() + 1, column.max() + 1), -1)
    pair[row, column] = np.arange(len(cost))
    unpaired = cost.max() + np.ptp(cost) + 20
    chosen = pair[linear_sum_assignment(np.where(pair >= 0, cost[pair], unpaired))]
    return chosen[chosen >= 0]
