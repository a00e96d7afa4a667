"""How to draw several series on one scale so that none hides another."""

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
_BAND_OPACITY = 0.45
"""The lowest of three bands still gives a fifth of the colour, and a spike still shows."""
_RIM = 1.6
"""Line widths added to a covered line, so that it shows on both sides of the one above."""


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
    low, high = low[drawn], high[drawn]
    height = high.max() - low.min() or 1.0
    fills = np.quantile(high - low, 1 - _COVERED, axis=0) / height
    middle = (low + high) / (2 * height)
    covers = (abs(middle[:, :, None] - middle[:, None, :]) < _LINE).mean(axis=0) > _COVERED
    widths = np.ones(len(fills))
    for i in reversed(range(len(fills) - 1)):
        above = (covers[i] & (fills < _BAND))[i + 1 :]
        widths[i] = np.max(widths[i + 1 :][above] + _RIM, initial=1.0)
    return [
        Layer(0.0, 1.0, width) if fill < _BAND else Layer(fill, _BAND_OPACITY, 1.0)
        for fill, width in zip(fills.tolist(), widths.tolist(), strict=True)
    ]
