"""Choosing the samples, and the method, with which a history follows a track."""

from typing import NamedTuple

import numpy as np

from attitude._math import kinematics, polynomials, quaternions
from attitude._math.blocks import Floats, Integers, Mask, run, spans
from attitude.errors import counted, warn
from attitude.formats.ck.evaluation import Evaluator
from attitude.formats.ck.segments import Interpolant
from attitude.history.coverage import Spans
from attitude.history.intervals import CONSTANT_RATE, HERMITE, SLERP
from attitude.history.sampling import along, angles, divided, times_within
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


def sampled(evaluator: Evaluator, shown: Spans) -> Resampled:
    """Sample spans of a track's intervals: at their ends, their nodes, and wherever else needed."""
    nanoseconds, span = times_within(evaluator.nodes, shown)
    if (repeated := (nanoseconds[1:] == nanoseconds[:-1]) & (span[1:] == span[:-1])).any():
        warn(f"left out {counted(int(repeated.sum()), 'record')} at the same time as another.")
        nanoseconds, span = (column[np.append(True, ~repeated)] for column in (nanoseconds, span))
    sampler = _Sampler(evaluator, shown)
    if added := sampler.added_to(nanoseconds, span):
        nanoseconds, span = map(np.concatenate, zip((nanoseconds, span), *added, strict=True))
        order = np.lexsort((nanoseconds, span))
        nanoseconds, span = nanoseconds[order], span[order]
    if (carried := sampler.method == CONSTANT_RATE).any():
        kept = ~carried[span] | (nanoseconds == shown.start[span])
        nanoseconds, span = nanoseconds[kept], span[kept]
    wxyz, rates = evaluator.at(shown.interval[span], nanoseconds)
    return Resampled(nanoseconds, wxyz, rates, np.bincount(span), sampler.method)


class _Sampler:
    """Works on steps between samples, held as `Spans` whose `interval` indexes the spans shown."""

    def __init__(self, evaluator: Evaluator, shown: Spans) -> None:
        self.evaluator, self.shown, self.interpolant = evaluator, shown, evaluator.track.interpolant
        self.method = np.full(len(shown.start), SLERP)

    def added_to(self, nanoseconds: Integers, span: Integers) -> list[tuple[Integers, Integers]]:
        """Settle each span's method, and return the further times that it needs, with spans."""
        steps = Spans(span[1:], nanoseconds[:-1], nanoseconds[1:])
        doubtful = span[1:] == span[:-1]
        if self.interpolant is Interpolant.SLERP:
            # Slerp in ticks is slerp in time, except where the clock changes its rate.
            record = np.searchsorted(
                self.evaluator.clock.record_starts(), nanoseconds, side="right"
            )
            doubtful &= record[1:] > record[:-1]
        steps, added = steps.take(doubtful), []
        if self.interpolant is Interpolant.CONSTANT_RATE:
            steps = steps.take(self._drifts(steps))
            self.method[:] = CONSTANT_RATE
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
        return [pair for pair in added if len(pair[0])]

    def _at(self, steps: Spans, nanoseconds: Integers) -> tuple[Floats, Floats]:
        return self.evaluator.at(self.shown.interval[steps.interval], nanoseconds)

    def _drifts(self, steps: Spans) -> Mask:
        """Type 2 turns by its own seconds per tick, which need not be the clock's."""
        wxyz, rates = self._at(steps, steps.start)
        drifts = np.zeros(len(wxyz), np.bool_)
        for nanoseconds in (along(steps, 0.382), steps.stop):
            turn = rates * ((nanoseconds - steps.start) / SECOND)[:, None]
            carried = run(quaternions.turned, wxyz, turn, width=4)
            drifts |= angles(carried, self._at(steps, nanoseconds)[0]) > _ANGLE
        return drifts

    def _rate_disagrees(self, steps: Spans) -> Mask:
        """Hermite takes the rate for the attitude's slope. Slerp keeps the two apart."""
        interval = self.shown.interval[steps.interval]
        mismatches = [self.evaluator.rate_mismatch(interval, along(steps, f)) for f in _PROBES]
        agrees: Mask = np.max(mismatches, axis=0) < 0.4 * _RATE
        return ~agrees

    def _rate_jumps(self, steps: Spans) -> Mask:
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

    def _parts(self, steps: Spans) -> Floats:
        """Into how many parts each step should be cut; 1 or less if it is good as it is."""
        (q0, w0), (q1, w1) = self._at(steps, steps.start), self._at(steps, steps.stop)
        seconds = (steps.stop - steps.start) / SECOND
        smooth = self.method[steps.interval] == HERMITE
        angle_error, rate_error = np.zeros((2, len(seconds)))
        for fraction in _PROBES:
            nanoseconds = along(steps, fraction)
            since = (nanoseconds - steps.start) / SECOND
            reached = (since / seconds)[:, None]
            q, w = run(quaternions.slerp, q0, q1, reached, width=4), w0 + reached * (w1 - w0)
            if smooth.any():
                q[smooth], w[smooth] = _hermite(
                    *(x[smooth] for x in (q0, w0, q1, w1, seconds, since))
                )
            true_q, true_w = self._at(steps, nanoseconds)
            angle_error = np.maximum(angle_error, angles(q, true_q))
            size = np.maximum(np.linalg.norm(true_w, axis=1), 1.0)
            rate_error = np.maximum(rate_error, np.linalg.norm(w - true_w, axis=1) / size)
        # Times are whole nanoseconds, which limits how well a very fast turn can be followed.
        excess = angle_error / (_ANGLE + 2e-9 * angles(q0, q1) / seconds)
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


def _hermite(
    q0: Floats, w0: Floats, q1: Floats, w1: Floats, seconds: Floats, since: Floats
) -> tuple[Floats, Floats]:
    """The attitude and rate that a history gives in a step of a cubic Hermite interval."""
    zero = np.zeros_like(seconds)
    turns = [np.stack([zero, c]) for c in quaternions.turn_between(list(q0.T), list(q1.T))]
    slopes = kinematics.turn_rate(turns, list(np.stack([w0.T, w1.T], axis=1)))
    turn, slope = polynomials.through(np.stack([zero, seconds]), turns, since, slopes)
    rate = kinematics.rate_of_turn(turn, slope)
    return np.transpose(quaternions.turned(list(q0.T), turn)), np.transpose(rate)
