"""Between nanoseconds and what a calendar and a clock show, leap seconds included.

A day is numbered from 2000-01-01, and a time of day is in nanoseconds since midnight.
"""

import bisect
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, Mask, Number
from attitude._values import fault
from attitude.advice import either
from attitude.errors import TimeError
from attitude.time.counts import DAY, SECOND, Whole, require_in_range
from attitude.time.scales import TAI_MINUS_UTC_IN_2000

_NOON = DAY // 2
_DAYS_FROM_1970_TO_2000 = 10_957
_LAST_OF_FEBRUARY_2000 = 59


def day_of(year: Whole, month: Whole | int, day_of_month: Whole | int) -> Whole:
    """Number a date. Months and days past the end run on."""
    # In years that start in March the leap day comes last, and every five months have 153 days.
    months = (year - 2000) * 12 + month - 3
    years = months // 12
    leap_days = years // 4 - years // 100 + years // 400
    in_year = (153 * (months - 12 * years) + 2) // 5
    day: Whole = 365 * years + leap_days + in_year + day_of_month + _LAST_OF_FEBRUARY_2000
    return day


def date_of(day: Integers) -> tuple[Integers, Integers, Integers]:
    """Return year, month and day of the month."""
    months = np.asarray(day + _DAYS_FROM_1970_TO_2000).astype("M8[D]").astype("M8[M]")
    year, month = np.divmod(months.astype(np.int64) + 1970 * 12, 12)
    return year, month + 1, day - day_of(year, month + 1, 1) + 1


def leap_second_table() -> tuple[Integers, Integers]:
    """The days on which TAI - UTC changes, and its seconds before, between and after them.

    Before 1972 it is taken as 9 s, as in SPICE, and not as the drifting value of those years.
    ERFA is asked every time, since a program or Astropy may extend its table at any moment.
    """
    import erfa

    table = erfa.leap_seconds.get()
    return _since_1972(table.tobytes(), table.dtype)


@functools.lru_cache(maxsize=1)
def _since_1972(content: bytes, dtype: np.dtype[Any]) -> tuple[Integers, Integers]:
    table = np.frombuffer(content, dtype)
    table = table[table["year"] >= 1972]
    days = day_of(table["year"].astype(np.int64), table["month"].astype(np.int64), 1)
    return days, np.concatenate([[9], table["tai_utc"]]).astype(np.int64)


def _leaps_since_2000(day: Number) -> Number:
    days, offsets = leap_second_table()
    if type(day) is int:
        offset = offsets.item(bisect.bisect_right(days.data, day))
    else:
        offset = offsets[days.searchsorted(day, "right")]
    return (offset - TAI_MINUS_UTC_IN_2000) * SECOND


def ends_with_leap_second(day: Integers) -> Mask:
    return np.isin(day + 1, leap_second_table()[0])


def count_of(day: Whole, time_of_day: Whole, scale: str) -> Whole:
    """Return the nanoseconds since J2000 of a day and a time of day."""
    nanoseconds = day * DAY + (time_of_day - _NOON)
    return nanoseconds + _leaps_since_2000(day) if scale == "UTC" else nanoseconds


def day_and_clock(nanoseconds: Integers, scale: str) -> tuple[Integers, Integers]:
    """The inverse of `count_of`. In a leap second the time of day runs past 24 hours."""
    if scale != "UTC":
        day, time_of_day = np.divmod(nanoseconds + _NOON, DAY)
        return day, time_of_day
    days, offsets = leap_second_table()
    era = np.searchsorted(count_of(days, 0 * days, scale), nanoseconds, side="right")
    plain = nanoseconds + _NOON - (offsets[era] - TAI_MINUS_UTC_IN_2000) * SECOND
    last_day = np.append(days - 1, np.iinfo(np.int64).max)[era]
    day = np.minimum(plain // DAY, last_day)
    return day, plain - day * DAY


def counts_of_datetimes(stamps: NDArray[Any], scale: str) -> Integers:
    """Read datetime64 values as calendar and clock on a scale."""
    if (missing := np.isnat(stamps)).any():
        raise fault(TimeError, missing, "a time is missing (NaT). Leave it out.")
    dates = stamps.astype("M8[D]")
    day = dates.astype(np.int64) - _DAYS_FROM_1970_TO_2000
    require_in_range(np.asarray((abs(day) + 1) * 86_400.0))
    if np.datetime_data(stamps.dtype)[0] in ("Y", "M"):
        stamps = dates
    return count_of(day, (stamps - dates).astype("m8[ns]").astype(np.int64), scale)


def datetimes_of(nanoseconds: Integers, scale: str) -> NDArray[np.datetime64]:
    """Return calendar and clock as datetime64[ns], which has no second 60."""
    day, time_of_day = day_and_clock(nanoseconds, scale)
    if (leap := time_of_day >= DAY).any():
        reason = "datetime64 cannot hold a leap second. Convert with " + either(
            python=".to_scale('TAI') first.", shell="--output-scale TAI."
        )
        raise fault(TimeError, leap, reason)
    day = day + _DAYS_FROM_1970_TO_2000
    if (late := day >= np.iinfo(np.int64).max // DAY).any():
        raise fault(TimeError, late, "datetime64[ns] ends in April 2262. Use .as_iso().")
    return np.asarray(day * DAY + time_of_day).astype("M8[ns]")
