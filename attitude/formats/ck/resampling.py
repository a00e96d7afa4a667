"""Choosing the samples, and the method, with which a history follows a track.

`history.refinement` bounds only the attitude. A kernel states its rates apart from its attitude,
and they are held to a bound of their own, so the steps are cut here.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.errors import counted, warn
from attitude.formats.ck.evaluation import Evaluator
from attitude.formats.ck.segments import Interpolant
from attitude.history.columns import Columns, Places
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at, rate_at
from attitude.history.intervals import CONSTANT_RATE, HERMITE, SLERP
from attitude.history.sampling import (
    along,
    angles,
    divided,
    in_order,
    steps_between,
    table_over,
    times_within,
)
from attitude.time.counts import SECOND

_ANGLE = 2.5e-8
"""Radians allowed at the probes. The rest of 1e-7 is for the times between them."""
_RATE = 5e-8
"""Rad/s allowed at the probes; a fraction of the rate, above 1 rad/s."""
_SHORTEST = SECOND // 1000
"""No step is made shorter than this for the rate's sake, since the rate may jump."""
_PROBES = (0.2113, 0.5, 0.7887)


class Resampled(NamedTuple):
    """The samples of some spans, in order."""

    nanoseconds: Integers
    wxyz: Floats
    rates: Floats
    # The rest have a value for each span.
    lengths: Integers
    method: Integers


def sampled(evaluator: Evaluator, shown: Pieces) -> Resampled:
    """Sample spans of a track's intervals: at their ends, their nodes, and wherever else needed."""
    nanoseconds, span = times_within(evaluator.nodes, shown)
    if (repeated := (nanoseconds[1:] == nanoseconds[:-1]) & (span[1:] == span[:-1])).any():
        warn(f"left out {counted(int(repeated.sum()), 'record')} at the same time as another.")
        nanoseconds, span = (column[np.append(True, ~repeated)] for column in (nanoseconds, span))
    sampler = _Sampler(evaluator, shown)
    nanoseconds, span = in_order([(nanoseconds, span), *sampler.added_to(nanoseconds, span)])
    if (carried := sampler.method == CONSTANT_RATE).any():
        kept = ~carried[span] | (nanoseconds == shown.start[span])
        nanoseconds, span = nanoseconds[kept], span[kept]
    wxyz, rates = evaluator.at(shown.interval[span], nanoseconds)
    return Resampled(nanoseconds, wxyz, rates, np.bincount(span), sampler.method)


class _Sampler:
    """Works on steps between samples, held as `Pieces` whose `interval` indexes the spans shown."""

    def __init__(self, evaluator: Evaluator, shown: Pieces) -> None:
        self.evaluator, self.shown, self.interpolant = evaluator, shown, evaluator.track.interpolant
        self.method = np.full(len(shown.start), SLERP)

    def added_to(self, nanoseconds: Integers, span: Integers) -> list[tuple[Integers, Integers]]:
        """Settle each span's method, and return the further times that it needs, with spans."""
        doubtful = None
        if self.interpolant is Interpolant.SLERP:
            # Slerp in ticks is slerp in time, except where the clock changes its rate.
            record = np.searchsorted(
                self.evaluator.clock.record_starts(), nanoseconds, side="right"
            )
            doubtful = record[1:] > record[:-1]
        steps, added = steps_between(nanoseconds, span, doubtful), []
        if self.interpolant is Interpolant.CONSTANT_RATE:
            # Type 2 turns by its own seconds per tick, which need not be the clock's.
            self.method[:] = CONSTANT_RATE
            steps = steps.take(self._errors(steps, self._trial(steps), (0.382, 1.0))[0] > _ANGLE)
            self.method[steps.interval] = SLERP
        elif self.interpolant is not Interpolant.SLERP and self.evaluator.track.has_rates:
            self.method[:] = HERMITE
            self.method[steps.interval[self._rate_disagrees(steps)]] = SLERP
            jumps = self._rate_jumps(steps)
            steps.start[jumps] += _SHORTEST
            added.append((steps.start[jumps], steps.interval[jumps]))
        while len(steps.start):
            parts = np.concatenate([self._parts(steps.take(s)) for s in spans(len(steps.start))])
            so_far = len(nanoseconds) + sum(len(times) for times, _ in added)
            steps, more = divided(steps, np.ceil(parts), so_far)
            added.append(more)
        return added

    def _at(self, steps: Pieces, nanoseconds: Integers) -> tuple[Floats, Floats]:
        return self.evaluator.at(self.shown.interval[steps.interval], nanoseconds)

    def _trial(self, steps: Pieces) -> Columns:
        """A history in which each step is an interval of its own, with its span's method."""
        ends = np.column_stack([steps.start, steps.stop]).reshape(-1)
        wxyz, rates = self.evaluator.at(self.shown.interval[steps.interval].repeat(2), ends)
        method, first = self.method[steps.interval], np.arange(0, len(ends), 2)
        degree, has_rates = np.where(method == HERMITE, 3, 1), np.ones(len(first), np.bool_)
        table = table_over(ends, first, "TDB", method, degree, has_rates)
        return Columns.of(ends, wxyz, rates, "from", table)

    def _errors(self, steps: Pieces, trial: Columns, fractions: Iterable[float]) -> Floats:
        """The trial's worst errors of angle and of rate in each step, shape (2, n)."""
        worst, each = np.zeros((2, len(steps.start))), np.arange(len(steps.start))
        for fraction in fractions:
            times = along(steps, fraction)
            wxyz, rates = self._at(steps, times)
            places = Places(times, each, 2 * each)
            angle = angles(attitude_at(trial, places, trial=True), wxyz)
            rate = np.linalg.norm(rate_at(trial, places, "from") - rates, axis=1)
            worst = np.maximum(worst, [angle, rate / np.linalg.norm(rates, axis=1).clip(1)])
        return worst

    def _rate_disagrees(self, steps: Pieces) -> Mask:
        """Hermite takes the rate for the attitude's slope. Slerp keeps the two apart."""
        interval = self.shown.interval[steps.interval]
        mismatches = [self.evaluator.rate_mismatch(interval, along(steps, f)) for f in _PROBES]
        agrees: Mask = np.max(mismatches, axis=0) < 0.4 * _RATE
        return ~agrees

    def _rate_jumps(self, steps: Pieces) -> Mask:
        """Lagrange's window moves on at each node. One sample just after it takes up the jump."""
        if self.interpolant is not Interpolant.LAGRANGE:
            return np.zeros(len(steps.start), np.bool_)
        before, after = (self._at(steps, steps.start + offset)[1] for offset in (0, 1))
        jump = np.linalg.norm(after - before, axis=1)
        harmless = jump * (_SHORTEST / SECOND) < _ANGLE
        jumps: Mask = (jump > 0.4 * _RATE) & harmless & (steps.stop - steps.start > 4 * _SHORTEST)
        record_starts = self.evaluator.clock.record_starts()
        records = (np.searchsorted(record_starts, steps.start + x) for x in (0, _SHORTEST + 1))
        return jumps & np.equal(*records)

    def _parts(self, steps: Pieces) -> Floats:
        """Into how many parts each step should be cut; 1 or less if it is good as it is."""
        trial = self._trial(steps)
        angle_error, rate_error = self._errors(steps, trial, _PROBES)
        speed = angles(trial.wxyz[::2], trial.wxyz[1::2]) * SECOND / (steps.stop - steps.start)
        smooth = self.method[steps.interval] == HERMITE
        # Times are whole nanoseconds, which limits how well a very fast turn can be followed.
        excess = angle_error / (_ANGLE + 2e-9 * speed)
        if self.interpolant in (Interpolant.SLERP, Interpolant.CONSTANT_RATE):
            # Slerp is exact on each side of a change in the clock, for less than half a turn.
            parts: Floats = np.minimum(excess, 2.0)
            if self.interpolant is Interpolant.CONSTANT_RATE:
                interval = self.shown.interval[steps.interval]
                parts = np.maximum(parts, self.evaluator.turn_angle(interval, *steps[1:]) / 2.0)
            return parts
        parts = np.where(excess > 1, 1.05 * excess ** np.where(smooth, 1 / 4, 1 / 2), 1.0)
        if self.evaluator.track.has_rates:
            for_rate = (rate_error / _RATE) ** np.where(smooth, 1 / 3, 1 / 2)
            parts = np.maximum(parts, np.minimum(for_rate, (steps.stop - steps.start) // _SHORTEST))
        return np.minimum(parts, 16.0)
