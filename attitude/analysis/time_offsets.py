"""By how much one history's time tags are late against another's, beside any misalignment."""

import numpy as np

from attitude._math import fitting, quaternions
from attitude._math.blocks import Components, Floats, Integers, run
from attitude.history.columns import Columns
from attitude.history.interpolation import attitude_at
from attitude.time.counts import SECOND

_TIMES = 8000
"""Times that are fitted: a slew of one minute in a day still holds five."""
_FEWEST_TIMES = 8
"""With fewer, an offset and a turn would fit almost anything."""
_WIDEST = 1 / 6
"""The share of the common time up to which rates are averaged, to rise above their noise."""
_CORRELATED = 0.7
"""The correlation of the two histories' varying rates from which they show one motion."""
_VARIES = 1e-6
"""The share of itself by which a rate must vary; rounding makes less."""
_ITERATIONS = 12
"""Newton's method needs about four from an offset as long as the motion's own time scale."""
_SETTLED = 1e-7
"""Seconds, or the share of the offset, within which it has converged."""
_INDEPENDENT = 25
"""The most errors that count as independent, since those of pointing drift slowly."""
_SHARE_OF_OFFSET, _SHARE_OF_STEP = 0.2, 0.5
"""An offset is given if it is known to this share of itself, or of a step between samples."""
_AS_GOOD = 2.0
"""A turn of the FROM frame that leaves up to this many times as much cannot be told from it."""


def time_offset(a: Columns, b: Columns, counts: Integers) -> tuple[float | None, float]:
    """Fit b(t) = m a(t - offset) at times that both cover; also return the offset's uncertainty.

    None if the motion cannot show it, as at a steady rate, where a misalignment does the same.
    """
    if len(counts) < _FEWEST_TIMES:
        return None, 0.0
    step = min(_usual_step(a), _usual_step(b))
    counts = counts[:: -(-len(counts) // _TIMES)]
    reach = max(step, 1)
    while reach <= _WIDEST * (counts[-1] - counts[0]):
        if found := _fitted(a, b, counts, reach):
            offset, doubt = found
            if doubt < max(_SHARE_OF_OFFSET * abs(offset), _SHARE_OF_STEP * step / SECOND):
                return found
        reach *= 4
    return None, 0.0


def _fitted(a: Columns, b: Columns, counts: Integers, reach: int) -> tuple[float, float] | None:
    """The offset and its uncertainty, from rates that are means over `reach` either way."""
    theirs, their_rates = _attitude(b, counts), _rates(b, counts, reach)
    offset, rates = 0.0, _rates(a, counts, reach)
    for _ in range(_ITERATIONS):
        ours = _attitude(a, counts - round(offset * SECOND))
        held = np.isfinite(ours[:, 0] + theirs[:, 0] + rates[:, 0] + their_rates[:, 0])
        if np.count_nonzero(held) < _FEWEST_TIMES:
            return None
        turn, errors = _beside_a_turn(run(_in_to, ours[held], theirs[held], width=4))
        own = _centred(rates[held])
        # The other history's rates weigh the errors, since their noise is not that of `own`.
        other = _centred(run(quaternions.rotate_back, turn, their_rates[held], width=3))
        overlap, power = np.sum(own * other), np.linalg.norm(own) * np.linalg.norm(other)
        if overlap <= max(_CORRELATED * power, _VARIES**2 * np.sum(rates[held] ** 2)):
            return None
        change = -float(np.sum(other * errors) / overlap)
        offset += change
        if abs(offset) * SECOND > counts[-1] - counts[0]:
            return None
        if abs(change) < _SETTLED * max(abs(offset), 1.0):
            break
        if abs(change) * SECOND > reach:
            rates = _rates(a, counts - round(offset * SECOND), reach)
    left = np.linalg.norm(errors)
    doubt = float(left / np.sqrt(overlap * min(len(errors), _INDEPENDENT))) + abs(change)
    if abs(offset) * np.sqrt(overlap) > _AS_GOOD * left and abs(offset) > _SETTLED:
        # In a steady precession, a turn of the FROM frame does the same as an offset.
        unshifted = run(quaternions.difference, _attitude(a, counts[held]), theirs[held], width=4)
        if np.linalg.norm(_beside_a_turn(unshifted)[1]) <= _AS_GOOD * left:
            return None
    return offset, doubt


def _usual_step(columns: Columns) -> int:
    return (
        int(np.median(np.diff(columns.nanoseconds[:_TIMES]))) if len(columns.nanoseconds) > 1 else 0
    )


def _attitude(columns: Columns, counts: Integers) -> Floats:
    """NaN where there is none."""
    interval, covered = columns.interval_of(counts)
    wxyz = np.full((len(counts), 4), np.nan)
    if covered.any():
        wxyz[covered] = attitude_at(columns, columns.places_in(interval[covered], counts[covered]))
    return wxyz


def _rates(columns: Columns, counts: Integers, reach: int) -> Floats:
    before, after = _attitude(columns, counts - reach), _attitude(columns, counts + reach)
    held = np.isfinite(before[:, 0] + after[:, 0])
    rates = np.full((len(counts), 3), np.nan)
    rates[held] = run(_turn_in_to, before[held], after[held], width=3) * (SECOND / (2 * reach))
    return rates


def _turn_in_to(before: Components, after: Components) -> Components:
    return quaternions.rotate(before, quaternions.turn_between(before, after))


def _in_to(ours: Components, theirs: Components) -> Components:
    return quaternions.product(theirs, quaternions.conjugate(ours))


def _beside_a_turn(offsets: Floats) -> tuple[Floats, Floats]:
    """The mean of some quaternions, and the rotation vectors that are left after it."""
    turn = np.array(fitting.mean(offsets, np.ones(len(offsets)))[0])
    left = run(quaternions.difference, turn, offsets, width=4)
    return turn, run(quaternions.to_rotation_vector, left, width=3)


def _centred(rates: Floats) -> Floats:
    return np.asarray(rates - rates.mean(axis=0))
