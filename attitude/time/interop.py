"""Counts from and to other libraries' times: datetime, NumPy, pandas and Astropy."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude._extras import require
from attitude._math.blocks import Integers
from attitude.errors import TimeError
from attitude.time import calendar, printing, scales
from attitude.time.counts import SECOND, advanced, require_in_range
from attitude.time.parsing import counts_of_texts, own_scales, read_date

_ASTROPY_SCALES = ("UTC", "TAI", "TT", "TDB", "UT1", "TCB", "TCG")


def counts_of(values: Any, scale: str | None, *, convert: bool = False) -> tuple[Integers, str]:
    """Read text, datetimes or a collection of other times as nanoseconds on a scale.

    With no `scale`, it is that of the first value if all state theirs, and otherwise UTC. Text or a
    zone that contradicts `scale` is an error, unless it is to be converted.
    """
    if isinstance(values, str) and (read := read_date(values, scale, convert=convert)):
        return read
    if hasattr(values, "jd1"):
        raise TimeError("an Astropy time has its own scale; use Time.from_astropy(t).")
    if _has_zone(values):
        _require_utc_for_zone("UTC" if convert else scale)
        utc, _ = counts_of(getattr(values, "dt", values).tz_convert(None), "UTC")
        return scales.converted(utc, "UTC", scale or "UTC"), scale or "UTC"
    array = _as_array(values)
    if array.size and array.dtype.kind in "OT":
        convert = convert or any(hasattr(item, "scale") for item in array.flat)
        array = _as_texts(array, None if convert else scale)
        if not array.ndim and (read := read_date(array.item(), scale, convert=convert)):
            return read
    if array.size and array.dtype.kind in "SU":
        if scale is None:
            stated = own_scales(array)
            if (first := next(stated)) == "UTC" or (first and all(stated)):
                scale, convert = first, True
        return counts_of_texts(array, scale or "UTC", convert=convert), scale or "UTC"
    return _counts_of_numbers(array, values, scale or "UTC"), scale or "UTC"


def states_scale(values: Any) -> bool:
    """Tell whether every one of some times says which scale it is on."""
    if isinstance(getattr(values, "scale", None), str) or _has_zone(values):
        return True
    array = _as_array(values)
    if array.dtype.kind in "OT":
        array = _as_texts(array, None)
    return array.dtype.kind in "SU" and all(own_scales(array))


def _counts_of_numbers(array: NDArray[Any], values: Any, scale: str) -> Integers:
    if array.size == 0:
        return np.zeros(array.shape, np.int64)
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


def _has_zone(values: Any) -> bool:
    return getattr(getattr(values, "dtype", None), "tz", None) is not None


def _as_array(values: Any) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise TimeError(f"times must form a regular array: {error}") from error


def _as_texts(objects: NDArray[Any], scale: str | None) -> NDArray[np.str_]:
    """Write each object as text that keeps its scale, which an Astropy time's own text omits."""
    texts = [item if hasattr(item, "jd1") else _plain(item, scale) for item in objects.flat]
    by_scale: dict[str, list[int]] = {}
    for index, item in enumerate(texts):
        if not isinstance(item, str):
            by_scale.setdefault(_astropy_scale(item), []).append(index)
    for own, indices in by_scale.items():
        dates = np.array([(texts[i].jd1, texts[i].jd2) for i in indices]).reshape(len(indices), -1)
        if dates.shape[1] != 2:
            raise TimeError("times must form a regular array: one Astropy time holds several.")
        printed = printing.printed(_counts_of_dates(dates[:, 0], dates[:, 1], own), own)
        for index, text in zip(indices, printed.astype(str), strict=True):
            texts[index] = f"{text} {own}"
    return np.array(texts, str).reshape(objects.shape)


def _plain(item: object, scale: str | None) -> Any:
    if isinstance(item, datetime.date):
        if getattr(item, "tzinfo", None) is not None:
            _require_utc_for_zone(scale)
        # Text keeps the offset, and the nanoseconds of a pandas Timestamp.
        return item.isoformat()
    return item.decode("latin-1") if isinstance(item, bytes) else str(item)


def _require_utc_for_zone(scale: str | None) -> None:
    if scale not in (None, "UTC"):
        raise TimeError(
            f"a time with a zone is UTC, not {scale}. Read it as UTC, then use .to_scale()."
        )


def from_astropy(time: Any) -> tuple[Integers, str]:
    """Return the nanoseconds and scale of an Astropy time, or of a collection of them."""
    if not hasattr(time, "jd1"):
        items = _as_array(time)
        if items.size and all(hasattr(item, "jd1") for item in items.flat):
            return counts_of(items, None)
    scale = _astropy_scale(time)
    return _counts_of_dates(time.jd1, time.jd2, scale), scale


def _astropy_scale(time: Any) -> str:
    scale = str(getattr(time, "scale", "")).upper()
    if not hasattr(time, "jd1") or scale not in _ASTROPY_SCALES or np.any(time.mask):
        raise TimeError(
            f"expected an unmasked astropy.time.Time on one of {', '.join(_ASTROPY_SCALES)}; "
            f"got {time!r}."
        )
    return scale


def _counts_of_dates(jd1: Any, jd2: Any, scale: str) -> Integers:
    """Going by date and time of day needs no table of Astropy's."""
    import erfa

    year, month, day_of_month, reading, _ = erfa.ufunc.d2dtf(scale, 9, jd1, jd2)
    day = calendar.day_of(year.astype(np.int64), month, day_of_month)
    require_in_range(np.asarray((abs(day) + 1) * 86_400.0))
    seconds = (reading["h"].astype(np.int64) * 60 + reading["m"]) * 60 + reading["s"]
    return np.asarray(calendar.count_of(day, seconds * SECOND + reading["f"], scale))


def to_astropy(nanoseconds: Integers, scale: str) -> Any:
    import erfa

    astropy_time = require("astropy.time", "converting to an Astropy time")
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
