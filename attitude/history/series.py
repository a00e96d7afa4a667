"""Sampled vectors, read between their samples by polynomials through the neighbours."""

import numpy as np

from attitude._math import polynomials, vectors
from attitude._math.blocks import Floats, Integers, Mask, gather
from attitude.history import spacing
from attitude.history.spacing import Sites, Use
from attitude.time.counts import SECOND

ORDINARY_BIAS = 2e-4
"""Rad/s, about 40 degrees an hour: a steady error that a working gyro may have."""
SHORT_TURN = 0.25
"""Radians; a step that turns further is integrated in parts."""
GAP = 10
"""Usual steps that make a gap in rates, as they do in a table."""
_JUMP = 8
"""A rate jumps in a step where it changes this many times faster than in both neighbours."""


def is_gap(nanoseconds: Integers) -> Mask:
    """Tell which steps are gaps."""
    lengths = np.diff(nanoseconds)
    return lengths > GAP * (np.median(lengths) if len(lengths) else 0)


def smooth_stretches(nanoseconds: Integers, rates: Floats, gaps: Integers) -> Integers:
    """The samples that no polynomial may reach past: the ends, and those of jumps and `gaps`."""
    slopes = vectors.norm(list(np.diff(rates, axis=0).T)) / np.diff(nanoseconds)
    jumps = 1 + np.flatnonzero(slopes[1:-1] > _JUMP * np.maximum(slopes[:-2], slopes[2:]))
    return np.unique(np.concatenate([[0, len(nanoseconds) - 1], jumps, jumps + 1, gaps, gaps + 1]))


def value_and_slope(
    nanoseconds: Integers,
    values: Floats,
    sample: Integers,
    seconds: Floats,
    *,
    size: int,
    within: tuple[Integers, Integers],
    use: Use,
) -> Floats:
    """Evaluate (n, 3) `values` some `seconds` after each of m samples; shape (2, 3, m).

    Each polynomial passes through `size` samples, or as many as lie `within` its first and end.
    On uneven steps they are chosen to be stable for their `use`.
    """
    low = spacing.first_of_stencil(sample, size, *within)
    sizes = np.minimum(within[1] - low, size)
    seen = use.looks_at(size)
    uneven = spacing.is_uneven(nanoseconds, sample, seen, *within)
    result = np.empty((2, 3, len(sample)))

    def fit(rows: Integers | slice, nodes: Integers) -> None:
        offsets = (nanoseconds[nodes] - nanoseconds[sample[rows]]) / SECOND
        result[:, :, rows] = polynomials.through(offsets, gather(values, nodes), seconds[rows])

    def reach(sites: Sites) -> tuple[Integers, Integers]:
        return spacing.pool(sites.sample, seen, sites.first, sites.end)

    for width in range(int(sizes.min()), int(sizes.max()) + 1):
        plain = (sizes == width) & ~uneven
        rows = slice(None) if plain.all() else np.flatnonzero(plain)
        fit(rows, low[rows] + np.arange(width)[:, None])
        if len(some := np.flatnonzero((sizes == width) & uneven)):
            sites = Sites(sample, seconds, *within).take(some)
            nodes = low[some] + np.arange(width)[:, None]
            usual = spacing.usual_step(nanoseconds, sites.sample, seen, sites.first, sites.end)
            for part, chosen in spacing.stable(
                nanoseconds, sites, nodes, use, lambda _, at: gather(values, at), reach, usual
            ):
                fit(some[part], chosen)
    return result
