"""Steps in the angular velocity where two intervals meet, which no spacecraft can fly."""

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, run
from attitude.analysis.findings import Group
from attitude.history import coverage
from attitude.history.columns import Columns
from attitude.history.interpolation import rate_at
from attitude.history.intervals import CONSTANT_RATE
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

_SMALLEST = 1e-6
"""Rad/s, 0.2 arcsec/s: five times the Sun's apparent motion, and under any control's deadband."""
_NEAR = np.arange(7)
"""Steps on each side of a seam that show how well the rates there are known."""
_CLEAR = 10.0
"""Times the usual misfit. White noise makes a step of twice that misfit."""
_CLEAR_IF_DERIVED = 30.0
"""Times the largest misfit. A rate derived at an end has ten times the noise of a misfit."""
_FEWEST_TO_DERIVE = 6
"""Samples. Through fewer, a polynomial is exact and its noise cannot be told."""
_FEWEST_PIECES = 30
"""So many seams between intervals of one step are a way of sampling, and no plan."""
_ADVICE = (
    "The angular velocity changes at once where two intervals meet, which no spacecraft can fly. "
    "In a plan, join them by a slew that matches the rates at both ends. In measured data, check "
    "that they come from one solution."
)


def rate_steps(columns: Columns, jumps: Group) -> Group:
    """Find them in a history without padding, except where the attitude `jumps` as well."""
    table = columns.table
    # Carrying each sample forward makes the rate step by design.
    carried = table.method_code == CONSTANT_RATE
    meets = ~coverage.gap_follows(table) & ~(carried[1:] & carried[:-1])
    meets &= ~np.isin(table.start.nanoseconds[1:], jumps.start.nanoseconds)
    later = np.flatnonzero(meets) + 1
    after = table.first[later]
    sizes = np.linalg.norm(_rates(columns, after) - _rates(columns, after - 1), axis=1)
    pieces = (table.count[later - 1] <= 2) & (table.count[later] <= 2) & ~np.isnan(sizes)
    limit = np.full(len(sizes), _SMALLEST)
    if np.count_nonzero(pieces) >= _FEWEST_PIECES:
        limit[pieces] += _CLEAR * np.quantile(sizes[pieces], 0.75)
    later, after, sizes = (values[sizes > limit] for values in (later, after, sizes))
    doubt = np.maximum(
        _doubt(columns, later - 1, after[:, None] - 2 - _NEAR),
        _doubt(columns, later, after[:, None] + _NEAR),
    )
    times = wrap_time(columns.nanoseconds[after[sizes > doubt]], table.start.scale)
    return Group("rate_step", times, times, sizes[sizes > doubt], _ADVICE)


def _rates(columns: Columns, samples: Integers) -> Floats:
    return rate_at(columns, columns.places_of(samples), "from", stored_first=True)


def _doubt(columns: Columns, interval: Integers, steps: Integers) -> Floats:
    """The step that noise or coarse sampling could make, by how the rates fit the attitude."""
    table = columns.table
    first, count = table.first[interval, None], table.count[interval, None]
    before = (first + (steps - first) % np.maximum(count - 1, 1)).ravel()
    after = before + np.broadcast_to(count > 1, steps.shape).ravel()
    seconds = (
        np.maximum(columns.nanoseconds[after] - columns.nanoseconds[before], 1)[:, None] / SECOND
    )
    mean = (_rates(columns, before) + _rates(columns, after)) / 2
    turn = run(quaternions.turn_between, columns.wxyz[before], columns.wxyz[after], width=3)
    misfits = np.linalg.norm(turn / seconds - mean, axis=1).reshape(steps.shape)
    still = ~turn.reshape(*steps.shape, 3).any(axis=(1, 2))
    known = still | (table.count[interval] >= _FEWEST_TO_DERIVE)
    derived = np.where(known, _CLEAR_IF_DERIVED * misfits.max(axis=1), np.inf)
    return np.where(table.has_rates[interval], _CLEAR * np.median(misfits, axis=1), derived)
