"""Tangent and arctangent from a table and a short series, to within two units of rounding.

Without AVX-512, NumPy calls the C library once for each element, which doubles the time of an Euler
conversion. With it NumPy is the faster, but its last bit then depends on the processor. Here one
value takes the same steps as a batch, and so gets the same bits.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from attitude._math.blocks import Floats, Number, all_within, anywhere, where

_HALF_TABLE = 4096
_REACH = 4.0
"""Radians. That covers half of any angle in [-2 pi, 2 pi]."""
_Nearest = Callable[[Number], tuple[Number, Number]]


def _looking_up(table: Floats, reach: float) -> _Nearest:
    """For a table from -reach to reach, a power of two: what finds the nearest node and entry."""
    step, entries = reach / _HALF_TABLE, table.data
    # Floats from 2**52 steps on lie one step apart. So this sum rounds to a node, and its low bits
    # count the steps from the table's start.
    shift = (2**52 + _HALF_TABLE) * step

    def nearest(position: Number) -> tuple[Number, Number]:
        node = position + shift
        if isinstance(node, float):
            node -= shift
            return node, entries[math.floor(node / step) + _HALF_TABLE]
        entry = table.take(node.view(np.int64) & (4 * _HALF_TABLE - 1))
        node -= shift
        return node, entry

    return nearest


# The tables are made on first use, which keeps importing quick. They come from the C library, since
# the vectorised routines of some NumPy builds are off by more than we allow.
_NODES = np.arange(-_HALF_TABLE, _HALF_TABLE + 1) / _HALF_TABLE


@functools.cache
def _tangents() -> _Nearest:
    return _looking_up(np.fromiter(map(math.tan, (_REACH * _NODES).tolist()), float), _REACH)


@functools.cache
def _angles() -> _Nearest:
    """Those of evenly spaced points on the upper half of the square |x| + |y| = 1."""
    angles = map(math.atan2, (1.0 - abs(_NODES)).tolist(), _NODES.tolist())
    return _looking_up(np.fromiter(angles, float), 1.0)


def direction(angle: Number) -> tuple[Number, Number]:
    """The cosine and sine of a finite angle, both times one factor of either sign."""
    if not all_within(angle, -_REACH, _REACH):
        beyond = ~np.less_equal(abs(angle), _REACH)
        cosine, sine = direction(where(beyond, 0.0, angle))
        return cosine, where(beyond, np.tan(angle), sine)
    node, known = _tangents()(angle)
    rest = angle - node
    squared = rest * rest
    tangent = rest + rest * squared * (1 / 3 + 2 / 15 * squared)
    return 1.0 - known * tangent, known + tangent


def phase(sine: Number, cosine: Number) -> Number:
    """atan2, in (-pi, pi], of points of moderate size, none at the origin. Shapes are equal."""
    # Working in place saves a quarter of the time.
    height, size = abs(sine), abs(cosine)
    size += height
    x, angle = _angles()(cosine / size)
    y = 1.0 - abs(x)
    # The tangent of the angle that remains from (x, y) is their cross over their dot product.
    rest = height * x
    rest -= cosine * y
    x *= cosine
    y *= height
    x += y
    rest /= x
    correction = rest * rest
    correction *= rest
    correction *= 1 / 3
    rest -= correction
    angle += rest
    if type(angle) is float:
        return angle if sine >= 0.0 or angle == math.pi else 0.0 - angle
    angle = np.copysign(angle, sine)
    angle += 0.0
    return where(angle == -np.pi, np.pi, angle) if anywhere(angle == -np.pi) else angle
