"""Samples for type 5 segments, in which SPICE joins two quaternions and their slopes by a cubic.

That cubic is in the four components, and a history's is in the turn, so the two are measured
against each other here.
"""

import numpy as np

from attitude._math import kinematics, polynomials, quaternions
from attitude._math.blocks import Floats, Integers, Mask, gather, spans
from attitude.formats.ck.sclk import SpacecraftClock
from attitude.history import refinement, sampling
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at, rate_at
from attitude.history.intervals import HERMITE, LAGRANGE
from attitude.time.counts import SECOND
from attitude.time.scales import converted

_MICROSECOND = 1000
_FINEST = 1e-13
"""Radians. Under this, what is measured is rounding."""
_MARGIN = 0.9
"""The share of the tolerance that a step may use. The rest is for the rounding of ticks."""
_MOST_PARTS = 16
"""Into which a step is cut in one round, since a large error predicts the next one poorly."""


def is_smooth(columns: Columns) -> Mask:
    """Tell which intervals are polynomials. Type 3 holds the others at least as well."""
    table = columns.table
    lasts: Mask = table.start.nanoseconds < table.stop.nanoseconds
    return np.isin(table.method_code, (HERMITE, LAGRANGE)) & lasts


def packets(wxyz: Floats, rates: Floats) -> Floats:
    """Each quaternion and its change in a second, shape (n, 8), given rates in FROM."""
    return np.column_stack([wxyz, *kinematics.quaternion_rate_from(list(wxyz.T), list(rates.T))])


def fitted(columns: Columns, chosen: Mask, clock: SpacecraftClock, tolerance: float) -> Columns:
    """Sample the chosen intervals until SPICE's cubic is within `tolerance` of them."""
    scale = columns.table.start.scale
    # A segment has only one clock rate.
    changes = converted(clock.record_starts(), "TDB", scale)
    pieces = _cut(Pieces.of(columns.table).take(chosen), changes)
    # The clock may also jump there. A sample just before keeps the jump out of a long step.
    before_jumps = converted(clock.record_stops(), "TDB", scale) - _MICROSECOND
    found = [sampling.times_within(columns, pieces), _inside(pieces, before_jumps)]
    steps = sampling.steps_between(*sampling.in_order(found))
    allowed = _MARGIN * max(tolerance, _FINEST)
    while len(steps.start):
        own = steps._replace(interval=pieces.interval[steps.interval])
        errors = [_misses(columns, own.take(rows), allowed) for rows in spans(len(own.start))]
        parts = np.ceil((np.concatenate(errors) / allowed) ** (1 / 4)).clip(1, _MOST_PARTS)
        steps, added = sampling.divided(steps, parts, sum(len(times) for times, _ in found))
        found.append(added)
    nanoseconds, piece = sampling.in_order(found)
    first = np.flatnonzero(np.diff(piece, prepend=-1))
    ones = np.ones(len(first), np.int64)
    table = sampling.table_over(nanoseconds, first, scale, HERMITE * ones, 3 * ones, ones == 1)
    wxyz, rates = _states(columns, pieces.interval[piece], nanoseconds)
    return Columns.of(nanoseconds, wxyz, rates, "from", table)


def _inside(whole: Pieces, times: Integers) -> tuple[Integers, Integers]:
    """Those of the times that lie strictly within a span, and its position."""
    span = np.searchsorted(whole.start, times) - 1
    inside = (span >= 0) & (times < whole.stop[span])
    return times[inside], span[inside]


def _cut(whole: Pieces, times: Integers) -> Pieces:
    times, span = _inside(whole, times)
    return Pieces(
        np.insert(whole.interval, span, whole.interval[span]),
        np.insert(whole.start, span + 1, times),
        np.insert(whole.stop, span, times),
    )


def _states(columns: Columns, interval: Integers, nanoseconds: Integers) -> tuple[Floats, Floats]:
    places = columns.places_in(interval, nanoseconds)
    return attitude_at(columns, places), rate_at(columns, places, "from")


def _misses(columns: Columns, steps: Pieces, tolerance: float) -> Floats:
    """The largest angle in each step between the history and a cubic through the step's ends."""
    before, after = (packets(*_states(columns, steps.interval, end)) for end in steps[1:])
    after[np.einsum("ij,ij->i", before[:, :4], after[:, :4]) < 0] *= -1

    def cubic(step: Integers, nanoseconds: Integers) -> Floats:
        ends = list(np.stack([gather(before, step), gather(after, step)], axis=1))
        nodes = np.stack([0 * step, steps.stop[step] - steps.start[step]]) / SECOND
        seconds = (nanoseconds - steps.start[step]) / SECOND
        wxyz, _ = polynomials.through(nodes, ends[:4], seconds, ends[4:])
        return np.transpose(quaternions.normalized(wxyz))

    numbered = steps._replace(interval=np.arange(len(steps.start)))
    wanted = refinement.motion_of(columns, steps.interval)
    return refinement.misses(refinement.Motion(cubic), wanted, numbered, tolerance)
