"""The least-squares fit to each sample's own rotation vectors, at a cost that ignores the window.

A run of samples shares one set of rotation vectors, those from its middle, which a filter fits. To
first order they give each sample's own. What that leaves out is small, smooth, and zero about one
axis, so a few samples of each window measure it.
"""

import functools

import numpy as np

from attitude._math import kinematics, quaternions, vectors
from attitude._math.blocks import Floats, Integers, gather, spans
from attitude.history import coverage, least_squares
from attitude.history.columns import Columns
from attitude.history.least_squares import Series
from attitude.history.spacing import first_of_stencil
from attitude.history.stencils import turns_from
from attitude.time.counts import SECOND

_NODES = 16
"""Enough to follow, to rounding, any motion that a fit of the highest order suits."""
_SAMPLES_PER_BLOCK = 1000


def rates_over(columns: Columns, sample: Integers, size: int, order: int) -> Floats:
    """Rates in TO, shape (3, n), at rising samples whose windows are even and under half a turn."""
    table, times = columns.table, columns.nanoseconds
    interval = columns.places_of(sample).interval
    low = first_of_stencil(sample, size, table.first[interval], table.end[interval])
    series, shared, shift = _shared_turns(columns, sample, low, interval, size)
    slopes, residuals = least_squares.sliding(
        series, sample + shift, size, order, np.full(len(sample), np.inf)
    )
    nodes, in_basis = _few_nodes(size, order)
    basis, basis_slopes, _ = least_squares.even_basis(size, order)
    rates = np.empty((3, len(sample)))
    for span in spans(len(sample), _SAMPLES_PER_BLOCK):
        own, few, place = sample[span], low[span] + nodes[:, None], (sample - low)[span]
        pace = (size - 1) * SECOND / (times[low[span] + size - 1] - times[low[span]])
        weights = in_basis @ np.stack([basis[:, place], basis_slopes[:, place] * pace])
        here = shared[:, own + shift[span]]
        exact, linear = (
            np.einsum("ckn,wkn->wcn", turns, weights)
            for turns in (
                turns_from(columns, own, few),
                np.take(shared, few + shift[span], axis=1) - here[:, None],
            )
        )
        filtered = np.stack([-residuals[:, span], slopes[:, span]])
        value, slope = exact + [
            kinematics.rate_of_turn(list(here), list(rest)) for rest in filtered - linear
        ]
        in_from = kinematics.rate_of_turn(list(value), list(slope))
        rates[:, span] = quaternions.rotate(gather(columns.wxyz, own), in_from)
    return rates


def _shared_turns(
    columns: Columns, sample: Integers, low: Integers, interval: Integers, size: int
) -> tuple[Series, Floats, Integers]:
    """Lay the windows of each run end to end, as turns from its middle.

    Returns them as a series and as vectors, and what to add to each sample to find it there.
    """
    opens = (np.diff(sample // size, prepend=-1) != 0) | (np.diff(interval, prepend=-1) != 0)
    first = np.flatnonzero(opens)
    last = np.append(first[1:], len(sample)) - 1
    rows, run = coverage.ranges(low[first], low[last] + size)
    starts = np.flatnonzero(np.diff(run, prepend=-1))
    middle = (sample[first] + sample[last]) // 2
    reference = quaternions.conjugate(gather(columns.wxyz, middle[run]))
    turn = np.array(quaternions.product(reference, gather(columns.wxyz, rows)))
    # With continuous signs, a rotation vector runs on to a whole turn.
    sign = np.cumprod(np.where((turn * np.roll(turn, 1, axis=1)).sum(axis=0) < 0, -1.0, 1.0))
    turn *= sign * np.sign(sign * turn[0])[starts + middle - low[first]][run]
    sine = vectors.norm(list(turn[1:]))
    shared = turn[1:] * (-2 * np.arctan2(sine, turn[0]) / np.where(sine > 0, sine, 1.0))
    changes = np.diff(shared, axis=1, prepend=0.0)
    changes[:, starts] = 0.0
    series = Series.of(columns.nanoseconds[rows], changes, starts)
    return series, shared, (starts - low[first])[np.cumsum(opens) - 1]


@functools.lru_cache(maxsize=32)
def _few_nodes(size: int, order: int) -> tuple[Integers, Floats]:
    """Some places in a window, and what each counts for in the coefficients of a smooth series."""
    chebyshev = np.polynomial.chebyshev
    nodes = np.unique(np.rint((chebyshev.chebpts1(_NODES) + 1) * (size - 1) / 2).astype(np.int64))
    terms = chebyshev.chebvander(np.linspace(-1, 1, size), len(nodes) - 1)
    basis = least_squares.even_basis(size, order)[0]
    return nodes, np.linalg.solve(terms[nodes].T, (basis @ terms).T).astype(np.float64)
