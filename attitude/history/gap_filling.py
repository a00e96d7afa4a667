"""Carrying the attitude through gaps on measured rates, and closing on the far side."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import integration, kinematics, matrices, quaternions, vectors
from attitude._math.blocks import Floats, Integers, Mask, run, spans
from attitude._units import DEGREE
from attitude._values import as_finite
from attitude.errors import AttitudeError, TimeError, counted, warn
from attitude.geometry.frames import Side
from attitude.history import algebra, coverage, sampling, series, windows
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at
from attitude.history.intervals import HERMITE, checked_table, table_of_lengths
from attitude.history.spacing import Use
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

_REACH = 1.5
"""Usual steps by which the rates may stop short of a gap's end, as rows inside it alone do."""
_SAME_INSTANT = 1e-3
"""Usual steps within which a rate's time would only repeat the end of the gap."""
_WILDEST_TURN = 16.0
"""Radians in one step past which a rate is a fill value, or says nothing of the way between."""
_DAMPING = 0.1
"""A spin hides a bias across its axis. Where less than this share shows, little is fitted."""
_EDGE = np.arange(8)
"""The samples beside a gap from which the attitude's noise is judged."""
_NOISE_MARGIN = 5.0
"""Times the median second difference, this is about six sigma of the miss that noise makes."""
_DOUBTFUL_SHARE = 0.01
"""Of the angle turned, what a gyro's scale factor and alignment may add to the miss."""
_WRONG_SHARE = 0.1
"""A miss beyond this share is no matter of calibration."""
_WIDEST_MISS = 0.2
"""Radians never closed: one random attitude in 2,000 is as near."""
_CLEARLY_BETTER = 4.0
"""How many times another frame or unit must shrink the miss to be the likelier reading."""


class Gyros(NamedTuple):
    """Angular velocity in rad/s at rising times."""

    nanoseconds: Integers
    rates: Floats
    side: Side

    @classmethod
    def checked(cls, times: Time, rates: ArrayLike, side: Side, degrees: bool) -> "Gyros":
        if len(times.shape) != 1 or len(times) < 2:
            raise TimeError(f"times must have shape (n,), n at least 2; got {times.shape}.")
        checked_table(times, [0])
        given = as_finite(rates, (3,), "rates")
        if given.shape not in ((3,), shape := (len(times), 3)):
            raise AttitudeError(f"rates must have shape {shape}, a row a time; got {given.shape}.")
        rows = np.broadcast_to(given * DEGREE if degrees else given, shape)
        return cls(times.nanoseconds, rows, side)

    def take(self, chosen: Mask) -> "Gyros":
        return Gyros(self.nanoseconds[chosen], self.rates[chosen], self.side)


class Filled(NamedTuple):
    columns: Columns
    gaps: Pieces
    """Those that were filled, each with the interval that it followed."""
    misses: Floats
    """Radians by which the rates alone missed the far side of each."""


def filled(columns: Columns, gyros: Gyros, longest: float) -> Filled:
    """Fill each gap of up to `longest` nanoseconds that the gyros cover and can close."""
    table = columns.table
    ends = table.stop.nanoseconds[:-1], table.start.nanoseconds[1:]
    gaps = Pieces(np.arange(len(table) - 1), *ends)
    gaps = gaps.take(coverage.gap_follows(table) & (gaps.stop - gaps.start <= longest))
    covered = _stretches(gyros, gaps)[2]
    _warn_of(columns, gaps, ~covered, "left open", "the rates do not run all the way through.")
    if len((gaps := gaps.take(covered)).start):
        gaps = gaps.take(_can_close(columns, gyros, gaps))
    if not len(gaps.start):
        return Filled(columns, gaps, np.empty(0))
    bridges = _Bridges(columns, gyros, gaps)
    # A lone sample lives on as the first of the bridge that starts at it.
    lone = gaps.interval[table.start.nanoseconds[gaps.interval] == gaps.start]
    kept = np.setdiff1d(np.arange(len(table)), lone)
    whole = windows.spliced(
        (windows.whole_intervals(columns, kept), 2 * kept),
        (bridges.closed(), 2 * gaps.interval + 1),
    )
    return Filled(whole, gaps, bridges.misses())


def _stretches(gyros: Gyros, gaps: Pieces) -> tuple[Integers, Integers, Mask]:
    """The first and last of the unbroken run of rates at each gap, and whether it spans the gap."""
    nanoseconds, lengths = gyros.nanoseconds, np.diff(gyros.nanoseconds)
    fastest = abs(gyros.rates).max(axis=1)
    wild = np.maximum(fastest[1:], fastest[:-1]) > _WILDEST_TURN * SECOND / lengths
    holes = np.flatnonzero(series.is_gap(nanoseconds) | wild)
    middle = gaps.start + (gaps.stop - gaps.start) // 2
    stretch = np.searchsorted(nanoseconds[holes + 1], middle, side="right")
    first, last = np.append(0, holes + 1)[stretch], np.append(holes, len(nanoseconds) - 1)[stretch]
    short = np.maximum(nanoseconds[first] - gaps.start, gaps.stop - nanoseconds[last])
    return first, last, (last > first) & (short <= _REACH * np.median(lengths))


class _Bridges:
    """Steps through some gaps, end to end. A knot is where a step starts, or a gap stops.

    Rates in FROM are the negated TO rates of the inverse, so all the work is done for TO.
    """

    def __init__(self, columns: Columns, gyros: Gyros, gaps: Pieces) -> None:
        self.scale, self.is_inverse = columns.table.start.scale, gyros.side == "from"
        self.near, self.far = (
            attitude_at(columns, columns.places_in(gaps.interval + i, nanoseconds))
            for i, nanoseconds in enumerate((gaps.start, gaps.stop))
        )
        if self.is_inverse:
            gyros = gyros._replace(rates=-gyros.rates)
            self.near, self.far = run(
                quaternions.conjugate, np.stack([self.near, self.far]), width=4
            )
        low, high, _ = _stretches(gyros, gaps)
        self.nanoseconds, self.gap = _knots(gyros, gaps)
        self.first = np.flatnonzero(np.diff(self.gap, prepend=-1))
        self.last = np.append(self.first[1:], len(self.gap)) - 1
        self.seconds = np.diff(self.nanoseconds, append=self.nanoseconds[-1]) / SECOND
        self.seconds[self.last] = 0.0
        self.length = (gaps.stop - gaps.start) / SECOND
        middle = self.nanoseconds + (self.seconds * (SECOND / 2)).astype(np.int64)
        step = np.searchsorted(gyros.nanoseconds, middle, side="right") - 1
        step = np.clip(step, low[self.gap], high[self.gap] - 1)
        since = (self.nanoseconds - gyros.nanoseconds[step]) / SECOND
        fractions = np.array([[0.0, *integration.GAUSS_POINTS]]).T
        self.rates, self.early, self.late = _rates_at(
            gyros, step, since + fractions * self.seconds, np.append(low, high)
        )

    def misses(self) -> Floats:
        return sampling.angles(self._carried()[self.last], self.far)

    def turned(self) -> Floats:
        """The angle that the rates sweep in each gap."""
        return np.add.reduceat(np.linalg.norm(self.early, axis=1) * self.seconds, self.first)

    def closed(self) -> Columns:
        """Take the miss for a constant bias of the rates, and spread what that leaves evenly."""
        bias = self._bias()[self.gap]
        wxyz = self._carried(bias)
        drift = (self._to_far_side(wxyz) / self.length[:, None])[self.gap]
        turn = (
            drift * ((self.nanoseconds - self.nanoseconds[self.first][self.gap]) / SECOND)[:, None]
        )
        wxyz = run(quaternions.turned, wxyz, turn, width=4, planar=True)
        wxyz[self.first], wxyz[self.last] = self.near, self.far
        added = run(kinematics.rate_of_turn, turn, drift, width=3)
        rates = self.rates + bias + run(quaternions.rotate, wxyz, added, width=3)
        ends = (wrap_time(self.nanoseconds[knot], self.scale) for knot in (self.first, self.last))
        every = np.ones(len(self.first), np.bool_)
        table = table_of_lengths(
            self.last - self.first + 1, next(ends), next(ends), HERMITE * every, 3 * every, every
        )
        columns = Columns.of(self.nanoseconds, wxyz, rates, "to", table)
        return algebra.inverted(columns) if self.is_inverse else columns

    def _carried(self, bias: Floats | float = 0.0) -> Floats:
        """The attitude at each knot, from the near side of its gap."""
        steps = run(
            lambda early, late, seconds: integration.turn_in_to(early, late, seconds[0]),
            self.early + bias,
            self.late + bias,
            self.seconds[:, None],
            width=3,
        )
        chain = run(quaternions.from_rotation_vector, np.roll(steps, 1, 0), width=4, planar=True)
        integration.accumulate(chain, on_left=True)
        origin = run(quaternions.difference, chain[self.first], self.near, width=4)
        return run(quaternions.compose, chain, origin[self.gap], width=4, planar=True)

    def _to_far_side(self, wxyz: Floats) -> Floats:
        return run(quaternions.turn_between, wxyz[self.last], self.far, width=3)

    def _bias(self) -> Floats:
        """For each gap, the constant to add to the rates that would close it, to first order."""
        wxyz = self._carried()
        weights = 0.5 * (self.seconds + np.roll(self.seconds, 1)) / self.length[self.gap]
        rows = run(matrices.from_quaternion, wxyz, width=9) * weights[:, None]
        # The mean matrix's transpose takes a bias to the mean drift in FROM.
        left, gain, right = np.linalg.svd(np.add.reduceat(rows, self.first).reshape(-1, 3, 3))
        drift = self._to_far_side(wxyz) / self.length[:, None]
        gain /= np.maximum(gain, _DAMPING) ** 2
        return np.asarray(np.einsum("nij,nj,njk,nk->ni", left, gain, right, drift))


def _knots(gyros: Gyros, gaps: Pieces) -> tuple[Integers, Integers]:
    """The ends of the gaps, the times of the rates in them, and more in long turns; and the gap."""
    margin = int(_SAME_INSTANT * np.median(np.diff(gyros.nanoseconds)))
    low = np.searchsorted(gyros.nanoseconds, gaps.start + margin, side="right")
    high = np.maximum(np.searchsorted(gyros.nanoseconds, gaps.stop - margin), low)
    inside, owner = coverage.ranges(low, high)
    every = np.arange(len(low))
    nanoseconds, gap = sampling.in_order(
        [(gaps.start, every), (gyros.nanoseconds[inside], owner), (gaps.stop, every)]
    )
    steps = Pieces(gap[:-1], nanoseconds[:-1], nanoseconds[1:]).take(gap[1:] == gap[:-1])
    middle = np.searchsorted(gyros.nanoseconds, steps.start + (steps.stop - steps.start) // 2)
    beside = np.clip([middle - 1, middle], 0, len(gyros.nanoseconds) - 1)
    speed = vectors.norm(list(gyros.rates[beside].T)).max(axis=1)
    turns = np.minimum(speed * (steps.stop - steps.start) / SECOND, 2 * _WILDEST_TURN)
    more = sampling.divided(steps, np.ceil(turns / series.SHORT_TURN), len(nanoseconds))[1]
    return sampling.in_order([(nanoseconds, gap), more])


def _rates_at(gyros: Gyros, step: Integers, seconds: Floats, ends: Integers) -> Floats:
    """Rates at k rows of `seconds` into n steps, shape (k, n, 3). No fit passes any of `ends`."""
    borders = np.union1d(series.smooth_stretches(gyros.nanoseconds, gyros.rates, step[:0]), ends)
    stretch = np.searchsorted(borders, step, side="right")
    rates = np.empty((*seconds.shape, 3))
    for span in spans(len(step)):
        within = borders[stretch[span] - 1], borders[stretch[span]] + 1
        for row, at in zip(rates, seconds[:, span], strict=True):
            row[span] = series.value_and_slope(
                gyros.nanoseconds, gyros.rates, step[span], at, size=4, within=within, use=Use.VALUE
            )[0].T
    return rates


def _can_close(columns: Columns, gyros: Gyros, gaps: Pieces) -> Mask:
    """Tell where a working gyro could miss the far side as these do, and warn of the rest."""
    bridges = _Bridges(columns, gyros, gaps)
    misses, turned = bridges.misses(), bridges.turned()
    usual = _NOISE_MARGIN * _scatter(columns, gaps) + series.ORDINARY_BIAS * bridges.length
    doubtful = misses > np.minimum(usual + _DOUBTFUL_SHARE * turned, _WIDEST_MISS)
    if not (beyond_bias := doubtful | (misses > usual)).any():
        return ~beyond_bias
    wrong = misses > np.minimum(usual + _WRONG_SHARE * turned, _WIDEST_MISS)
    other: Side = "to" if gyros.side == "from" else "from"
    rivals = {
        f"as components in the {other.upper()} frame": gyros._replace(side=other),
        "in deg/s, where rad/s was given": gyros._replace(rates=gyros.rates * DEGREE),
        "in rad/s, where deg/s was given": gyros._replace(rates=gyros.rates / DEGREE),
        "with the other sign": gyros._replace(rates=-gyros.rates),
        "without a lone wild rate": (tamed := gyros._replace(rates=_median_of_three(gyros.rates))),
    }
    advice = "Check their frame, unit and bias, and the attitude on either side."
    for reading, rival in rivals.items():
        # In a spin, a wild rate hides among the degrees that a scale error may add.
        suspect = beyond_bias if rival is tamed else doubtful
        tried = np.flatnonzero(suspect & _stretches(rival, gaps)[2])
        if len(tried):
            left = _Bridges(columns, rival, gaps.take(tried)).misses()
            better = _CLEARLY_BETTER * left < np.minimum(misses[tried], _WIDEST_MISS)
            wrong[tried[better]] = True
            if 2 * better.sum() > doubtful.sum():
                advice = f"They come much nearer {reading}."
    for chosen, outcome in ((wrong, "left open"), (doubtful & ~wrong, "filled in doubt")):
        size = misses[chosen].max(initial=0.0) / DEGREE
        reason = f"the rates miss the far side by up to {size:.3g} deg. {advice}"
        _warn_of(columns, gaps, chosen, outcome, reason)
    return ~wrong


def _median_of_three(rates: Floats) -> Floats:
    padded = np.pad(rates, ((1, 1), (0, 0)), "edge")
    return np.asarray(np.median([padded[:-2], rates, padded[2:]], axis=0))


def _scatter(columns: Columns, gaps: Pieces) -> Floats:
    """The median second difference of the attitude, on the rougher side of each gap."""
    table, sizes = columns.table, []
    for interval, edge, inward in (
        (gaps.interval, table.end - 1, -_EDGE),
        (gaps.interval + 1, table.first, _EDGE),
    ):
        bounds = table.first[interval, None], table.end[interval, None] - 1
        sample = np.clip(edge[interval, None] + inward, *bounds)
        wxyz, steps = columns.wxyz[sample], abs(np.diff(columns.nanoseconds[sample]))[..., None]
        turns = run(quaternions.turn_between, wxyz[:, :-1], wxyz[:, 1:], width=3)
        # Over the shorter of two uneven steps, or a steady turn would count as noise.
        bends = np.diff(turns / np.maximum(steps, 1), axis=1) * np.minimum(
            steps[:, 1:], steps[:, :-1]
        )
        sizes.append(np.median(np.linalg.norm(bends, axis=2), axis=1))
    return np.asarray(np.maximum(*sizes))


def _warn_of(columns: Columns, gaps: Pieces, chosen: Mask, outcome: str, reason: str) -> None:
    if chosen.any():
        first = wrap_time(gaps.start[chosen.argmax()], columns.table.start.scale)
        warn(f"{counted(int(chosen.sum()), 'gap')} {outcome}, the first after {first}: {reason}")
