"""Counts from and to other libraries' times: datetime, NumPy, pandas and Astropy."""

import datetime
from typing import Any

import numpy as np

from attitude._extras import require
from attitude._math.blocks import Integers
from attitude.errors import TimeError
from attitude.time import calendar, scales
from attitude.time.counts import SECOND, advanced, require_in_range
from attitude.time.parsing import counts_of_texts

_ASTROPY_SCALES = ("UTC", "TAI", "TT", "TDB", "UT1", "TCB", "TCG")


def counts_of(values: Any, scale: str) -> Integers:
    """Read text, datetime or datetime64 values, one or many, as nanoseconds on a scale."""
    if hasattr(values, "jd1"):
        raise TimeError("an Astropy time has its own scale; use Time.from_astropy(t).")
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        _require_utc_for_zone(scale)
        values = getattr(values, "dt", values).tz_convert(None)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise TimeError(f"times must form a regular array: {error}") from error
    if array.size == 0:
        return np.zeros(array.shape, np.int64)
    if array.dtype.kind in "OT":
        array = np.array([_plain(item, scale) for item in array.flat]).reshape(array.shape)
    if array.dtype.kind in "SU":
        return counts_of_texts(array, scale)
    if array.dtype.kind == "M" and scale != scales.ELAPSED:
        return calendar.counts_of_datetimes(array, scale)
    if array.dtype.kind in "fium" and scale == scales.ELAPSED:
        return advanced(0, values)
    if array.dtype.kind == "M":
        raise TimeError("the ELAPSED scale has no dates; give the dates' scale, such as 'UTC'.")
    raise TimeError(
        f"a Time takes text, datetime or datetime64; got {array.dtype.name} values. For numbers, "
        "say what they count: Time.from_seconds(seconds, since=...) or Time.from_et(seconds)."
    )


def _plain(item: object, scale: str) -> object:
    if isinstance(item, datetime.date):
        if getattr(item, "tzinfo", None) is not None:
            _require_utc_for_zone(scale)
        # Text keeps the offset, and the nanoseconds of a pandas Timestamp.
        return item.isoformat()
    return item.decode("latin-1") if isinstance(item, bytes) else str(item)


def _require_utc_for_zone(scale: str) -> None:
    if scale != "UTC":
        raise TimeError(
            f"a time with a zone is UTC, not {scale}. Read it as UTC, then use .to_scale()."
        )


def from_astropy(time: Any) -> tuple[Integers, str]:
    """Return nanoseconds and scale. Going by date and time of day needs no table of Astropy's."""
    import erfa

    scale = str(getattr(time, "scale", "")).upper()
    if not hasattr(time, "jd1") or scale not in _ASTROPY_SCALES or np.any(time.mask):
        raise TimeError(
            f"expected an unmasked astropy.time.Time on one of {', '.join(_ASTROPY_SCALES)}; "
            f"got {time!r}."
        )
    year, month, day_of_month, reading, _ = erfa.ufunc.d2dtf(scale, 9, time.jd1, time.jd2)
    day = calendar.day_of(year.astype(np.int64), month, day_of_month)
    require_in_range(np.asarray((abs(day) + 1) * 86_400.0))
    seconds = (reading["h"].astype(np.int64) * 60 + reading["m"]) * 60 + reading["s"]
    return calendar.count_of(day, seconds * SECOND + reading["f"], scale), scale


def to_astropy(nanoseconds: Integers, scale: str) -> Any:
    import erfa

    astropy_time = require("astropy.time", "Converting to an Astropy time")
    if scale == "GPS":
        nanoseconds, scale = scales.converted(nanoseconds, "GPS", "TAI"), "TAI"
    if scale not in _ASTROPY_SCALES:
        raise TimeError(f"Astropy has no {scale} scale; it has {', '.join(_ASTROPY_SCALES)}.")
    day, time_of_day = calendar.day_and_clock(nanoseconds, scale)
    minutes = np.minimum(time_of_day // (60 * SECOND), 1439)
    seconds = (time_of_day - minutes * 60 * SECOND) / SECOND
    fields = (*calendar.date_of(day), minutes // 60, minutes % 60)
    jd1, jd2, _ = erfa.ufunc.dtf2d(scale, *(np.asarray(f, np.intc) for f in fields), seconds)
    time = astropy_time.Time(jd1, jd2, format="jd", scale=scale.lower(), precision=9)
    time.format = "isot"
    return time
