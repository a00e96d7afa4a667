"""Writing a history as quaternions, with body rates if it holds any."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude.advice import joined
from attitude.errors import FormatError, counted, warn
from attitude.formats.dating import dated
from attitude.formats.numbers import shortest_rows
from attitude.formats.output import (
    only_history,
    quaternion_series,
    row_spans,
    text_output,
    text_rows,
    warn_left_out,
    without_constant_rate,
)
from attitude.formats.stk.comments import comment_lines
from attitude.formats.stk.header import BODY, METADATA_KEYWORDS, keyword_value, method_of
from attitude.history import AttitudeHistory, Intervals
from attitude.history.coverage import gap_follows
from attitude.history.history import columns_of
from attitude.history.interpolation import rates_of_samples
from attitude.history.intervals import HERMITE
from attitude.history.resampling import cost_of_method
from attitude.time import calendar
from attitude.time.counts import MAX_SECONDS, SECOND
from attitude.time.instant import TimeLike, wrap_time
from attitude.time.parsing import MONTHS
from attitude.time.printing import printed
from attitude.time.scales import CONVERTIBLE, ELAPSED

_AXES = (
    *("J2000", "ICRF", "Inertial", "Fixed", "TrueOfDate", "MeanOfDate", "TEMEOfDate", "B1950"),
    *("MeanOfEpoch", "TrueOfEpoch", "TEMEOfEpoch", "AlignmentAtEpoch"),
)
_KNOWN_AXES = re.compile(rf"{'|'.join(_AXES)}|(Custom|AWB) .+", re.IGNORECASE)
_EARLY = 1000
"""Nanoseconds by which an interval's last row yields to the next one's first at the same time."""


def write(histories: list[AttitudeHistory], path: Path, *, epoch: TimeLike | None = None) -> None:
    """Write one history. What STK has no keyword for goes into comments that `read` takes.

    `epoch` is the date of zero for ELAPSED times.
    """
    history, losses = _as_rows_hold(only_history(dated(histories, epoch), "An STK file", path))
    scale = history.times.scale
    times = history.times.to_scale("UTC" if scale in CONVERTIBLE else scale)
    nanoseconds = _strictly_rising(times.nanoseconds, history.intervals)
    origin, scenario_epoch = _epoch(int(nanoseconds[0]), times.scale)
    if int(nanoseconds[-1]) - origin >= MAX_SECONDS * SECOND:
        raise FormatError("the history spans centuries. Write it in parts.", path=path)

    hermite, order = _interpolation(history.intervals)
    keywords = {
        "NumberOfAttitudePoints": len(history),
        "ScenarioEpoch": scenario_epoch,
        **{METADATA_KEYWORDS[key]: value for key, value in _as_keywords(history).items()},
        "CoordinateAxes": keyword_value(history.from_frame),
        "InterpolationMethod": "Hermite" if hermite else "Lagrange",
        "InterpolationOrder": order,
    }
    notes = _notes(history, method_of(hermite, order), times.nanoseconds - nanoseconds)
    lines = [
        "stk.v.11.0\n",
        *comment_lines(notes),
        "\nBEGIN Attitude\n",
        *(f"{keyword:<23} {value}" for keyword, value in keywords.items() if value is not None),
        f"\nAttitudeTime{'QuatAngVels' if history.has_rates else 'Quaternions'}\n",
    ]
    numbers = [quaternion_series(history, "engineering")]
    if history.has_rates:
        numbers.append(_body_rates(history))
    with text_output(path) as stream:
        stream.write("\n".join(lines).encode("ascii"))
        for rows in row_spans(len(history)):
            seconds = printed(nanoseconds[rows] - origin, ELAPSED).tolist()
            cells = shortest_rows(np.hstack([part[rows] for part in numbers]), b" ")
            stream.write(text_rows(b"%s %s\n", seconds, cells))
        stream.write(b"\nEND Attitude\n")
    warn_left_out("STK", losses)
    if misreadings := list(_what_stk_misses(history, notes)):
        warn(
            f"in {path.name}, STK "
            + joined("; it ", misreadings)
            + ". This package, which reads the file's comments too, is not affected."
        )


def _as_rows_hold(history: AttitudeHistory) -> tuple[AttitudeHistory, list[str]]:
    losses: list[str] = []
    history = without_constant_rate(history, losses)
    trimmed = history.without_padding()
    if trimmed.times != history.times:
        losses.append("usable spans apart from the samples, so each interval was cut to its span")
    return trimmed, losses


def _strictly_rising(nanoseconds: Integers, table: Intervals) -> Integers:
    """Move rows a little earlier wherever one interval ends at the time that the next begins."""
    last = table.end[:-1] - 1
    last = last[nanoseconds[last] == nanoseconds[last + 1]]
    if not len(last):
        return nanoseconds
    moved, index = nanoseconds.copy(), np.arange(len(nanoseconds))
    moved[last] -= np.minimum(
        _EARLY, (nanoseconds[last] - nanoseconds[np.maximum(last - 1, 0)]) // 2
    )
    rising: Integers = np.minimum.accumulate((moved - index)[::-1])[::-1] + index
    return rising


def _epoch(first: int, scale: str) -> tuple[int, str | None]:
    """The count and text of the last whole second by the first row, short of any leap second."""
    if scale == ELAPSED:
        return 0, None
    day, clock = calendar.day_and_clock(np.array(first), scale)
    origin = calendar.count_of(day, np.minimum(clock // SECOND, 86_399) * SECOND, scale)
    year, month, day_of_month, time = re.split("[-T]", wrap_time(origin, scale).as_iso())
    return int(origin), f"{int(day_of_month)} {MONTHS[int(month) - 1][:3].title()} {year} {time}"


def _interpolation(table: Intervals) -> tuple[bool, int]:
    """The one method that STK is told: whether it is Hermite, and its order."""
    is_hermite = table.method_code == HERMITE
    hermite = bool(is_hermite.any() and table.has_rates.all())
    if len(table) > 1:
        # A polynomial through more than two rows would reach across the ends of intervals.
        return hermite, 1
    degree = int(table.degree[0])
    return hermite, (degree - 1) // 2 if hermite else degree


def _as_keywords(history: AttitudeHistory) -> dict[str, str]:
    """The metadata that a keyword holds just as it is."""
    values = {key: history.metadata.get(key) for key in METADATA_KEYWORDS}
    return {k: v for k, v in values.items() if isinstance(v, str) and v and keyword_value(v) == v}


def _notes(
    history: AttitudeHistory, declared: tuple[int, int], early: Integers
) -> dict[str, list[Any]]:
    table, in_keywords = history.intervals, _as_keywords(history)
    notes: dict[str, list[Any]] = {
        "to_frame": [] if history.to_frame == BODY else [history.to_frame],
        "time_scale": [history.times.scale],
        "metadata": [{k: v} for k, v in history.metadata.items() if k not in in_keywords],
    }
    if keyword_value(history.from_frame) != history.from_frame:
        notes["from_frame"] = [history.from_frame]
    if len(table) > 1:
        notes["lengths"] = table.count.tolist()
    if (table.method_code != declared[0]).any() or (table.degree != declared[1]).any():
        notes["methods"], notes["degrees"] = map(
            _once_if_alike, (table.interpolation, table.degree)
        )
    if history.has_rates and not table.has_rates.all():
        notes["has_rates"] = table.has_rates.astype(int).tolist()
    rows = np.flatnonzero(early)
    return notes | {"early_rows": rows.tolist(), "early_by": early[rows].tolist()}


def _once_if_alike(column: Any) -> list[Any]:
    return list((column[:1] if (column == column[0]).all() else column).tolist())


def _body_rates(history: AttitudeHistory) -> Floats:
    """In deg/s. Every row needs one, so they are derived where none is stored, or else zero."""
    rates = rates_of_samples(columns_of(history), "to")
    return np.degrees(np.nan_to_num(rates, copy=False), out=rates)


def _what_stk_misses(history: AttitudeHistory, notes: dict[str, list[Any]]) -> Iterator[str]:
    axes, scale = keyword_value(history.from_frame), history.times.scale
    if not _KNOWN_AXES.fullmatch(axes):
        yield (
            f"may not know the axes {axes!r} (rename FROM to one of its own, such as J2000, ICRF "
            "or Fixed, if it is that)"
        )
    if axes.lower().endswith("epoch") and "coordinate_axes_epoch" not in _as_keywords(history):
        yield f"needs the epoch of {axes} (give it as the metadata coordinate_axes_epoch)"
    if scale not in (*CONVERTIBLE, ELAPSED):
        yield f"takes the {scale} times for UTC"
    if gaps := np.count_nonzero(gap_follows(history.intervals)):
        yield f"interpolates across {counted(int(gaps), 'gap')}"
    if "methods" in notes and (history.intervals.degree > 1).any():
        declared = method_of(*_interpolation(history.intervals))
        cost = cost_of_method(columns_of(history), *declared)
        yield "uses one interpolation throughout, not that of every interval" + cost
    if "has_rates" in notes:
        yield "takes derived rates for stored ones in the intervals that hold none"
