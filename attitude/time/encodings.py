"""Times written as numbers: a unit, an origin, and a rule for leap seconds."""

from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, Mask
from attitude.time import calendar
from attitude.time.counts import DAY, MAX_SECONDS, SECOND
from attitude.time.decimals import FRACTION_DIGITS, parse_decimals
from attitude.time.instant import Time
from attitude.time.scales import ELAPSED

ONE = 10**FRACTION_DIGITS
"""A whole unit, as `Decimals.fraction` counts."""

_ROOM_FOR_LEAPS = 100
"""Seconds kept clear of the ends of the range: more than all leap seconds together."""


class Decimals(NamedTuple):
    """Numbers split at the point, since a float cannot hold a date to the nanosecond."""

    whole: Integers
    fraction: Integers
    """In units of 1e-18, with the number's sign."""
    valid: Mask

    @classmethod
    def of(cls, cells: NDArray[Any]) -> Self:
        """Split a one-dimensional array of byte strings, integers or floats."""
        if cells.dtype.kind == "S":
            return cls(*parse_decimals(cells))
        valid = abs(cells.astype(np.float64)) < 9.2e18
        numbers = np.where(valid, cells, 0)
        whole = numbers.astype(np.int64)
        if cells.dtype.kind != "f":
            return cls(whole, np.zeros_like(whole), valid)
        return cls(whole, ((numbers.astype(np.float64) - whole) * ONE).astype(np.int64), valid)


class TimeEncoding(NamedTuple):
    """How a number stands for a time. The default is seconds from an undated zero."""

    unit: int | Fraction = SECOND
    """In nanoseconds. A clock's tick need not be a whole number of them."""
    origin: int = 0
    """Nanoseconds from 2000-01-01T12:00:00, counted by the same rule as the numbers."""
    scale: str | None = ELAPSED
    """None where the encoding leaves it open, as Julian dates do. It is then read as UTC."""
    skips_leaps: bool = False
    """Whether every day counts as 86,400 s, as in Unix time."""
    offset: tuple[int, int] = (0, 0)
    """A whole part and a fraction to add to each number, as for an origin that is out of range."""
    stretches_leap_days: bool = False
    """Whether a fraction of a UTC day that ends with a leap second is of 86,401 s, as in ERFA."""

    def on(self, scale: str) -> Self:
        """Return the encoding whose origin is the same date and clock on another scale."""
        return self._replace(scale=scale)

    def since(self, epoch: Time) -> Self:
        """Return the encoding that has its zero at an epoch, and is on the epoch's scale."""
        origin = epoch.nanoseconds
        if self.skips_leaps:
            origin = relabelled(origin, epoch.scale, "TAI")
        return self._replace(origin=int(origin), scale=epoch.scale, offset=(0, 0))

    def decode(self, cells: NDArray[Any]) -> tuple[Integers, Mask]:
        """Return nanoseconds as `Time` holds them, and which cells are numbers within range."""
        whole, fraction, valid = Decimals.of(cells)
        if self.unit == SECOND:
            # Half a nanosecond rounds away from zero, as in `Time.from_seconds`.
            fraction = np.sign(fraction) * ((abs(fraction) + SECOND // 2) // SECOND * SECOND)
        return self.decode_sum(Decimals(whole, fraction, valid))

    def decode_sum(
        self, first: Decimals, *others: tuple[Decimals, int | Fraction]
    ) -> tuple[Integers, Mask]:
        """Like `decode`, adding further parts in their own units, such as seconds to weeks."""
        shifted = Decimals(
            first.whole + self.offset[0], first.fraction + self.offset[1], first.valid
        )
        nanoseconds = np.full(len(first.whole), self.origin)
        seconds, valid = nanoseconds / SECOND, first.valid
        for (whole, fraction, is_number), unit in ((shifted, self.unit), *others):
            rest = fraction * float(unit / ONE)
            if unit % 1:
                rest += whole * float(unit % 1)
            # Rows that wrap round here are out of range, which the sum in floats shows.
            nanoseconds += whole * int(unit) + np.rint(rest).astype(np.int64)
            seconds += whole * (int(unit) / SECOND) + rest / SECOND
            valid = valid & is_number
        valid &= abs(seconds) < MAX_SECONDS - _ROOM_FOR_LEAPS
        nanoseconds[~valid] = 0
        if self.skips_leaps:
            nanoseconds = relabelled(nanoseconds, "TAI", self.scale or "UTC")
        if self.stretches_leap_days:
            nanoseconds = nanoseconds + self.leap_day_lag(nanoseconds)
        return nanoseconds, valid

    def leap_day_lag(self, nanoseconds: Integers) -> Integers:
        """Return the nanoseconds by which ERFA reads days later than those of 86,400 s decoded."""
        if self.scale not in (None, "UTC"):
            return np.zeros_like(nanoseconds)
        day, time_of_day = calendar.day_and_clock(nanoseconds, "UTC")
        return np.where(calendar.ends_with_leap_second(day), (time_of_day + 43_200) // 86_400, 0)

    def leaps_skipped(self, until: int) -> int:
        """Return the leap seconds between the origin and a decoded time that were not counted."""
        if not self.skips_leaps:
            return 0
        scale = self.scale or "UTC"
        at_origin = int(relabelled(np.array(self.origin), "TAI", scale)) - self.origin
        return abs(until - int(relabelled(np.array(until), scale, "TAI")) - at_origin) // SECOND


def relabelled(nanoseconds: Integers, old: str, new: str) -> Integers:
    """Return the nanoseconds at which another scale shows the same date and clock."""
    return calendar.count_of(*calendar.day_and_clock(nanoseconds, old), new)


def _midnight(date: str) -> int:
    return int((np.datetime64(date, "s") - np.datetime64("2000-01-01T12")).astype(int)) * SECOND


_SUBSECONDS = {"": SECOND, "_ms": 10**6, "_us": 10**3, "_ns": 1}

ENCODINGS = {
    **{f"elapsed{ending}": TimeEncoding(unit) for ending, unit in _SUBSECONDS.items()},
    **{
        f"unix{ending}": TimeEncoding(unit, _midnight("1970-01-01"), None, skips_leaps=True)
        for ending, unit in _SUBSECONDS.items()
    },
    "gps": TimeEncoding(SECOND, _midnight("1980-01-06"), "GPS"),
    "et": TimeEncoding(SECOND, 0, "TDB"),
    "jd": TimeEncoding(DAY, 0, None, skips_leaps=True, offset=(-2_451_545, 0)),
    "datenum": TimeEncoding(DAY, _midnight("2000-01-01"), None, True, offset=(-730_486, 0)),
    "mjd": TimeEncoding(DAY, _midnight("1858-11-17"), None, skips_leaps=True),
    "gmat_mjd": TimeEncoding(DAY, 0, None, skips_leaps=True, offset=(2_430_000 - 2_451_545, 0)),
}
"""By the names that `time_format` takes."""
ENCODINGS |= {f"erfa_{n}": ENCODINGS[n]._replace(stretches_leap_days=True) for n in ("jd", "mjd")}
