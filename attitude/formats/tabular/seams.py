"""The intervals of a table that is several files joined end to end."""

from collections.abc import Sequence

import attrs
import numpy as np

from attitude._math.blocks import Integers
from attitude.advice import keyword
from attitude.errors import counted, warn
from attitude.formats.cleaning import Records
from attitude.time.counts import seconds_between

_MISSED_SAMPLE = 1.5
"""Halfway between the usual step and one that lacks a sample."""
_USUAL = 0.9
"""The quantile of steps that is usual: above jitter, and below the odd dropout."""


def renumbered(rows: Records, seams: Sequence[int]) -> Records:
    """Number the files' own intervals as one series in order of time. Those that overlap merge."""
    if rows.intervals is None or not (len(seams) and len(rows.positions)):
        return rows
    file = np.searchsorted(seams, rows.positions, side="right")
    _, own = np.unique(rows.intervals, return_inverse=True)
    _, first, piece = np.unique(file * len(own) + own, return_index=True, return_inverse=True)
    start, stop = rows.nanoseconds[first], rows.nanoseconds[first]
    np.minimum.at(start, piece, rows.nanoseconds)
    np.maximum.at(stop, piece, rows.nanoseconds)
    order = np.lexsort([stop, start])
    start, stop, reach = start[order], stop[order], np.maximum.accumulate(stop[order])
    is_repeat = (start[1:] == start[:-1]) & (stop[1:] == stop[:-1])
    numbers = np.empty(len(order))
    numbers[order] = np.append(0, np.cumsum((start[1:] >= reach[:-1]) & ~is_repeat))
    return attrs.evolve(rows, intervals=numbers[piece])


def with_gaps(rows: Records, seams: Sequence[int], breaks: Integers) -> Integers:
    """Add a break wherever one file does not carry on from another at the usual step."""
    if rows.intervals is not None or not len(seams):
        return breaks
    steps = seconds_between(rows.nanoseconds[:-1], rows.nanoseconds[1:])
    crosses = np.diff(np.searchsorted(seams, rows.positions, side="right")) != 0
    is_open = np.ones(len(steps), np.bool_)
    is_open[breaks - 1] = False
    if not len(within := steps[is_open & ~crosses]):
        return breaks
    usual = np.quantile(within, _USUAL, method="lower")
    if len(gaps := np.flatnonzero(is_open & crosses & (steps > _MISSED_SAMPLE * usual))):
        warn(
            f"found {counted(len(gaps), 'gap')} between joined files, the longest "
            f"{steps[gaps].max():.6g} s. Each starts a new interval, unless "
            + keyword("max_gap")
            + " allows so long a step."
        )
    return np.union1d(breaks, gaps + 1)
