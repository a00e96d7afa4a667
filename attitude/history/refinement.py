"""Measuring a history against the motion that it should follow, and refining it until it does.

A `Motion` is any attitude that can be evaluated at any time. `misses` and `farthest` measure,
`refined` samples a motion to a tolerance, and `followed` changes a draft no more than it must.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Components, Floats, Integers, Mask, run, spans
from attitude._values import replaced
from attitude.errors import warn
from attitude.geometry.frames import Side
from attitude.history import probing, sampling, windows
from attitude.history.columns import Columns, Places
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at, rate_at
from attitude.history.intervals import (
    CONSTANT_RATE,
    DEGREES,
    HERMITE,
    LAGRANGE,
    SLERP,
    with_methods,
)
from attitude.history.probing import Function, Peak
from attitude.history.sampling import along, steps_between
from attitude.time.counts import SECOND

TOLERANCE = 1e-5
"""Radians, 2 arcsec: the bound of operations that take none. It is about a star tracker's noise."""
_FINEST = 1e-13
"""Radians. Under this, what is measured is rounding, and cutting steps would never end."""
_TURN_ROUNDING = 2e-15
"""The same for each radian of a step that sweeps through many turns."""
_MARGIN = 0.9
"""The share of the tolerance that a new step may use by estimate."""
_JUMP = 0.05
"""The share of the tolerance past which a jump ends an interval; a smaller one is smoothed over."""
_WIDEST_SWEEP = 3.0
"""Radians in a step. Past half a turn, two samples do not show which way the body went."""
_MOST_PARTS = 64
"""Into which a step is cut in one round, since a large error predicts the next one poorly."""
_SCOUT_STRIDE = 61
"""One step in this many is measured first. A prime, so as not to keep time with a pattern."""
_METHODS = [
    (method, degree)
    for method in (SLERP, CONSTANT_RATE, HERMITE, LAGRANGE)
    for degree in DEGREES[method]
    if (method, degree) != (LAGRANGE, 1)
]
"""What is tried on a draft's own times, simplest first."""


class Motion(NamedTuple):
    """An attitude as a function of time, over numbered spans that nothing is interpolated across.

    Steps are given as `Pieces` whose `interval` is the number of the span that they lie in.
    """

    attitude: Function
    """Unit SPICE quaternions, shape (n, 4)."""
    rate: Function | None = None
    """Rad/s, shape (n, 3); NaN in a span that has none."""
    side: Side = "from"
    """The frame of the rate's components."""
    sweep: Callable[[Pieces], Floats] | None = None
    """Radians turned in each step, whole turns included, by whatever moves fastest: a spin, or the
    phase of a wobble. By default it comes from `rate`."""
    jump: Callable[[Pieces], Floats] | None = None
    """Radians by which the attitude jumps at the stop of each step, if it ever does."""

    def swept(self, steps: Pieces) -> Floats:
        if self.sweep is not None:
            return self.sweep(steps)
        if self.rate is None or not len(steps.start):
            return np.zeros(len(steps.start))
        rates = [self.rate(steps.interval, along(steps, f)) for f in probing.PROBES]
        speed: Floats = np.nan_to_num(np.linalg.norm(rates, axis=2).max(axis=0))
        return speed * ((steps.stop - steps.start) / SECOND)


def motion_of(columns: Columns, interval: Integers | None = None) -> Motion:
    """A history's motion. Span i is its interval i, or else `interval[i]`.

    No step may have one of the history's samples inside it.
    """
    table = columns.table

    def places(span: Integers, nanoseconds: Integers) -> Places:
        own = span if interval is None else interval[span]
        inside = np.clip(nanoseconds, table.start.nanoseconds[own], table.stop.nanoseconds[own])
        return columns.places_in(own, inside)

    def sweep(steps: Pieces) -> Floats:
        speed = sampling.speeds(columns, places(steps.interval, steps.start))
        return speed * ((steps.stop - steps.start) / SECOND)

    return Motion(
        lambda span, nanoseconds: attitude_at(columns, places(span, nanoseconds), trial=True),
        lambda *when: rate_at(columns, places(*when), columns.rates_side, stored_first=True),
        columns.rates_side,
        sweep,
        (lambda steps: sampling.jumps(columns, places(steps.interval, steps.stop)))
        if (table.method_code == CONSTANT_RATE).any()
        else None,
    )


def misses(one: Motion, other: Motion, steps: Pieces, tolerance: float) -> Floats:
    """The largest angle between two motions in each step; exact where it is near `tolerance`."""
    steps, sweep = _measurable(one, other, steps)
    return probing.largest(difference(one, other), steps, sweep, tolerance)


def farthest(one: Motion, other: Motion, steps: Pieces, floor: float) -> Peak | None:
    """The largest angle between two motions in any of the steps, if it is above `floor`."""
    return probing.peak(difference(one, other), *_measurable(one, other, steps), floor)


def difference(one: Motion, other: Motion) -> Function:
    """The turn from one motion to the other, as rotation vectors in TO components."""
    return lambda *when: run(
        _turn, one.attitude(*when), other.attitude(*when), width=3, planar=True
    )


def slerp_bound(error: Floats, turn: Floats) -> Floats:
    """The most by which two slerps differ in a step, given the larger `error` at its two ends.

    Great circles that are a given distance apart at both ends bulge by the secant of half their
    arc, and a quaternion's arc is half the turn. Wide steps may go opposite ways round.
    """
    widest = turn + 2 * error
    return np.where(widest < 2.0, error / np.cos(np.minimum(widest, 2.0) / 4), np.inf)


def followed(
    motion: Motion, draft: Columns, tolerance: float, doubtful: Mask | None = None
) -> Columns:
    """Bring each interval of a draft, which has no padding, within `tolerance` of a motion's span.

    An interval that is within it stays as it is. Otherwise it takes the motion's rates, and the
    first method that will do on its own times; failing that, it gains samples. `doubtful` tells
    which samples open a step that needs measuring, if not all do.
    """
    if doubtful is not None and not doubtful.any():
        return draft
    tolerance = _attainable(tolerance)
    steps = steps_between(draft.nanoseconds, sampling.interval_of_samples(draft.table), doubtful)
    witnesses = _worst_misses(motion, draft, steps, tolerance)
    if not len(witnesses.start):
        return draft
    failing = np.zeros(len(draft.table), np.bool_)
    failing[witnesses.interval] = True
    draft = with_rates(draft, motion, failing)
    span = sampling.interval_of_samples(draft.table)
    steps = steps_between(draft.nanoseconds, span)
    for method, degree in _METHODS:
        trial = replaced(draft, table=with_methods(draft.table, method, degree))
        hopeful = failing & (draft.table.has_rates | (method in (SLERP, LAGRANGE)))
        # Most methods fail at once where the others did, which spares measuring the rest.
        suspects = witnesses.take(hopeful[witnesses.interval])
        error = difference(motion_of(trial), motion)(
            suspects.interval, along(suspects, probing.ODD_PROBE)
        )
        hopeful[suspects.interval[~(np.linalg.norm(error, axis=1) <= tolerance)]] = False
        if hopeful.any():
            failed = _worst_misses(motion, trial, steps.take(hopeful[steps.interval]), tolerance)
            witnesses = Pieces(*map(np.concatenate, zip(witnesses, failed, strict=True)))
            hopeful[failed.interval] = False
            draft = sampling.with_method_where(draft, hopeful, method, degree)
            failing &= ~hopeful
    if not failing.any():
        return draft
    rows, kept = failing[span], np.flatnonzero(~failing)
    new = refined(motion, draft.nanoseconds[rows], span[rows], draft.table.start.scale, tolerance)
    return windows.spliced((windows.whole_intervals(draft, kept), kept), new)


def refined(
    motion: Motion,
    nanoseconds: Integers,
    span: Integers,
    scale: str,
    tolerance: float,
    method: int | None = None,
) -> tuple[Columns, Integers]:
    """Sample a motion at given times, and wherever else it takes to stay within `tolerance`.

    The times rise within each `span`, and include its ends and the motion's corners and jumps.
    `method` is SLERP or HERMITE (cubic; it needs rates). By default each interval takes slerp,
    unless Hermite halves its samples. Also returns the span of each interval: a jump starts a new
    one. Raises `AttitudeError` if the samples would pass the memory limit.
    """
    steps = steps_between(nanoseconds, span)
    sweep = motion.swept(steps)
    tolerance = _attainable(tolerance, sweep.max(initial=0.0))
    # A quarter turn a step leaves room for any reader to tell the direction.
    quarters = np.where(sweep > _WIDEST_SWEEP, np.ceil(sweep / (np.pi / 2)), 1.0)
    added = sampling.divided(steps, quarters, len(nanoseconds))[1]
    nanoseconds, span = sampling.in_order([(nanoseconds, span), added])
    nanoseconds, interval, source = _split_at_jumps(motion, nanoseconds, span, _JUMP * tolerance)
    cutter, steps = _Cutter(motion, source, scale, tolerance), steps_between(nanoseconds, interval)
    found, cubic = [(nanoseconds, interval)], np.full(len(source), method == HERMITE)
    if method == HERMITE:
        found += cutter.cut(steps, HERMITE, cutter.parts(steps, HERMITE))
    else:
        parts = cutter.parts(steps, SLERP)
        if method is None and motion.rate is not None:
            # What each interval may add before Hermite has lost its advantage.
            budget = np.bincount(steps.interval, parts / 2 - 1, len(source)).astype(np.float64)
            tried = steps.take(budget[steps.interval] > 0)
            cuts = cutter.cut(tried, HERMITE, cutter.parts(tried, HERMITE), budget)
            cubic = budget > 0
            found += [(times[cubic[owner]], owner[cubic[owner]]) for times, owner in cuts]
        straight = ~cubic[steps.interval]
        found += cutter.cut(steps.take(straight), SLERP, parts[straight])
    nanoseconds, interval = sampling.in_order(found)
    first = np.flatnonzero(np.diff(interval, prepend=-1))
    columns = _sampled(motion, source[interval], nanoseconds, first, scale, with_rates=True)
    return sampling.with_method_where(columns, cubic, HERMITE, 3), source


def times_to_add(
    motion: Motion, steps: Pieces, scale: str, tolerance: float, method: int
) -> tuple[Integers, Integers]:
    """The times, and their spans, that bring SLERP or cubic HERMITE within `tolerance` in steps."""
    cutter = _Cutter(motion, np.arange(steps.interval.max() + 1), scale, _attainable(tolerance))
    added = cutter.cut(steps, method, cutter.parts(steps, method))
    nanoseconds, span = map(np.concatenate, zip(*added, strict=True))
    return nanoseconds, span


class _Cutter(NamedTuple):
    """Cuts steps for slerp and cubic Hermite, which depend on a step's own two samples alone."""

    motion: Motion
    source: Integers
    """The motion's span for each interval that the steps are numbered by."""
    scale: str
    tolerance: float

    def parts(self, steps: Pieces, method: int) -> Floats:
        """Into how many parts each step should be cut, going by the order of the method's error."""
        blocks = [self._errors(steps.take(rows), method) for rows in spans(len(steps.start))]
        excess = np.concatenate([np.empty(0), *blocks]) / (_MARGIN * self.tolerance)
        parts = np.ceil(np.nan_to_num(excess, nan=np.inf) ** (1 / 2 if method == SLERP else 1 / 4))
        possible: Floats = np.clip(parts, 1, steps.stop - steps.start)
        return possible

    def cut(
        self, steps: Pieces, method: int, parts: Floats, budget: Floats | None = None
    ) -> list[tuple[Integers, Integers]]:
        """Cut until every step passes, or its interval has used up its `budget`, which is spent."""
        added: list[tuple[Integers, Integers]] = []
        total = len(steps.start)
        while len(steps.start):
            if budget is not None:
                budget -= np.bincount(steps.interval, parts - 1, len(budget))
                steps, parts = steps.take(going := budget[steps.interval] > 0), parts[going]
            sampling.require_room(total + (parts - 1).sum())
            steps, more = sampling.divided(steps, np.minimum(parts, _MOST_PARTS), total)
            added.append(more)
            total += len(more[0])
            parts = self.parts(steps, method)
        return added

    def _errors(self, steps: Pieces, method: int) -> Floats:
        # Each step is tried as an interval of its own.
        span, each = self.source[steps.interval], np.arange(len(steps.start))
        ends = np.stack([steps.start, steps.stop], axis=1).reshape(-1)
        cubic = method == HERMITE
        trial = _sampled(self.motion, span.repeat(2), ends, 2 * each, self.scale, with_rates=cubic)
        usable = trial.table.has_rates | (not cubic)
        trial = sampling.with_method_where(trial, usable & cubic, HERMITE, 3)

        def error(step: Integers, nanoseconds: Integers) -> Floats:
            if np.array_equal(nanoseconds, steps.start[step]) or np.array_equal(
                nanoseconds, steps.stop[step]
            ):
                return np.zeros((len(step), 3))
            ours = attitude_at(trial, Places(nanoseconds, step, 2 * step), trial=True)
            return run(
                _turn, ours, self.motion.attitude(span[step], nanoseconds), width=3, planar=True
            )

        numbered, passing = steps._replace(interval=each), _MARGIN * self.tolerance
        estimate = probing.estimated(error, numbered)
        errors = estimate.bound
        if not cubic:
            # The probes alone decide the cuts, unless a search shows that they passed a miss.
            sizes = probing.settled(error, numbered, estimate, self.tolerance, passing)
            errors = np.where(sizes > self.tolerance, sizes, estimate.seen)
        if self.motion.sweep is None:
            odd = np.linalg.norm(error(each, along(steps, probing.ODD_PROBE)), axis=1)
            errors = np.maximum(errors, odd)
        return np.where(usable, errors, np.inf)


def _sampled(
    motion: Motion,
    span: Integers,
    nanoseconds: Integers,
    first: Integers,
    scale: str,
    *,
    with_rates: bool,
) -> Columns:
    """A motion's samples as slerp intervals that start at the indices `first`."""
    rates, has_rates = None, np.zeros(len(first), np.bool_)
    if with_rates and motion.rate is not None:
        rates = motion.rate(span, nanoseconds)
        has_rates = ~np.logical_or.reduceat(np.isnan(rates[:, 0]), first)
        rates[~np.repeat(has_rates, np.diff(first, append=len(nanoseconds)))] = np.nan
    ones = np.ones(len(first), np.int64)
    table = sampling.table_over(nanoseconds, first, scale, SLERP * ones, ones, has_rates)
    return Columns.of(nanoseconds, motion.attitude(span, nanoseconds), rates, motion.side, table)


def _split_at_jumps(
    motion: Motion, nanoseconds: Integers, span: Integers, least: float
) -> tuple[Integers, Integers, Integers]:
    """Number the intervals, starting one at each jump. Return times, intervals, and their spans."""
    opens = np.diff(span, prepend=-1) != 0
    if motion.jump is not None:
        after = np.flatnonzero(~opens)[motion.jump(steps_between(nanoseconds, span)) > least]
        opens[after] = True
        # Stopping a nanosecond short keeps the next interval from answering for this one.
        after = after[nanoseconds[after] - 1 > nanoseconds[after - 1]]
        nanoseconds, span = (
            np.insert(nanoseconds, after, nanoseconds[after] - 1),
            np.insert(span, after, span[after]),
        )
        opens = np.insert(opens, after, False)
    return nanoseconds, np.cumsum(opens) - 1, span[opens]


def _worst_misses(motion: Motion, columns: Columns, steps: Pieces, tolerance: float) -> Pieces:
    """A bad step of each interval that misses the motion by more than `tolerance`."""
    found, failing = [], np.zeros(len(columns.table), np.bool_)
    # One bad step condemns an interval, so a few are tried before all the rest.
    is_scout = np.arange(len(steps.start)) % _SCOUT_STRIDE == 0
    for chosen in (is_scout, ~is_scout):
        tried = steps.take(chosen & ~failing[steps.interval])
        errors = misses(motion_of(columns), motion, tried, tolerance)
        bad = np.flatnonzero(~(errors <= tolerance))
        bad = bad[np.lexsort((-errors[bad], tried.interval[bad]))]
        found.append(tried.take(bad[np.diff(tried.interval[bad], prepend=-1) != 0]))
        failing[found[-1].interval] = True
    return Pieces(*map(np.concatenate, zip(*found, strict=True)))


def with_rates(draft: Columns, motion: Motion, chosen: Mask) -> Columns:
    """Give the chosen intervals the motion's rates, where they hold none."""
    table = draft.table
    lacking = chosen & ~table.has_rates
    if motion.rate is None or not lacking.any():
        return draft
    assert draft.rates is None or draft.rates_side == motion.side
    span = sampling.interval_of_samples(table)
    rates = np.full((len(span), 3), np.nan) if draft.rates is None else draft.rates.copy()
    rows = lacking[span]
    rates[rows] = motion.rate(span[rows], draft.nanoseconds[rows])
    has_rates = ~np.logical_or.reduceat(np.isnan(rates[:, 0]), table.first)
    rates[~has_rates[span]] = np.nan
    table = replaced(table, has_rates=has_rates)
    return Columns.of(draft.nanoseconds, draft.wxyz, rates, motion.side, table)


def _measurable(one: Motion, other: Motion, steps: Pieces) -> tuple[Pieces, Floats]:
    """The steps, cut short of any jump at their stops, and the angle swept in each."""
    if one.jump is not None or other.jump is not None:
        steps = steps._replace(stop=np.maximum(steps.stop - 1, steps.start))
    return steps, np.maximum(one.swept(steps), other.swept(steps))


def _attainable(tolerance: float, sweep: float = 0.0) -> float:
    finest = max(_FINEST, _TURN_ROUNDING * sweep)
    if tolerance < finest:
        warn(f"a tolerance of {tolerance:g} rad is lost in rounding; {finest:.2g} rad was used.")
    return max(tolerance, finest)


def _turn(a: Components, b: Components) -> Components:
    return quaternions.to_rotation_vector(quaternions.product(b, quaternions.conjugate(a)))
