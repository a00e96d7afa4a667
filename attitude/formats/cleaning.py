"""The rules for rows, in any format: bad ones, sorting, repeats, and finding the gaps."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import attrs
import numpy as np

from attitude._math import matrices
from attitude._math.blocks import Floats, Integers, Mask, run
from attitude.advice import keyword
from attitude.errors import AttitudeError, FormatError, counted, warn
from attitude.formats.diagnostics import error_at
from attitude.geometry import Rotation
from attitude.geometry.checks import ROUNDING
from attitude.time import Time
from attitude.time.counts import SECOND, seconds_between

GAP_FACTOR = 10
"""A step of more than this many times the median starts a new interval."""

_FILL_VALUES = [
    float(f"{'9' * nines}.{'9' * decimals}") for nines in range(3, 10) for decimals in range(5)
]
"""The sizes, from 999 up, of the runs of nines that telemetry uses for "no value"."""
_HUGE = 1e15
"""Above any real angle, rate or raw count, and below the fills 1e20, 1e30 and 9.97e36."""
_STILL = 1e-6
"""Radians within which an attitude counts as fixed: the rounding of seven digits."""

Check: TypeAlias = tuple[Mask, Callable[[int], str]]
"""Which rows fail, and what to say of one, given its index."""


def checked_on_bad(on_bad: object) -> str:
    if on_bad not in (None, "error", "drop"):
        raise AttitudeError(keyword("on_bad") + f" is 'error' or 'drop'; got {on_bad!r}.")
    return str(on_bad or "error")


def checked_max_gap(max_gap: Any) -> float | None:
    """Return a number or a timedelta in seconds."""
    if max_gap is None:
        return None
    try:
        is_timedelta = isinstance(max_gap, np.timedelta64) or hasattr(max_gap, "total_seconds")
        seconds = float(Time.from_seconds(max_gap).as_seconds() if is_timedelta else max_gap)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        raise AttitudeError(
            keyword("max_gap") + f" is a positive number of seconds; got {max_gap!r}."
        )
    return seconds


@attrs.frozen(eq=False)
class Records:
    """Parallel arrays, a row for each sample."""

    positions: Integers
    """Line numbers, or indices in a dataset."""
    nanoseconds: Integers
    attitude: Floats
    rates: Floats | None = None
    intervals: Floats | None = None
    """Which interval each row is in, where the file says."""

    @classmethod
    def joined(cls, blocks: Iterable["Records"]) -> "Records":
        columns = [*zip(*(attrs.astuple(block, recurse=False) for block in blocks), strict=True)]
        whole = []
        # Taking each column out frees its blocks before the next is joined.
        while columns:
            parts = columns.pop(0)
            whole.append(None if parts[0] is None else np.concatenate(parts))
        return cls(*whole)  # type: ignore[arg-type]

    def take(self, chosen: Mask | Integers) -> "Records":
        columns = attrs.astuple(self, recurse=False)
        return Records(*(None if c is None else c[chosen] for c in columns))  # type: ignore[arg-type]

    def without(self, bad: Mask) -> "Records":
        return self.take(~bad) if bad.any() else self


@attrs.define
class BadRows:
    """The bad rows met so far: how many, and what is wrong with the earliest."""

    position_name: str = "line"
    count: int = 0
    position: int = 0
    reason: str = ""
    noted: list[Integers] = attrs.field(factory=list)
    """The positions of them all."""

    def note(self, positions: Integers, *checks: Check) -> Mask:
        """Record the rows that fail any check, and return them. A row's first failure is told."""
        bad: Mask = np.logical_or.reduce([failed for failed, _ in checks])
        if len(rows := np.flatnonzero(bad)):
            row = int(rows[positions[rows].argmin()])
            if not self.count or positions[row] < self.position:
                self.position = int(positions[row])
                self.reason = next(reason(row) for failed, reason in checks if failed[row])
            self.count += len(rows)
            self.noted.append(positions[rows])
        return bad

    def settle(self, remaining: int, on_bad: str | None) -> None:
        """Raise for the earliest bad row, or with "drop" warn of them all."""
        if not self.count:
            return
        if on_bad == "drop" and remaining:
            warn(
                f"left out {counted(self.count, 'bad row')}. The first is at "
                f"{self.position_name} {self.position}: " + self.reason
            )
            return
        drop = keyword("on_bad", "drop")
        if not remaining:
            advice = " No row is usable." if self.count > 1 else ""
        elif self.count == 1:
            advice = " To leave this row out, give " + drop + "."
        else:
            advice = f" {self.count:,} rows are bad; to leave them out, give " + drop + "."
        raise error_at(self.position, self.reason + advice, self.position_name)


def cleaned(
    rows: Records, form: str, bad_rows: BadRows, *, normalize: bool, on_bad: str | None
) -> Records:
    """Return the usable rows in order of time, each time once. Their numbers must be finite."""
    if len(rows.positions):
        checks = _ATTITUDE_CHECKS[form](rows.attitude, normalize)
        if rows.rates is not None:
            checks.append(_fill_check(rows.rates, "rates"))
        rows = rows.without(bad_rows.note(rows.positions, *checks))
    rows, backward = _sorted(rows)
    rows, repeats = _each_time_once(rows, form, bad_rows)
    bad_rows.settle(len(rows.positions), on_bad)
    if not len(rows.positions):
        raise FormatError("the file holds no rows.")
    if normalize and form in _SIZES and (odd := damaged(rows.attitude, form)).any():
        warn_of_scaled(int(odd.sum()), f"{bad_rows.position_name} {rows.positions[odd].min()}")
    if backward:
        warn(f"the rows were sorted by time, which ran backwards at {counted(backward, 'row')}.")
    if repeats:
        warn(f"left out {counted(repeats, 'row')} that exactly repeated another.")
    return rows


def find_breaks(rows: Records, max_gap: float | None, dropped: BadRows | None = None) -> Integers:
    """Return the indices at which a new interval starts.

    Where the file marks its intervals, only a step across `dropped` rows may be another gap.
    """
    steps = seconds_between(rows.nanoseconds[:-1], rows.nanoseconds[1:])
    starts = (
        np.zeros(len(steps), np.bool_) if rows.intervals is None else np.diff(rows.intervals) > 0
    )
    if max_gap is not None:
        starts |= steps > max_gap + 0.5 / SECOND
    elif rows.intervals is None or (dropped and dropped.count):
        among = None
        if rows.intervals is not None and dropped:
            before = np.searchsorted(np.sort(np.concatenate(dropped.noted)), rows.positions)
            among = (np.diff(before) != 0) & ~starts
        is_gap, found = long_steps(steps, among)
        starts |= is_gap
        if is_gap.any():
            warn(
                f"{found}. Each starts a new interval; "
                + keyword("max_gap")
                + " sets another limit, in seconds."
            )
    return np.flatnonzero(starts) + 1


def long_steps(seconds: Floats, among: Mask | None = None) -> tuple[Mask, str]:
    """Return which steps (`among` some) are gaps by the usual rule, and a clause on them."""
    # The lower median, so that one long step of two is seen.
    middle = (len(seconds) - 1) // 2
    usual = float(np.partition(seconds, middle)[middle]) if len(seconds) else 0.0
    is_gap = seconds > GAP_FACTOR * usual + 0.5 / SECOND
    if among is not None:
        is_gap &= among
    return is_gap, (
        f"found {counted(int(is_gap.sum()), 'gap')} of more than {GAP_FACTOR} times the median "
        f"step of {usual:.6g} s, the longest {seconds[is_gap].max(initial=0):.6g} s"
    )


def usable_rates(rates: Floats, rotations: Rotation, what: str) -> Floats | None:
    """Return the rates, or None with a warning if zeros only stand in for them."""
    if rates.any() or np.max(rotations.angle_to(rotations[0])) <= _STILL:
        return rates
    warn(f"{what} are all zero while the attitude moves, so they were taken as absent.")
    return None


def _looks_like_fill(values: Floats) -> Mask:
    size = abs(values)
    found: Mask = size >= _HUGE
    if (large := size >= _FILL_VALUES[0]).any():
        # Single precision, as fill values are often stored, turns -999.9 into -999.900024.
        found[large] |= np.isin(
            size[large].clip(0, _HUGE).astype("f4"), np.array(_FILL_VALUES, "f4")
        )
    return found


def _fill_check(values: Floats, what: str) -> Check:
    """Find fill values such as -999, except where a growing angle passes through one."""
    bad = np.zeros(len(values), np.bool_)
    for column in values.T:
        suspect = _looks_like_fill(column)
        if suspect.any() and not suspect.all():
            at, others = np.flatnonzero(suspect), np.flatnonzero(~suspect)
            nearby = np.interp(at, others, column[others])
            suspect[at] = abs(column[at] - nearby) > abs(column[at]) / 2
        bad |= suspect
    return bad, lambda row: f"the {what} {_shown(values[row])} hold a fill value."


def attitude_checks(values: Floats, form: str, normalize: bool) -> list[Check]:
    return _ATTITUDE_CHECKS[form](values, normalize)


def rates_check(rates: Floats) -> Check:
    return _fill_check(rates, "rates")


def not_finite(values: Floats, what: str) -> Check:
    bad = ~np.all(np.isfinite(values), axis=1)
    return bad, lambda row: f"the {what} {_shown(values[row])} must be finite."


def _shown(values: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in values)})"


def _quaternion_checks(values: Floats, normalize: bool) -> list[Check]:
    with np.errstate(over="ignore"):
        squared = np.einsum("ij,ij->i", values, values)
    off = ~((squared >= (1 - ROUNDING) ** 2) & (squared <= (1 + ROUNDING) ** 2))
    fill = np.zeros_like(off)
    if off.any():
        odd, norms = values[off], np.sqrt(squared)
        suspect = _looks_like_fill(odd)
        usual = np.median(norms[norms > 0]) if norms.any() else 0.0
        # A raw count may well be 999, but is not then larger than the usual norm.
        outsized = (suspect & (abs(odd) > 2 * usual)).any(axis=1)
        fill[off] = (norms[off] == 0) | np.isinf(norms[off]) | suspect.all(axis=1) | outsized
    return [
        (
            fill,
            lambda row: f"the quaternion {_shown(values[row])} is a fill value, not a rotation.",
        ),
        (
            off & (not normalize),
            lambda row: (
                f"the quaternion {_shown(values[row])} has norm {np.sqrt(squared[row]):.6g}, not 1 "
                f"within {ROUNDING}."
                + _scaling_advice(values[~fill], row - fill[:row].sum(), "quaternion")
            ),
        ),
    ]


def _matrix_checks(values: Floats, normalize: bool) -> list[Check]:
    with np.errstate(all="ignore"):
        defect, determinant = run(matrices.defects, values, width=2, planar=True).T
        flat = ~(determinant > 1e-12 * abs(values).max(axis=1) ** 3)
    return [
        _fill_check(values, "matrix elements"),
        (
            flat,
            lambda row: f"the matrix has determinant {determinant[row]:.3g}; a rotation's is 1.",
        ),
        (
            ~(defect <= ROUNDING) & (not normalize),
            lambda row: (
                f"the matrix is off orthonormal by {defect[row]:.3g}, more than {ROUNDING}."
                + _scaling_advice(values, row, "matrix")
            ),
        ),
    ]


def _norms(values: Floats) -> Floats:
    return np.asarray(np.hypot.reduce(values, axis=1))


def _matrix_sizes(values: Floats) -> Floats:
    """1 for a rotation, and further from it the less orthonormal a matrix is."""
    return np.asarray(1 + run(matrices.defects, values, width=2, planar=True)[:, 0])


_SIZES = {"quaternion": _norms, "matrix": _matrix_sizes}


def damaged(values: Floats, form: str) -> Mask:
    """Tell which rows differ in size from at least half, which agree. Scaling cannot mend those."""
    with np.errstate(all="ignore"):
        sizes = _SIZES[form](values)
        for usual in (1.0, np.median(sizes)):
            odd: Mask = ~(abs(sizes / usual - 1) <= ROUNDING)
            if 2 * odd.sum() <= len(odd):
                return odd
    return np.zeros_like(odd)


def needs_scaling(values: Floats, form: str) -> bool:
    """Tell whether `normalize` is the cure: rows are off unit size, and not just a few of them."""
    if form not in _SIZES:
        return False
    return bool(np.any((abs(_SIZES[form](values) - 1) > ROUNDING) & ~damaged(values, form)))


def _scaling_advice(values: Floats, row: int, form: str) -> str:
    if damaged(values, form)[row]:
        return " Most rows are not like it, so it is damaged."
    purpose = "If it only needs scaling" if form == "quaternion" else "For the nearest rotation"
    return f" {purpose}, give " + keyword("normalize", True) + "."


def warn_of_scaled(count: int, place: str) -> None:
    warn(
        keyword("normalize", True) + f" made a rotation of {counted(count, 'row')} unlike the rest "
        f"in size, the first at {place}. If damage is the cause, the attitude there is wrong."
    )


def _angle_checks(values: Floats, normalize: bool) -> list[Check]:
    return [_fill_check(values, "angles")]


def _mrp_checks(values: Floats, normalize: bool) -> list[Check]:
    return [_fill_check(values, "parameters")]


_ATTITUDE_CHECKS = {
    "quaternion": _quaternion_checks,
    "matrix": _matrix_checks,
    "euler": _angle_checks,
    "ra_dec_roll": _angle_checks,
    "mrp": _mrp_checks,
}


def _sorted(rows: Records) -> tuple[Records, int]:
    backward = rows.nanoseconds[1:] < rows.nanoseconds[:-1]
    keys = [rows.nanoseconds]
    if rows.intervals is not None:
        change = np.diff(rows.intervals)
        backward = (change < 0) | (backward & (change == 0))
        keys.append(rows.intervals)  # type: ignore[arg-type]
    return rows.take(np.lexsort(keys)) if backward.any() else rows, int(backward.sum())


def _each_time_once(rows: Records, form: str, bad_rows: BadRows) -> tuple[Records, int]:
    """Drop repeats. Where rows at one time disagree, none can be trusted, so all are bad."""
    again = np.zeros(len(rows.nanoseconds), np.bool_)
    again[1:] = rows.nanoseconds[1:] == rows.nanoseconds[:-1]
    if rows.intervals is not None:
        again[1:] &= rows.intervals[1:] == rows.intervals[:-1]
    if not again.any():
        return rows, 0
    later = np.flatnonzero(again)
    this, previous = rows.attitude[later], rows.attitude[later - 1]
    same = (this == previous).all(axis=1)
    if form == "quaternion":
        same |= (this == -previous).all(axis=1)
    if rows.rates is not None:
        a, b = rows.rates[later], rows.rates[later - 1]
        same &= ((a == b) | (np.isnan(a) & np.isnan(b))).all(axis=1)
    instant = np.cumsum(~again)
    clashing = later[~same]

    def reason(row: int) -> str:
        other = clashing[np.searchsorted(instant[clashing], instant[row])]
        return (
            f"this row and {bad_rows.position_name} {rows.positions[other]} have the same time but "
            "different values. If the times were rounded, export them with more digits."
        )

    bad = bad_rows.note(rows.positions, (np.isin(instant, instant[clashing]), reason))
    return rows.take(~(bad | again)), int((again & ~bad).sum())
