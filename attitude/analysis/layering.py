"""How to draw several series together so that none hides or flattens another."""

import math
from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats

_COLUMNS = 500
"""About as many as a plot is line widths across."""
_BAND = 0.03
"""The share of a plot's height that a series must fill to be a band, and no longer a line."""
_LINE = 0.006
"""The share of the height within which one line covers another."""
_COVERED = 0.1
"""The share of its length for which a line may be covered, as it is where lines cross."""
_BAND_OPACITY = 0.55
"""Enough for a spike to show, and little enough for what lies under a band to show through."""
_SAME_DEPTH = 1.5
"""Bands within this ratio cover most of each other, so those on top are made fainter."""
_RIM = 1.6
"""Line widths added to a covered line, so that it shows on both sides of the one above."""
_FLATTENS = 3.0
"""An angle whose range is this many times that of the others leaves them a third of the height."""


class Layer(NamedTuple):
    depth: float
    """The share of the height that a band fills, and 0 for a line. Deeper is drawn first."""
    opacity: float
    width: float
    """As a multiple of the usual."""


def layers(x: Floats, values: Floats) -> list[Layer]:
    """For each column of `values` against rising `x`. Noise goes behind, and is translucent."""
    column = ((x - x[0]) / (x[-1] - x[0] or 1.0) * _COLUMNS).astype(np.int64)
    first = np.flatnonzero(np.append(True, np.diff(column) != 0))
    low, high = np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)
    drawn = np.isfinite(low + high).all(axis=1)
    if not drawn.any():
        return [Layer(0.0, 1.0, 1.0)] * values.shape[1]
    # A steep line is tall within a column too, but does not come back.
    climb = abs(values[np.append(first[1:], len(x)) - 1] - values[first])
    low, high, climb = low[drawn], high[drawn], np.nan_to_num(climb[drawn])
    height = high.max() - low.min() or 1.0
    fills = np.quantile(high - low - climb, 1 - _COVERED, axis=0) / height
    middle = (low + high) / (2 * height)
    apart = np.quantile(abs(middle[:, :, None] - middle[:, None, :]), _COVERED, axis=0)
    widths = np.ones(len(fills))
    for i in reversed(range(len(fills) - 1)):
        above = ((apart[i] < _LINE) & (fills < _BAND))[i + 1 :]
        widths[i] = np.max(widths[i + 1 :][above] + _RIM, initial=1.0)
    order = np.argsort(-fills, kind="stable")
    covers = (fills < _SAME_DEPTH * fills[:, None]) & (apart < fills / 4)
    beneath = np.tril(covers[np.ix_(order, order)], -1).sum(axis=1)
    # So each of several such bands gives an equal share of the colour.
    opacities = (_BAND_OPACITY / (1 + _BAND_OPACITY * beneath))[np.argsort(order)]
    return [
        Layer(0.0, 1.0, width) if fill < _BAND else Layer(fill, opacity, 1.0)
        for fill, opacity, width in np.column_stack([fills, opacities, widths]).tolist()
    ]


def winding(angles: Floats) -> list[int]:
    """Which of three angles, in radians, wind past a whole turn, and would flatten the rest."""
    order = np.argsort(-np.ptp(angles, axis=0)).tolist()
    for count in (1, 2):
        least = np.ptp(angles[:, order[count - 1]])
        if least > max(math.tau, _FLATTENS * np.ptp(angles[:, order[count:]])):
            return sorted(order[:count])
    return []
