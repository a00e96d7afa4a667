"""Attitude and angular velocity at a caller's times, with a short way for one time.

A batch of one would spend over 100 microseconds in NumPy's cost for each operation. So one time is
found with plain indices, and goes through the same formulas as Python floats. That way knows only
the ordinary case. Whatever needs judgement (uneven steps, a fast turn, a lone sample), a warning or
an error is left to `interpolation`, so those rules have one home.
"""

from itertools import pairwise

import numpy as np

from attitude._math import kinematics, polynomials, quaternions, vectors
from attitude._math.blocks import Components, Floats, gather
from attitude.errors import counted, warn
from attitude.geometry.frames import Side
from attitude.history import interpolation, spacing, stencils
from attitude.history.columns import Columns
from attitude.history.intervals import CONSTANT_RATE, HERMITE, LAGRANGE, SLERP
from attitude.history.rates import DEFAULT_ORDER
from attitude.time import Time
from attitude.time.counts import SECOND


def attitude_at(columns: Columns, times: Time) -> Floats:
    """Return unit SPICE quaternions, shape (..., 4), at times on the history's scale."""
    if not times.nanoseconds.ndim:
        try:
            return np.array(_Place(columns, times).attitude())
        except _NotOrdinaryError:
            pass
    return interpolation.attitude_at(columns, columns.locate(times)).reshape(*times.shape, 4)


def rate_at(columns: Columns, times: Time | None, side: Side) -> Floats:
    """Return angular velocity, shape (..., 3), at times or else at the samples. Warns of NaN."""
    if times is None:
        rates = interpolation.rates_of_samples(columns, side)
    else:
        if not times.nanoseconds.ndim:
            try:
                return np.array(_Place(columns, times).rate(side))
            except _NotOrdinaryError:
                pass
        rates = interpolation.rate_at(columns, columns.locate(times), side)
        rates = rates.reshape(*times.shape, 3)
    if missing := np.count_nonzero(np.isnan(rates[..., 0])):
        warn(
            f"the angular velocity is NaN at {counted(int(missing), 'time')}: a rate cannot "
            "be derived in an interval of one sample."
        )
    return rates


class _NotOrdinaryError(Exception):
    """The time is left to the code for batches."""


class _Place:
    """One time: `since` nanoseconds after a `sample` of the interval of samples `first:end`."""

    __slots__ = ("columns", "end", "first", "interval", "method", "sample", "since")

    def __init__(self, columns: Columns, time: Time) -> None:
        table, count = columns.table, time.nanoseconds
        interval = int(table.start.nanoseconds.searchsorted(count, "right")) - 1
        if interval < 0 or count.item() > table.stop.nanoseconds.item(interval):
            raise _NotOrdinaryError
        first, end = table.first.item(interval), table.end.item(interval)
        self.columns, self.interval, self.first, self.end = columns, interval, first, end
        self.sample = first + int(columns.nanoseconds[first:end].searchsorted(count, "right")) - 1
        self.since: int = count.item() - columns.nanoseconds.item(self.sample)
        self.method: int = table.method_code.item(interval)

    def attitude(self, turn: Components | None = None) -> Components:
        """`turn` is the value of the interval's polynomial here, if that is known already."""
        before = gather(self.columns.wxyz, self.sample)
        if not self.since:
            return before
        if self.method == SLERP:
            after = gather(self.columns.wxyz, self.sample + 1)
            return quaternions.slerp(before, after, (self.since / self._step(),))
        if self.method == CONSTANT_RATE:
            turn = vectors.scaled(self._sample_rate(self.sample), self.since / SECOND)
        return quaternions.turned(before, turn or self._polynomial()[0])

    def rate(self, side: Side) -> Components:
        columns, sample, turn = self.columns, self.sample, None
        has_rates = columns.table.has_rates.item(self.interval)
        if has_rates and not self.since and self.method != LAGRANGE:
            return columns.stored_rates(sample, side)
        if self.method == CONSTANT_RATE:
            rate = self._sample_rate(sample)
        elif self.method != SLERP:
            turn, slope = self._polynomial()
            rate = kinematics.rate_of_turn(turn, slope)
        elif has_rates:
            ends = columns.stored_rates(sample, "from"), columns.stored_rates(sample + 1, "from")
            rate = vectors.between(*ends, self.since / self._step())
        elif self.since and self._step() < 2 * self.since:
            rate = self._derived_rate(sample + 1, self.since - self._step(), DEFAULT_ORDER)
        else:
            rate = self._derived_rate(sample, self.since, DEFAULT_ORDER)
        return quaternions.rotate(self.attitude(turn), rate) if side == "to" else rate

    def _step(self) -> int:
        """The nanoseconds from the sample to the next."""
        nanoseconds = self.columns.nanoseconds
        step: int = nanoseconds.item(self.sample + 1) - nanoseconds.item(self.sample)
        return step

    def _sample_rate(self, sample: int) -> Components:
        """In FROM: as stored, or else derived to an order that suits the degree."""
        table = self.columns.table
        if table.has_rates.item(self.interval):
            return self.columns.stored_rates(sample, "from")
        order = interpolation.order_for_degree(table.degree.item(self.interval))
        return self._derived_rate(sample, 0, order)

    def _derived_rate(self, nearest: int, since: int, order: int) -> Components:
        samples, seconds, turns = self._stencil(nearest, order + 1)
        if since:
            return kinematics.rate_of_turn(*_through(seconds, turns, since / SECOND))
        del seconds[nearest - samples.start], turns[nearest - samples.start]
        return polynomials.slope_at_zero(seconds, *turns)

    def _polynomial(self) -> tuple[Components, Components]:
        """The turn since the sample, and its rate."""
        degree = self.columns.table.degree.item(self.interval)
        size = interpolation.stencil_size(self.method, degree)
        samples, seconds, turns = self._stencil(self.sample, size)
        slopes = None
        if self.method == HERMITE:
            slopes = [self._sample_rate(sample) for sample in samples]
            for i, sample in enumerate(samples):
                if sample != self.sample:
                    slopes[i] = kinematics.turn_rate(turns[i], slopes[i])
        turn, slope = _through(seconds, turns, self.since / SECOND, slopes)
        if not vectors.dot(turn, turn) <= interpolation.LARGEST_TURN**2:
            raise _NotOrdinaryError
        return turn, slope

    def _stencil(self, reference: int, size: int) -> tuple[range, list[float], list[Components]]:
        """The samples about a reference, with the seconds and the turn from it to each."""
        low = spacing.first_of_stencil(reference, size, self.first, self.end)
        high = min(low + size, self.end)
        nanoseconds, nodes = (
            self.columns.nanoseconds[low:high].tolist(),
            self.columns.wxyz[low:high].tolist(),
        )
        if len(nanoseconds) != 2 and not _is_ordinary(nanoseconds, nodes):
            raise _NotOrdinaryError
        zero, own = nanoseconds[reference - low], nodes[reference - low]
        turns = [_NO_TURN if q is own else quaternions.turn_between(own, q) for q in nodes]
        return range(low, high), [(count - zero) / SECOND for count in nanoseconds], turns


_NO_TURN = 0.0, 0.0, 0.0


def _is_ordinary(nanoseconds: list[int], nodes: list[Components]) -> bool:
    """Tell whether `stencils.stencils` is sure to take these samples as they are."""
    steps = [later - earlier for earlier, later in pairwise(nanoseconds)]
    if not steps or max(steps) > spacing.EVEN * min(steps):
        return False
    least_cosine = min(map(abs, map(quaternions.dot, nodes, nodes[1:])))
    return stencils.is_slow(least_cosine, len(steps))


def _through(
    seconds: list[float], turns: list[Components], at: float, slopes: list[Components] | None = None
) -> tuple[Components, Components]:
    """`polynomials.through`, one axis at a time."""
    x, y, z = zip(*turns, strict=True)
    dx, dy, dz = zip(*slopes, strict=True) if slopes else ((), (), ())
    x, dx = polynomials.newton(seconds, x, (at,), dx)
    y, dy = polynomials.newton(seconds, y, (at,), dy)
    z, dz = polynomials.newton(seconds, z, (at,), dz)
    return (x, y, z), (dx, dy, dz)
