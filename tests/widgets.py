# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading what a view shows."""

import numpy as np
from PyQt5 import QtCore


def drawn(widget):
    widget.show()
    widget.refresh()
    return widget


def brightest(widget):
    row, column = np.unravel_index(widget.image.image.argmax(), widget.image.image.shape)
    point = widget.image.mapToParent(QtCore.QPointF(column + 0.5, row + 0.5))
    return point.x(), point.y()


def points(plan, layer):
    found = np.transpose(plan.layers[layer].getData())
    return found[np.isfinite(found).all(axis=1)]
