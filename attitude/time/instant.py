"""The `Time` class."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Floats, Integers, Mask, broadcast_shape
from attitude._values import Batched, Immutable, set_field
from attitude.advice import either
from attitude.errors import TimeError
from attitude.time import calendar, counts, interop, printing, scales
from attitude.time.scales import ELAPSED


class _Default(str):
    """Marks a scale that was not given, so that a `Time` passed in keeps its own."""


_UTC = _Default("UTC")


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Time(Batched):
    """One instant or a batch, exact to the nanosecond, on a named scale.

    `values` is text (calendar, day of year or month name), datetime or datetime64. UTC, TAI, TT,
    GPS and TDB convert, subtract and compare with each other. Any other scale (UT1, MET) keeps
    its label and refuses conversion. "ELAPSED" is seconds from an unnamed zero, with no date.
    With no `scale`, text that states one ("... TAI") keeps it, and other text is UTC.

    `t1 - t0` is seconds, leap seconds included, and `t + seconds` is a `Time`. `==` gives one
    bool; `<`, `<=`, `>` and `>=` compare by element.

    >>> print(Time("2024-03-01T12:00:00").to_scale("GPS"))
    2024-03-01T12:00:18 GPS
    >>> before = Time("2016-12-31T23:59:59")
    >>> print(before + 1)
    2016-12-31T23:59:60 UTC
    >>> print(Time("2017-01-01T00:00:00") - before)
    2.0
    """

    nanoseconds: Integers
    """Since 2000-01-01T12:00:00 on this scale, leap seconds included; since zero if ELAPSED."""
    scale: str

    def __init__(self, values: Any, scale: str = _UTC) -> None:
        if isinstance(values, list | tuple) and values and all(type(v) is Time for v in values):
            values = Time._joined(values, np.stack)
        if isinstance(values, Time):
            own = values.to_scale(values.scale if scale is _UTC else scale)
            self._assign(nanoseconds=own.nanoseconds, scale=own.scale)
        else:
            given = None if scale is _UTC else scales.checked_scale(scale)
            nanoseconds, scale = interop.counts_of(values, given)
            self._assign(nanoseconds=np.asarray(nanoseconds), scale=scale)

    @classmethod
    def _of(cls, nanoseconds: Integers | np.int64 | int, scale: str) -> Time:
        """Wrap nanoseconds in range that nobody else writes to; `_unchecked`, unrolled."""
        time, held = object.__new__(cls), np.asarray(nanoseconds, np.int64)
        held.setflags(False)  # type: ignore[call-arg, unused-ignore]
        set_field(time, "nanoseconds", held)
        set_field(time, "scale", scale)
        return time

    @classmethod
    def from_seconds(cls, seconds: ArrayLike, since: Time | str | None = None) -> Time:
        """Count seconds from an epoch (a `Time`, or a date); without one, on ELAPSED."""
        if since is None:
            return cls._of(counts.advanced(0, seconds), ELAPSED)
        return Time(since) + seconds

    @classmethod
    def from_et(cls, seconds: ArrayLike) -> Time:
        """Take SPICE's ephemeris time: TDB seconds past J2000. The result is on TDB."""
        return cls._of(counts.advanced(0, seconds), "TDB")

    @classmethod
    def from_nanoseconds(cls, nanoseconds: ArrayLike, scale: str) -> Time:
        """Take integers as `.nanoseconds` gives them."""
        given = np.asarray(nanoseconds)
        if given.dtype.kind not in "iu" and given.size:
            raise TimeError(f"nanoseconds must be 64-bit integers; got {given.dtype.name} values.")
        bound = counts.MAX_SECONDS * counts.SECOND
        if given.size and not -bound <= int(given.min()) <= int(given.max()) <= bound:
            counts.require_in_range(np.asarray(given / counts.SECOND))
        return cls._of(given.astype(np.int64), scales.checked_scale(scale))

    @classmethod
    def from_astropy(cls, time: Any) -> Time:
        """Take an `astropy.time.Time`, or a list, keeping its scale, shape and clock reading."""
        return cls._of(*interop.from_astropy(time))

    @classmethod
    def concatenate(cls, times: Iterable[Time]) -> Time:
        """Join single times and batches end to end, on the scale of the first."""
        return cls._joined(list(times), lambda parts: np.concatenate([*map(np.atleast_1d, parts)]))

    @classmethod
    def _joined(cls, times: list[Time] | tuple[Time, ...], join: Any) -> Time:
        if not times:
            raise TimeError("there are no times to join; give at least one.")
        scale = times[0].scale
        return cls._of(join([time.to_scale(scale).nanoseconds for time in times]), scale)

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of the batch: `()` for a single time."""
        return self.nanoseconds.shape

    def to_scale(self, scale: str) -> Time:
        """Return the same instants on another of UTC, TAI, TT, GPS and TDB."""
        if scale == self.scale:
            return self
        scale = scales.checked_scale(scale)
        return self._of(scales.converted(self.nanoseconds, self.scale, scale), scale)

    def as_et(self) -> Floats:
        """Return SPICE's ephemeris time: TDB seconds past J2000, good to about 0.1 microsecond."""
        return counts.as_seconds(self.to_scale("TDB").nanoseconds)

    def as_seconds(self) -> Floats:
        """Return the seconds of ELAPSED times. For dated times, subtract an epoch instead."""
        if self.scale != ELAPSED:
            raise TimeError(f"{self.scale} times have no zero; subtract an epoch: t - t0.")
        return counts.as_seconds(self.nanoseconds)

    def as_iso(self, *, day_of_year: bool = False) -> Any:
        """Return "2024-03-01T12:00:00.000000000", or "2024-061T...": a str or an array of them."""
        self._require_dates()
        texts = printing.printed(self.nanoseconds, self.scale, day_of_year=day_of_year).astype(str)
        return texts if self.shape else str(texts)

    def as_datetime64(self) -> NDArray[np.datetime64]:
        """Return date and clock on this scale as datetime64[ns]. A leap second is an error."""
        self._require_dates()
        return calendar.datetimes_of(self.nanoseconds, self.scale)[()]

    def as_astropy(self) -> Any:
        """Return an `astropy.time.Time` on the same scale; GPS, which it lacks, becomes TAI."""
        return interop.to_astropy(self.nanoseconds, self.scale)

    def __add__(self, seconds: counts.Duration) -> Time:
        if isinstance(seconds, Immutable):
            return NotImplemented
        return self._of(counts.advanced(self.nanoseconds, seconds), self.scale)

    __radd__ = __add__

    @overload
    def __sub__(self, other: Time) -> Floats: ...
    @overload
    def __sub__(self, other: counts.Duration) -> Time: ...
    def __sub__(self, other: Time | counts.Duration) -> Floats | Time:
        if isinstance(other, Time):
            mine, theirs = self._on_one_scale(other)
            return counts.seconds_between(theirs, mine)
        return self._of(counts.advanced(self.nanoseconds, other, sign=-1), self.scale)

    def __lt__(self, other: Time) -> Mask:
        return self._compared(other, np.less)

    def __le__(self, other: Time) -> Mask:
        return self._compared(other, np.less_equal)

    def __gt__(self, other: Time) -> Mask:
        return self._compared(other, np.greater)

    def __ge__(self, other: Time) -> Mask:
        return self._compared(other, np.greater_equal)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Time):
            return NotImplemented
        if self.shape != other.shape or not scales.convertible(self.scale, other.scale):
            return False
        mine, theirs = self._on_one_scale(other)
        return np.array_equal(mine, theirs) if mine.ndim else int(mine) == int(theirs)

    def __hash__(self) -> int:
        self._require_single_to_hash()
        common = self.to_scale("TT") if self.scale in scales.CONVERTIBLE else self
        return hash((int(common.nanoseconds), common.scale))

    def __getitem__(self, index: Any) -> Time:
        return self._of(self.nanoseconds[index], self.scale)

    def __str__(self) -> str:
        if self.shape:
            return repr(self)
        text = printing.brief(int(self.nanoseconds), self.scale)
        return f"{text} {'s' if self.scale == ELAPSED else self.scale}"

    def __repr__(self) -> str:
        texts = np.array2string(
            self.nanoseconds,
            separator=", ",
            threshold=6,
            edgeitems=2,
            formatter={"int": lambda count: repr(printing.brief(int(count), self.scale))},
        )
        return f"Time({' '.join(texts.split())}, scale={self.scale!r})"

    def _require_dates(self) -> None:
        if self.scale == ELAPSED:
            raise TimeError(
                "ELAPSED times have no date. "
                + either(
                    python="Use .as_seconds(), or date them: Time.from_seconds(s, since=epoch).",
                    shell="Date them with --epoch.",
                )
            )

    def _on_one_scale(self, other: Time) -> tuple[Integers, Integers]:
        """Both in nanoseconds, on a scale that does not depend on which time comes first."""
        if self.nanoseconds.ndim:
            broadcast_shape(self.shape, other.shape)
        if self.scale == other.scale:
            return self.nanoseconds, other.nanoseconds
        scale = other.scale if self.scale == "TDB" else self.scale
        return self.to_scale(scale).nanoseconds, other.to_scale(scale).nanoseconds

    def _compared(self, other: object, comparison: np.ufunc) -> Mask:
        if not isinstance(other, Time):
            raise TypeError(f"a Time compares with a Time; got {other!r}. Wrap it in Time(...).")
        result: Mask = comparison(*self._on_one_scale(other))
        return result


TimeLike = Any
"""Ours or Astropy's; text or datetimes, on the scale in use unless they state another; or, on the
ELAPSED scale, plain seconds."""


def as_time(value: TimeLike) -> Time:
    """Read a time where no scale is in use: it keeps its own, else dates are UTC."""
    if hasattr(value, "jd1"):
        return Time.from_astropy(value)
    if isinstance(value, Time) or _is_list_of_times(value):
        return Time(value)
    return Time.from_seconds(value) if np.asarray(value).dtype.kind in "fium" else Time(value)


def _is_list_of_times(value: TimeLike) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(type(v) is Time for v in value)


def on_scale(value: TimeLike, scale: str) -> Time:
    """Read a time that a caller gives to something whose times are on `scale`."""
    if isinstance(value, Time):
        return value.to_scale(scale)
    if isinstance(value, str):
        return wrap_time(*interop.counts_of(value, scale, convert=True))
    if isinstance(value, float) and scale == ELAPSED:
        return Time.from_seconds(value)
    if hasattr(value, "jd1") or _is_list_of_times(value):
        return as_time(value).to_scale(scale)
    if np.asarray(value).dtype.kind not in "fium" or np.size(value) == 0:
        return wrap_time(*interop.counts_of(value, scale, convert=True))
    if scale != ELAPSED:
        raise TimeError(
            f"plain numbers are times only on the ELAPSED scale, and these times are {scale}. "
            "Give a date as text, or a Time such as history.times[0] + seconds."
        )
    return Time.from_seconds(value)


wrap_time = Time._of
"""Wrap, with no copy and no check, nanoseconds in range that nobody else writes to."""
