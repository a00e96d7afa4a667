"""From a history to the few thousand points that a picture of it needs."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.analysis.dropouts import dropouts
from attitude.history import coverage
from attitude.history.columns import Columns, Places
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at
from attitude.history.sampling import times_within

_COLUMNS = 2000
"""More than a picture has pixels across."""
_DRAWN_WHOLE = 20_000
"""Points that matplotlib draws at once, and that thinning to four a column would barely cut."""


class Trace(NamedTuple):
    """Where a history is drawn."""

    places: Places
    wxyz: Floats
    piece: Integers
    """Counts the gaps before each place; a line joins places of one piece only."""


def trace_of(columns: Columns) -> Trace:
    """The usable samples; and, where they are few, enough times between to show the curve."""
    nanoseconds, interval = times_within(columns, Pieces.of(columns.table))
    places = columns.places_in(interval, nanoseconds)
    wxyz = attitude_at(columns, places)
    same = interval[1:] == interval[:-1]
    broken = dropouts(nanoseconds, wxyz, same)
    broken[~same] = coverage.gap_follows(columns.table)
    piece = np.append(0, np.cumsum(broken))
    if len(nanoseconds) >= _COLUMNS or not (same & ~broken).any():
        return Trace(places, wxyz, piece)
    lengths = np.append(np.where(same & ~broken, np.diff(nanoseconds), 0), 0)
    parts = np.maximum(np.ceil(lengths / lengths.sum() * _COLUMNS).astype(np.int64), 1)
    part, owner = coverage.ranges(np.zeros_like(parts), parts)
    places = columns.places_in(
        interval[owner], nanoseconds[owner] + lengths[owner] // parts[owner] * part
    )
    return Trace(places, attitude_at(columns, places), piece[owner])


def envelope(
    x: Floats, y: Floats, piece: Integers, whole: int = _DRAWN_WHOLE, keep: Mask | None = None
) -> tuple[Integers, Integers]:
    """Choose points that draw the same picture: the ends and extremes of each narrow column.

    `x` rises. Returns their indices and their pieces; gaps narrower than a column are closed.
    Up to `whole` points are all chosen, and so are those marked in `keep`, with their gaps.
    """
    if len(x) <= whole or x[-1] == x[0]:
        return np.arange(len(x)), piece
    width = (x[-1] - x[0]) / _COLUMNS
    kept = np.zeros(len(x), np.bool_) if keep is None else keep.copy()
    visible = (np.diff(piece) != 0) & ((np.diff(x) > width) | kept[1:])
    column = ((x - x[0]) / width).astype(np.int64)
    first = np.flatnonzero(np.append(True, visible | (np.diff(column) != 0)))
    lengths = np.diff(first, append=len(x))
    kept[first] = kept[first + lengths - 1] = True
    for extreme in (np.fmin, np.fmax):
        at = np.flatnonzero(y == np.repeat(extreme.reduceat(y, first), lengths))
        kept[at[np.minimum(np.searchsorted(at, first), len(at) - 1)] if len(at) else []] = True
    chosen = np.flatnonzero(kept)
    return chosen, np.append(0, np.cumsum(visible))[chosen]


def footprint(x: Floats, y: Floats, piece: Integers) -> tuple[Integers, Integers]:
    """Choose points that draw the same picture of a path in a plane, and their pieces.

    A path that goes over the same ground again and again becomes a point in each cell it visits.
    """
    if len(x) <= _DRAWN_WHOLE:
        return np.arange(len(x)), piece
    across, up = (
        ((values - values.min()) / (np.ptp(values) or 1.0) * (_COLUMNS // 4)).astype(np.int64)
        for values in (x, y)
    )
    cell = across * _COLUMNS + up
    changes = (np.diff(cell) != 0) | (np.diff(piece) != 0)
    chosen = np.flatnonzero(np.append(True, changes) | np.append(changes, True))
    if len(chosen) <= 2 * _DRAWN_WHOLE:
        return chosen, piece[chosen]
    chosen = np.unique(cell, return_index=True)[1]
    return chosen, np.arange(len(chosen))


def with_breaks(values: Floats, piece: Integers) -> Floats:
    """Put NaN between pieces, where a plot lifts the pen."""
    return np.insert(values, np.flatnonzero(np.diff(piece)) + 1, np.nan)
