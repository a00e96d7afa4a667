"""Reading a pandas DataFrame.

Its times and rates mean what `from_dataframe` documents, whatever their columns are called, as
values are often converted under their old names. Where a name disagrees, a warning says so.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from attitude.advice import Keyword, keyword, parts_of
from attitude.errors import AttitudeError, FormatError, FrameError, StyleError, TimeError, warn
from attitude.formats import cleaning
from attitude.formats.tabular import detection, zones
from attitude.formats.tabular.arrays import ArrayColumns
from attitude.formats.tabular.build import read_columns
from attitude.formats.tabular.columns import Column, listed
from attitude.formats.tabular.options import Stated
from attitude.formats.tabular.units import rate_unit, time_unit
from attitude.geometry import Rotation
from attitude.geometry.frames import same_frame, side_of
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory
from attitude.history.dataframes import INTERVAL_COLUMN, RATE_COLUMNS, quaternion_columns
from attitude.time import Time
from attitude.time.counts import SECOND, seconds_between
from attitude.time.instant import on_scale
from attitude.time.scales import ELAPSED, checked_scale

_STATED = ("style", "from_frame", "to_frame", "interpolation", "degree", "metadata")


def read_dataframe(
    dataframe: Any,
    *,
    time: str | None,
    quaternion: Sequence[str] | None,
    rates: Sequence[str] | None,
    **given: str | None,
) -> AttitudeHistory:
    """Do the work of `AttitudeHistory.from_dataframe`."""
    said = _conventions(dataframe.attrs, given)
    if not len(dataframe):
        raise AttitudeError("the DataFrame has no rows, and a history needs at least 1.")
    source = ArrayColumns({}, first_row=0)

    def add(labels: Sequence[str], option: str, unit: str | None = None) -> list[int]:
        _require_columns(dataframe, labels, option)
        return [c.index for label in labels for c in source.add(str(label), dataframe[label], unit)]

    labels = list(quaternion or quaternion_columns(said["style"]))
    options: dict[str, Any] = {"quaternion": add(labels, "quaternion")}
    times = _times(dataframe, time, said.get("time_scale"))
    options["time"] = source.add("time", times)[0].index
    if rate_labels := _rate_labels(dataframe, rates, said, given["rates_frame"]):
        options["rates"] = add(rate_labels, "rates", "rad/s")
        options["rates_frame"] = said.get("rates_frame")
    intervals = None
    if INTERVAL_COLUMN in dataframe:
        marks = dataframe[INTERVAL_COLUMN].to_numpy()
        intervals = np.cumsum(np.append(False, marks[1:] != marks[:-1]))
    elif rate_labels and dataframe[rate_labels].isna().all(axis=None):
        intervals = np.zeros(len(dataframe))
    source.stated = Stated(
        intervals=None if intervals is None else source.add(INTERVAL_COLUMN, intervals)[0].index,
        **{name: said[name] for name in _STATED if name in said},
    )
    try:
        history = read_columns(source, max_gap=math.inf, **options)
    except FormatError as error:
        # A DataFrame is a value, not a file, so bad values raise what they do everywhere else.
        Rotation.from_quaternion(dataframe[labels].to_numpy(), style=said["style"])
        kind = TimeError if (np.diff(times.nanoseconds) <= 0).any() else AttitudeError
        raise kind(error.reason + _where_to_give_options(error.reason)) from None
    if INTERVAL_COLUMN not in dataframe:
        _warn_of_gaps(history.times)
    return history


def _conventions(own: dict[str, Any], given: dict[str, str | None]) -> dict[str, Any]:
    """Join the arguments to the frame's `attrs`."""
    said = own | {name: value for name, value in given.items() if value is not None}
    said["style"] = style = checked_style(said.get("style"))
    if "from_frame" not in said or "to_frame" not in said:
        raise FrameError(
            "the DataFrame does not name its frames; give "
            + keyword("from_frame")
            + " and "
            + keyword("to_frame")
            + "."
        )
    if style != own.get("style", style):
        raise StyleError(f"the DataFrame says its style is {own['style']!r}, not {style!r}.")
    for name in ("from_frame", "to_frame"):
        if not same_frame(own.get(name, said[name]), said[name]):
            raise FrameError(
                f"the DataFrame says its {name} is {own[name]!r}, not {said[name]!r}. To rename "
                "it, use .with_frames() on the result."
            )
    tagged = Rotation.identity(from_frame=said["from_frame"], to_frame=said["to_frame"])
    comparisons: dict[str, Any] = {
        "time_scale": checked_scale,
        "rates_frame": lambda frame: side_of(tagged, frame, "rates_frame"),
    }
    for name, standard in comparisons.items():
        if own.get(name) and standard(own[name]) != standard(said[name]):
            warn(
                f"the DataFrame says its {name} is {own[name]!r}, but it was read as "
                + keyword(name, said[name])
                + " says, with nothing converted. If that is meant, "
                "correct its attrs."
            )
    return said


def _require_columns(dataframe: Any, labels: Sequence[str], option: str) -> None:
    if missing := [label for label in labels if label not in dataframe.columns]:
        raise AttitudeError(
            f"the DataFrame has no column {missing[0]!r}; it has {list(dataframe.columns)}. "
            "Name the right ones with " + keyword(option) + "."
        )


def _times(dataframe: Any, label: str | None, scale: str | None) -> Time:
    if label is not None:
        _require_columns(dataframe, [label], "time")
    elif type(dataframe.index).__name__ == "RangeIndex":
        raise TimeError(
            "the DataFrame's index only counts rows; name its times with " + keyword("time") + "."
        )
    values = dataframe.index if label is None else dataframe[label]
    column, kind = Column(0, str(values.name or "")), values.dtype.kind
    elapsed = keyword("time_scale", ELAPSED)
    if kind in "fiu" and scale is None:
        raise TimeError("the times are plain numbers; if they are seconds, give " + elapsed + ".")
    read_as = checked_scale(scale or (ELAPSED if kind == "m" else "UTC"))
    times = on_scale(values, read_as) if kind in "fium" else Time(values, read_as)
    if kind in "fiu" and time_unit(column) not in (None, SECOND):
        warn(
            f"the times in {column.title!r} were read as seconds, though the name suggests another "
            "unit. If it is right, convert them with pandas.to_timedelta()."
        )
    named = zones.stated_for([column], None)
    is_open = times.scale != ELAPSED and getattr(values.dtype, "tz", None) is None
    if is_open and named not in (None, times.scale) and not (scale and zones.is_zone(named)):
        warn(
            f"the times in {column.title!r} were read as {times.scale}, though the name says "
            f"{named}. Give their scale as " + keyword("time_scale") + ", or a zone with "
            ".tz_localize()."
        )
    return times


def _rate_labels(
    dataframe: Any, named: Sequence[str] | None, said: dict[str, Any], given_frame: str | None
) -> list[str]:
    """Return the labels of the rates to read, and warn of any that are left or seem misread."""
    has_own = set(RATE_COLUMNS) <= set(dataframe.columns)
    if named is None and not given_frame and not (has_own and "rates_frame" in said):
        columns = [Column(index, str(label)) for index, label in enumerate(dataframe.columns)]
        for group in detection.rate_groups(columns)[:1]:
            warn(
                f"the rates in {listed(group)} were left out. For them, in rad/s, give "
                + ("" if has_own else keyword("rates") + " and ")
                + keyword("rates_frame")
                + "."
            )
        return []
    labels = list(named or RATE_COLUMNS)
    columns = [Column(0, str(label)) for label in labels]
    if other := [column for column in columns if rate_unit(column) not in (None, 1.0)]:
        warn(
            f"the rates were read as rad/s, though {other[0].title!r} names another unit. If it is "
            "right, convert them first."
        )
    return labels


def _where_to_give_options(reason: str) -> str:
    if not any(isinstance(part, Keyword) and part.name == "on_bad" for part in parts_of(reason)):
        return ""
    return " That is an option of attitude.formats.read_columns(ArrayColumns(dataframe), ...)."


def _warn_of_gaps(times: Time) -> None:
    steps = seconds_between(times.nanoseconds[:-1], times.nanoseconds[1:])
    is_gap, found = cleaning.long_steps(steps)
    if is_gap.any():
        warn(
            f"{found}. The attitude is interpolated across each. To keep them as gaps, use "
            f".split_gaps(seconds), or add a column {INTERVAL_COLUMN!r} that changes at each."
        )
