"""A history's stored rates beside those that its attitude implies, under any reading of either."""

import functools
import math

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, Mask, gather, spans
from attitude.analysis.calibration import ORDINARY_LAG, Pair
from attitude.analysis.corrections import Correction
from attitude.analysis.matching import Matcher, over_steps
from attitude.analysis.steps import TINY, Steps, lengths_of, typical, without_outliers
from attitude.history.columns import Columns
from attitude.time.counts import SECOND

AS_STATED = Correction("", "")

_CURVATURE = 1 / 6
"""The mean of a step's two ends misses by a twelfth of the second difference; this is twice it."""
_FITTED_GROUPS = 6000
"""Evenly spread groups on which causes are fitted; they fix a number to 1% of the noise."""
_LOST_SHARE = 0.1
"""The share of a delayed group that may fall in a gap, which moves its middle by half as much."""
_WILD = 10.0
"""A group this many times the five around it holds a glitch, and would pull a fit off."""


class Evidence:
    """Mean rates over groups of the steps after the `usable` samples, in the stored frame."""

    def __init__(self, columns: Columns, usable: Mask) -> None:
        assert columns.rates is not None
        self.columns, self.rates, self.side = columns, columns.rates, columns.rates_side
        self.steps = steps = Steps.of(columns.nanoseconds, usable)
        derived, stored = steps.mean_rates(columns.wxyz, self.side), over_steps(steps, self.rates)
        self.matcher = matcher = Matcher(steps, derived, stored)
        self.derived, self.stored = matcher.averaged(derived), matcher.averaged(stored)
        self.motion, self.speed = (typical(lengths_of(x)) for x in (self.derived, self.stored))
        del derived
        self.step = float(np.median(steps.seconds))
        self.turn = float(np.median(lengths_of(self.rates.T)[steps.sample])) * self.step
        """Radians that the stored rates claim for a usual step."""
        sampled = matcher.averaged(_as_sampled(stored, steps.seconds))
        self.error_sizes = lengths_of(self.derived - sampled)
        self.misfit = typical(self.error_sizes)
        probes = np.arange(0, len(matcher.first), -(-len(matcher.first) // _FITTED_GROUPS))
        sizes = (self.error_sizes + lengths_of(self.stored))[probes]
        self.probes = probes[sizes <= _WILD * np.maximum(without_outliers(sizes), np.median(sizes))]
        """The groups on which causes are fitted."""
        self._sampled = sampled[:, self.probes]
        del sampled

        change = np.empty_like(stored)
        for row, column in zip(change, self.rates.T, strict=True):
            np.subtract(column[steps.sample + 1], column[steps.sample], out=row)
        self.sampling = self._sampling_share(stored, change) * self.motion
        """Rad/s by which motion between the samples may part the two."""
        change = matcher.averaged(change)
        self._change = change[:, self.probes]
        leeway = ORDINARY_LAG * lengths_of(change)
        del change
        self.excess = np.maximum(self.error_sizes - leeway, 0.0)
        """The misfit of each group beyond what any timing of the rates within a step excuses."""

    def _sampling_share(self, stored: Floats, change: Floats) -> float:
        sizes, last = np.empty(change.shape[1]), change.shape[1] - 1
        for span in spans(len(sizes)):
            step, own = np.arange(span.start, span.stop), change[:, span]
            before, after = (change[:, np.clip(step + i, 0, last)] for i in (-1, 1))
            bend = 0.5 * (lengths_of(own - before) + lengths_of(after - own))
            coning = lengths_of(np.cross(stored[:, span], own, axis=0)) * self.steps.seconds[span]
            # In the wrong unit, the rates would overstate the coning.
            sizes[span] = bend + coning * min(self.motion / max(self.speed, TINY), 1.0)
        return _CURVATURE * typical(self.matcher.averaged(sizes)) / max(self.speed, TINY)

    @functools.cached_property
    def plain(self) -> Pair:
        """The two as they stand."""
        return self.pair(AS_STATED, self.derived)

    @property
    def stated(self) -> Pair:
        """The same, with whole turns that the samples hide taken out of the stored rates."""
        return self.plain._replace(stored=self._sampled)

    def implied(self, reading: Correction) -> Floats:
        """The rates of the attitude in every group, under a reading of style and frame."""
        if not reading.styles and not reading.rates_frame:
            return self.derived
        side = reading.rates_frame or self.side
        return self.matcher.averaged(self.steps.mean_rates(self.columns.wxyz, side, reading.reread))

    def pair(self, reading: Correction, implied: Floats) -> Pair:
        """The groups that are probed, under a reading and the rates that it implies."""
        probes, factor = self.probes, reading.factor
        axes = np.repeat(np.eye(3)[:, :, None], len(probes), axis=2)
        if (reading.rates_frame or self.side) == "from":
            axes = np.array([self._in_from(reading, axis)[:, probes] for axis in np.eye(3)])
        stored, seconds = factor * self.stored[:, probes], self.matcher.seconds[probes]
        return Pair(implied[:, probes], stored, factor * self._change, axes, seconds)

    def _in_from(self, reading: Correction, axis: Floats) -> Floats:
        means = np.zeros((3, len(self.steps.sample)))
        for span in spans(means.shape[1]):
            for end in (0, 1):
                wxyz = reading.reread(gather(self.columns.wxyz, self.steps.sample[span] + end))
                means[:, span] += quaternions.rotate_back(wxyz, list(0.5 * axis))
        return self.matcher.averaged(means)

    def delayed(self, lag: float) -> tuple[Floats, Mask]:
        """The stored rates `lag` seconds after each probed group, and where there are any."""
        elapsed, turned, ends = self._integral
        clock, closed, on_clock = self._clock
        start, stop = np.interp(on_clock + lag, clock, closed)
        held = abs((stop - start) / (ends[1] - ends[0]) - 1) < _LOST_SHARE
        held &= (on_clock[0] + lag >= 0) & (on_clock[1] + lag <= clock[-1])
        means = [np.interp(stop, elapsed, row) - np.interp(start, elapsed, row) for row in turned]
        return np.array(means) / np.where(held, stop - start, 1.0), held

    @functools.cached_property
    def _clock(self) -> tuple[Floats, Floats, Floats]:
        """The ends of the runs of steps, on the clock and with gaps closed up; and the groups'."""
        sample, elapsed, counts = self.steps.sample, self._integral[0], self.columns.nanoseconds

        def on_clock(first: Integers, end: Integers) -> Floats:
            ends = np.array([sample[first], sample[end - 1] + 1])
            return np.asarray((counts[ends] - counts[sample[0]]) / SECOND)

        runs, edges = self.steps.first, np.append(self.matcher.first, len(sample))
        groups = on_clock(edges[self.probes], edges[self.probes + 1])
        return on_clock(runs[:-1], runs[1:]).T.ravel(), np.repeat(elapsed[runs], 2)[1:-1], groups

    @functools.cached_property
    def _integral(self) -> tuple[Floats, Floats, Floats]:
        # Gaps are closed up; `_clock` tells where.
        steps = self.steps
        elapsed = np.append(0.0, np.cumsum(steps.seconds))
        turned = np.zeros((3, len(elapsed)))
        for row, column in zip(turned, self.rates.T, strict=True):
            for ends in (column, column[1:]):
                row[1:] += ends[steps.sample]
            row[1:] *= 0.5 * self.matcher.weights
            np.cumsum(row, out=row)
        edges = np.append(self.matcher.first, len(steps.sample))
        return elapsed, turned, elapsed[edges[[self.probes, self.probes + 1]]]


def _as_sampled(rates: Floats, seconds: Floats) -> Floats:
    """What samples would show of steady rates: a turn past half a circle looks shorter."""
    turn = lengths_of(rates) * seconds
    fast = np.flatnonzero(turn > math.pi)
    if len(fast):
        rates = rates.copy()
        rates[:, fast] *= 1 - math.tau * np.rint(turn[fast] / math.tau) / turn[fast]
    return rates
