"""The integral of the angular velocity in TO components: what wide windows are fitted to.

A rotation vector wraps at half a turn. These angles run on through any number of turns, and their
axes are those in which a sensor's noise differs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from attitude import _progress
from attitude._math import integration, quaternions, vectors
from attitude._math.blocks import Floats, Integers, gather, spans
from attitude.history.columns import Columns
from attitude.history.least_squares import Series
from attitude.history.rates import rates_in_to
from attitude.time.counts import SECOND

_PIECE = 60_000
"""Samples fitted at a time, which bounds the memory."""
_LARGEST_BEND = 0.5
"""Radians. Where the rate changes by more than this over a step, no series for coning holds."""


class Piece(NamedTuple):
    """Some of a history's samples, with a margin on each side."""

    samples: slice
    kept: slice
    """The piece without its margins, counted from its start."""
    rates: Floats
    """Shape (3, n), in TO, from the nearest samples alone."""
    turns: Floats
    """Shape (3, n), in TO, since the sample before."""
    angles: Series

    @property
    def rows(self) -> slice:
        return slice(self.samples.start + self.kept.start, self.samples.start + self.kept.stop)


def pieces(columns: Columns, margin: int, order: int) -> Iterator[Piece]:
    """Cut a history into overlapping pieces, with rates of some order and the angles."""
    count, starts = len(columns.nanoseconds), columns.table.first
    for span in spans(count, max(_PIECE, 4 * margin)):
        _progress.report(span.start, count)
        low, high = max(span.start - margin, 0), min(span.stop + margin, count)
        first = np.append(0, starts[(starts > low) & (starts < high)] - low)
        rates, turns = np.empty((2, 3, high - low))
        for block in spans(high - low):
            sample = np.arange(low + block.start, low + block.stop)
            rates[:, block] = rates_in_to(columns, sample, order, order + 1)
            earlier = quaternions.conjugate(gather(columns.wxyz, np.maximum(sample - 1, 0)))
            change = quaternions.product(gather(columns.wxyz, sample), earlier)
            turns[:, block] = quaternions.to_rotation_vector(change)
        turns[:, first] = 0.0
        np.nan_to_num(rates, copy=False)
        times = columns.nanoseconds[low:high]
        angles = Series.of(times, _without_coning(times, first, turns, rates), first)
        yield Piece(
            slice(low, high), slice(span.start - low, span.stop - low), rates, turns, angles
        )


def _without_coning(times: Integers, first: Integers, turns: Floats, rates: Floats) -> Floats:
    """The integral of the rate over each step, which differs from the turn where the axis moves."""
    seconds = np.diff(times, prepend=times[0]) / SECOND
    seconds[first] = 0.0
    before, after = list(np.roll(rates, 1, axis=1) * seconds), list(rates * seconds)
    bends = np.array(integration.bend_of_turn(list(turns), before, after))
    earlier, later = np.roll(seconds, 1), np.roll(seconds, -1)
    # The next coefficient comes from the neighbours' bends, unless their steps are too short.
    known = (np.minimum(earlier, later) > 0.08 * seconds) & (seconds > 0)
    curvature = bends / np.where(seconds > 0, seconds, 1.0) ** 3
    scale = known * seconds**4 / np.where(known, 3 * seconds + 1.5 * (earlier + later), 1.0)
    third = (np.roll(curvature, -1, axis=1) - np.roll(curvature, 1, axis=1)) * scale
    # A short neighbour magnifies noise. Real terms fall off, one after the other.
    third *= vectors.norm(list(third)) < 0.5 * vectors.norm(list(bends))
    integrals = integration.integral_of_turn(list(turns), before, after, list(bends), list(third))
    change = [a - b for a, b in zip(after, before, strict=True)]
    holds = vectors.dot(change, change) + vectors.dot(list(bends), list(bends)) < _LARGEST_BEND**2
    return np.where(holds, integrals, turns)
