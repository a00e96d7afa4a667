"""Histories to and from pandas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from attitude._extras import require
from attitude._math import quaternions
from attitude._values import as_floats
from attitude.errors import AttitudeError, FrameError, StyleError, TimeError, warn
from attitude.geometry import Rotation
from attitude.geometry.frames import same_frame, side_of
from attitude.geometry.styles import STYLES, checked_style, restyled
from attitude.history.intervals import checked_method
from attitude.history.sampling import trimmed
from attitude.time import Time
from attitude.time.instant import on_scale
from attitude.time.scales import ELAPSED, checked_scale

if TYPE_CHECKING:
    from attitude.history.history import AttitudeHistory

_RATE_COLUMNS = ["rate_x", "rate_y", "rate_z"]


def _quaternion_columns(style: str) -> list[str]:
    return ["qw", "qx", "qy", "qz"] if STYLES[style].scalar_first else ["qx", "qy", "qz", "qw"]


def to_dataframe(history: AttitudeHistory, style: str, rates_frame: str | None) -> Any:
    pandas = require("pandas", "Making a DataFrame")
    style, history = checked_style(style), history._replacing(_columns=trimmed(history._columns))
    times, table = history.times, history.intervals
    if times.scale == ELAPSED:
        index = pandas.TimedeltaIndex(times.nanoseconds.astype("m8[ns]"), name="time")
    else:
        zone = "UTC" if times.scale == "UTC" else None
        index = pandas.DatetimeIndex(times.as_datetime64(), tz=zone, name="time")
    components = restyled(quaternions.continuous(history.rotations._wxyz), "spice", style)
    dataframe = pandas.DataFrame(components, index=index, columns=_quaternion_columns(style))
    dataframe.attrs = {
        "style": style,
        "from_frame": history.from_frame,
        "to_frame": history.to_frame,
        "time_scale": times.scale,
        "metadata": dict(history.metadata),
    }
    if rates_frame is not None or history.has_rates:
        side = history._columns.rates_side
        if rates_frame is not None:
            side = side_of(history, rates_frame, "rates_frame")
        dataframe[_RATE_COLUMNS] = history.angular_velocity(frame=side)
        dataframe.attrs["rates_frame"] = side
    dataframe["interval"] = np.repeat(np.arange(len(table)), table.count)
    if len(np.unique(table._method * 16 + table.degree)) == 1:
        dataframe.attrs |= {"interpolation": table[0].interpolation, "degree": table[0].degree}
    else:
        warn("a DataFrame cannot hold a different interpolation method for each interval.")
    return dataframe


def columns_of_dataframe(
    dataframe: Any,
    *,
    time: str | None,
    quaternion: Sequence[str] | None,
    rates: Sequence[str] | None,
    **given: str | None,
) -> dict[str, Any]:
    """Return the arguments of `AttitudeHistory._from_columns`."""
    stated = {
        **dataframe.attrs,
        **{name: value for name, value in given.items() if value is not None},
    }
    style = checked_style(stated.get("style"))
    if "from_frame" not in stated or "to_frame" not in stated:
        raise FrameError("the DataFrame does not name its frames; give from_frame= and to_frame=.")
    if style != dataframe.attrs.get("style", style):
        raise StyleError(
            f"the DataFrame says its style is {dataframe.attrs['style']!r}, not {style!r}."
        )
    for name in ("from_frame", "to_frame"):
        if not same_frame(dataframe.attrs.get(name, stated[name]), stated[name]):
            raise FrameError(
                f"the DataFrame says its {name} is {dataframe.attrs[name]!r}, not "
                f"{stated[name]!r}. To rename it, use .with_frames() on the result."
            )
    rotations = Rotation.from_quaternion(
        _numbers(dataframe, quaternion or _quaternion_columns(style), "quaternion"),
        style=style,
        from_frame=stated["from_frame"],
        to_frame=stated["to_frame"],
    )
    method, degree = checked_method(stated.get("interpolation", "slerp"), stated.get("degree"))
    labels = (
        dataframe["interval"].to_numpy() if "interval" in dataframe else np.zeros(len(dataframe))
    )
    first = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
    arguments = {
        "times": _times(dataframe, time, stated.get("time_scale")),
        "rotations": rotations,
        "first": first,
        "method": method,
        "degree": degree,
        "metadata": stated.get("metadata"),
    }
    own_rates = set(_RATE_COLUMNS) <= set(dataframe.columns)
    if rates is not None or given["rates_frame"] or (own_rates and "rates_frame" in stated):
        numbers = as_floats(
            _numbers(dataframe, rates or _RATE_COLUMNS, "rates"), (3,), "rates"
        ).copy()
        held = np.logical_or.reduceat(~np.isnan(numbers).all(axis=1), first)
        arguments |= {"rates": numbers, "rates_frame": stated.get("rates_frame"), "has_rates": held}
    elif own_rates:
        warn("the rate columns were left out, as their frame is unknown; give rates_frame=.")
    return arguments


def _numbers(dataframe: Any, names: Sequence[str], option: str) -> Any:
    if missing := [name for name in names if name not in dataframe.columns]:
        raise AttitudeError(
            f"the DataFrame has no column {missing[0]!r}; it has {list(dataframe.columns)}. "
            f"Name the right ones with {option}=."
        )
    return dataframe[list(names)].to_numpy()


def _times(dataframe: Any, column: str | None, scale: str | None) -> Time:
    if column is not None:
        _numbers(dataframe, [column], "time")
    elif type(dataframe.index).__name__ == "RangeIndex":
        raise TimeError("the DataFrame's index only counts rows; name its times with time=.")
    values = dataframe.index if column is None else dataframe[column]
    default = ELAPSED if values.dtype.kind == "m" else "UTC"
    if values.dtype.kind in "fiu" and scale is None:
        raise TimeError(
            "the times are plain numbers; if they are seconds, give time_scale='ELAPSED'."
        )
    return on_scale(values, checked_scale(scale or default))
