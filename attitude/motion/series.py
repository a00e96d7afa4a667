"""Sampled vectors, read between their samples by polynomials through the neighbours."""

import numpy as np

from attitude._math import polynomials
from attitude._math.blocks import Floats, Integers, gather
from attitude.history.stencils import first_of_stencil
from attitude.time.counts import SECOND


def value_and_slope(
    nanoseconds: Integers,
    values: Floats,
    sample: Integers,
    seconds: Floats,
    *,
    size: int,
    within: tuple[Integers, Integers],
) -> Floats:
    """Evaluate (n, 3) `values` some `seconds` after each of m samples; shape (2, 3, m).

    Each polynomial passes through `size` samples, or as many as lie `within` its first and end.
    """
    low = first_of_stencil(sample, size, *within)
    sizes = np.minimum(within[1] - low, size)
    result = np.empty((2, 3, len(sample)))
    for width in range(int(sizes.min()), int(sizes.max()) + 1):
        chosen = sizes == width
        rows = slice(None) if chosen.all() else np.flatnonzero(chosen)
        nodes = low[rows] + np.arange(width)[:, None]
        offsets = (nanoseconds[nodes] - nanoseconds[sample[rows]]) / SECOND
        result[:, :, rows] = polynomials.through(offsets, gather(values, nodes), seconds[rows])
    return result
