"""The table that divides a history's samples into intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Integers, Mask
from attitude._values import Immutable, fault, replaced
from attitude.errors import AttitudeError, TimeError, counted, suggestion
from attitude.time import Time

METHODS = ("slerp", "hermite", "lagrange", "constant_rate")
"""A method's position here is its code in the table, and in files."""
SLERP, HERMITE, LAGRANGE, CONSTANT_RATE = range(4)

DEGREES = ((1,), (3, 5, 7, 9), tuple(range(1, 10)), (1,))
"""The degrees that each method takes."""
_DEFAULT_DEGREES = (1, 3, 5, 1)


def checked_method(method: object, degree: object = None) -> tuple[int, int]:
    """Return a method's code and its degree, the default one if none is given."""
    name = method.strip().lower().replace("-", "_") if isinstance(method, str) else ""
    if name not in METHODS:
        raise AttitudeError(
            f"{method!r} is not an interpolation method.{suggestion(name, METHODS)} "
            f"The methods are {', '.join(METHODS)}."
        )
    code = METHODS.index(name)
    if degree is None:
        return code, _DEFAULT_DEGREES[code]
    if degree not in DEGREES[code]:
        raise AttitudeError(_degree_rule(code, degree))
    return code, DEGREES[code][DEGREES[code].index(degree)]


def checked_methods(methods: ArrayLike, degrees: ArrayLike | None) -> tuple[ArrayLike, ArrayLike]:
    """Return the codes of some named methods, and their default degrees if none are given."""
    if isinstance(methods, str):
        code, default = checked_method(methods)
        return code, default if degrees is None else degrees
    names = np.asarray(methods)
    codes = np.full(names.shape, -1)
    # Each turn settles one spelling, however many intervals use it.
    while (unknown := codes < 0).any():
        name = names.item(int(unknown.argmax()))
        code, _ = checked_method(name)
        codes[names == name] = code
    return codes, np.take(_DEFAULT_DEGREES, codes) if degrees is None else degrees


def method_names(codes: Integers) -> str | NDArray[np.str_]:
    """Name some valid codes; one name stands for all if it can, which is much quicker."""
    return METHODS[codes[0]] if (codes == codes[0]).all() else np.take(METHODS, codes)


def _degree_rule(code: int, degree: object) -> str:
    return f"{METHODS[code]} takes degree {', '.join(map(str, DEGREES[code]))}; got {degree!r}."


@attrs.frozen
class Interval:
    """One row of `Intervals`."""

    samples: range
    """Indices of its samples in the history."""
    start: Time
    stop: Time
    interpolation: str
    degree: int
    has_rates: bool


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Intervals(Immutable):
    """A history's intervals, as columns of equal length; indexing gives one `Interval`.

    An interval answers for times from its usable `start` to its `stop`, both included. Samples
    outside that span only support interpolation. Spans are ordered; where two touch, the later
    one answers. Nothing is interpolated between intervals.
    """

    first: Integers
    """Index of each interval's first sample."""
    end: Integers
    """Index one past each interval's last sample."""
    start: Time
    stop: Time
    method_code: NDArray[np.uint8]
    """0 for slerp, 1 for hermite, 2 for lagrange and 3 for constant_rate, as in files."""
    degree: NDArray[np.uint8]
    has_rates: Mask

    @property
    def interpolation(self) -> NDArray[np.str_]:
        """The name of each interval's method."""
        return np.array(METHODS)[self.method_code]

    @property
    def count(self) -> Integers:
        """The number of samples in each interval."""
        return self.end - self.first

    def __len__(self) -> int:
        return len(self.first)

    @overload
    def __getitem__(self, index: int) -> Interval: ...
    @overload
    def __getitem__(self, index: slice) -> list[Interval]: ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return Interval(
            samples=range(self.first[index], self.end[index]),
            start=self.start[index],
            stop=self.stop[index],
            interpolation=METHODS[self.method_code[index]],
            degree=int(self.degree[index]),
            has_rates=bool(self.has_rates[index]),
        )

    def __iter__(self) -> Iterator[Interval]:
        return (self[i] for i in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Intervals):
            return NotImplemented
        pairs = zip(self._fields().values(), other._fields().values(), strict=True)
        return all(a == b if isinstance(a, Time) else np.array_equal(a, b) for a, b in pairs)

    def __repr__(self) -> str:
        def line(interval: Interval) -> str:
            method = method_text(interval)
            samples = counted(len(interval.samples), "sample")
            rates = ", rates" * interval.has_rates
            return f"  {interval.start} to {interval.stop}: {samples}, {method}{rates}"

        if len(self) > 10:
            lines = [*map(line, self[:5]), "  ...", *map(line, self[-5:])]
        else:
            lines = [*map(line, self)]
        return "\n".join([f"<{counted(len(self), 'interval')}", *lines]) + ">"


def method_text(interval: Interval) -> str:
    return interval.interpolation + (f" of degree {interval.degree}" if interval.degree > 1 else "")


def checked_table(
    times: Time,
    first: ArrayLike,
    *,
    start: Time | None = None,
    stop: Time | None = None,
    method: ArrayLike = SLERP,
    degree: ArrayLike = 1,
    has_rates: ArrayLike = False,
) -> Intervals:
    """Build the table for some sample times. Spans default to all of the samples."""
    firsts = _checked_firsts(first, len(times))
    end = np.append(firsts[1:], len(times))
    require_rising(times, firsts)
    if not isinstance(start, Time | None) or not isinstance(stop, Time | None):
        raise TimeError("start and stop must each be a Time, with an entry for each interval.")
    try:
        columns = [np.broadcast_to(c, firsts.shape) for c in (method, degree, has_rates)]
    except ValueError:
        raise AttitudeError("the columns of an interval table differ in length.") from None
    require_known_methods(*columns[:2])
    table = table_of_lengths(
        end - firsts,
        times[firsts] if start is None else start.to_scale(times.scale),
        times[end - 1] if stop is None else stop.to_scale(times.scale),
        columns[0],
        columns[1],
        columns[2].astype(np.bool_),
    )
    _require_valid_spans(table, times)
    return table


def table_of_lengths(
    lengths: Integers,
    start: Time,
    stop: Time,
    method: NDArray[Any],
    degree: NDArray[Any],
    has_rates: Mask,
) -> Intervals:
    """Build from columns known to be valid, given each interval's number of samples."""
    end = np.cumsum(lengths)
    return Intervals._unchecked(
        first=end - lengths,
        end=end,
        start=start,
        stop=stop,
        method_code=method.astype(np.uint8),
        degree=degree.astype(np.uint8),
        has_rates=has_rates,
    )


def with_methods(table: Intervals, method: ArrayLike, degree: ArrayLike) -> Intervals:
    """Copy with other methods and degrees, known to be valid: one for all, or one each."""
    return replaced(
        table,
        method_code=np.broadcast_to(method, len(table)).astype(np.uint8),
        degree=np.broadcast_to(degree, len(table)).astype(np.uint8),
    )


def _require_valid_spans(table: Intervals, times: Time) -> None:
    start, stop, nanoseconds = table.start.nanoseconds, table.stop.nanoseconds, times.nanoseconds
    if not start.shape == stop.shape == table.first.shape:
        raise AttitudeError("the columns of an interval table differ in length.")
    runs_on = (table.method_code == CONSTANT_RATE) & table.has_rates
    beyond = (start < nanoseconds[table.first]) | ((stop > nanoseconds[table.end - 1]) & ~runs_on)
    overlapping = np.append(False, start[1:] < stop[:-1])
    for bad, problem in (
        (stop < start, "stops before it starts"),
        (beyond, "reaches beyond its samples; narrow it, as nothing is extrapolated"),
        (overlapping, "starts before the one before it stops; sort or trim them"),
        (table.stop - table.start > 9e9, "spans more than 285 years; check the times' unit"),
    ):
        if bad.any():
            i = int(bad.argmax())
            reason = f"interval {i} ({table.start[i]} to {table.stop[i]}) {problem}."
            raise TimeError(reason, index=int(table.first[i]))


def _checked_firsts(first: ArrayLike, count: int) -> Integers:
    given = np.asarray(first)
    if given.ndim != 1 or not given.size or given[0] != 0:
        raise AttitudeError(
            "first lists the index of each interval's first sample, from 0; got "
            f"{np.array2string(given, threshold=8)}."
        )
    if not (given.dtype.kind in "iu" and given[-1] < count and (given[1:] > given[:-1]).all()):
        raise AttitudeError(
            f"breaks are rising whole indices from 1 to {count - 1}, at each of which a new "
            f"interval starts; got {np.array2string(given.reshape(-1)[1:], threshold=8)}."
        )
    return given.astype(np.int64)


def require_rising(times: Time, first: Integers) -> None:
    nanoseconds = times.nanoseconds
    stalled = np.zeros(len(nanoseconds), np.bool_)
    np.less_equal(nanoseconds[1:], nanoseconds[:-1], out=stalled[1:])
    stalled[first] = False
    if stalled.any():
        i = int(stalled.argmax())
        raise fault(
            TimeError,
            stalled,
            f"times must rise strictly within an interval, but {times[i]} follows "
            f"{times[i - 1]}. Sort the samples and drop repeats, or start a new interval there.",
        )


def require_known_methods(method: NDArray[Any], degree: NDArray[Any]) -> None:
    if (unknown := ~np.isin(method, range(len(METHODS)), kind="sort")).any():
        raise AttitudeError(f"{method[unknown][0]} is not the code of an interpolation method.")
    for code, degrees in enumerate(DEGREES):
        given = degree[method == code]
        if len(given) and (wrong := ~np.isin(given, degrees, kind="sort")).any():
            raise AttitudeError(_degree_rule(code, given[wrong].item(0)))
