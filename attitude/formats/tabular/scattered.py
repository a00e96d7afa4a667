"""Telemetry whose components arrive in rows of their own, and joining those into samples."""

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.errors import FormatError, warn
from attitude.formats.cleaning import BadRows, Records
from attitude.formats.tabular.looks import has_no_whole_row
from attitude.formats.tabular.selection import Selection
from attitude.time.counts import SECOND

_NO_LIMIT = np.iinfo(np.int64).max
_ABSENT = "is empty in every row near this time."
_TWICE = "has two different values at this time."
_APART = "the components are empty but in rows too far apart in time to be one sample."


def is_scattered(selection: Selection) -> bool:
    """Tell whether no sampled row has a whole sample, in a table that has times."""
    columns = [*selection.attitude, *selection.rates]
    return bool(selection.time) and not selection.intervals and has_no_whole_row(columns)


def assembled(rows: Records, selection: Selection, bad_rows: BadRows) -> Records:
    """Join rows that have NaN for what they lack. Nothing is interpolated or carried forward.

    Each reading of the first component takes the nearest reading of every other. Together they
    must span less than half of the usual step, or they could belong to two samples.
    """
    rows = rows.take(np.argsort(rows.nanoseconds, kind="stable"))
    times, width = rows.nanoseconds, rows.attitude.shape[1]
    values = rows.attitude if rows.rates is None else np.hstack([rows.attitude, rows.rates])
    columns = [*selection.attitude, *selection.rates]
    readings = [_readings(times, column) for column in values.T]
    for column, (found, _) in zip(columns, readings, strict=True):
        if not len(found):
            raise FormatError(f"{column} is empty in every row. Name other columns.")
    anchor = times[readings[0][0]]
    reach = int(np.median(np.diff(anchor)) / 2) if len(anchor) > 1 else _NO_LIMIT
    nearest = [_nearest(times[found], anchor) for found, _ in readings]
    picks = np.array([found[at] for (found, _), at in zip(readings, nearest, strict=True)])
    when = times[picks]
    start, spread = when[:width].min(axis=0), np.ptp(when[:width], axis=0)
    lacking = abs(when - anchor) >= max(reach, 1)
    lacking[:width] |= [_nearest(anchor, own) != np.arange(len(anchor)) for own in when[:width]]
    clashing = np.array([clash[at] for (_, clash), at in zip(readings, nearest, strict=True)])
    bad = bad_rows.note(
        rows.positions[picks[0]],
        (lacking.any(axis=0), lambda i: f"{columns[lacking[:, i].argmax()]} {_ABSENT}"),
        (np.any(clashing, axis=0), lambda i: f"{columns[clashing[:, i].argmax()]} {_TWICE}"),
        (spread >= max(reach, 1), lambda _: _APART),
    )
    # A sample that lacks its first component is one bad row too.
    strays = np.setdiff1d(readings[1][0], picks[1])
    bad_rows.note(
        rows.positions[strays], (np.ones(len(strays), bool), lambda _: f"{columns[0]} {_ABSENT}")
    )
    if furthest := int(abs(when - start)[:, ~bad].max(initial=0)):
        warn(
            f"components in rows up to {furthest / SECOND:.6g} s apart were joined into samples, "
            "each at the earliest time of its attitude's components."
        )
    joined = values[picks, np.arange(len(picks))[:, None]].T
    rates = None if rows.rates is None else joined[:, width:]
    return Records(rows.positions[picks[0]], start, joined[:, :width], rates).without(bad)


def rates_alone(rows: Records) -> tuple[Integers, Floats]:
    """Join the rates' components in the same way, whether or not an attitude is near."""
    rows = rows.take(np.argsort(rows.nanoseconds, kind="stable"))
    assert rows.rates is not None
    times, found = rows.nanoseconds, [_readings(rows.nanoseconds, c)[0] for c in rows.rates.T]
    if min(map(len, found)) < 2:
        return times[:0], rows.rates[:0]
    anchor = times[found[0]]
    picks = np.array([own[_nearest(times[own], anchor)] for own in found])
    whole = np.ptp(times[picks], axis=0) < np.median(np.diff(anchor)) / 2
    return anchor[whole], rows.rates[picks.T[whole], np.arange(3)]


def _readings(times: Integers, values: Floats) -> tuple[Integers, Mask]:
    """Return the first row that has a value at each time, and whether another there differs."""
    rows = np.flatnonzero(~np.isnan(values))
    _, first, instant = np.unique(times[rows], return_index=True, return_inverse=True)
    differs = values[rows] != values[rows[first]][instant]
    return rows[first], np.bincount(instant[differs], minlength=len(first)) > 0


def _nearest(times: Integers, wanted: Integers) -> Integers:
    after = np.searchsorted(times, wanted).clip(max=len(times) - 1)
    before = (after - 1).clip(min=0)
    return np.where(wanted - times[before] <= abs(times[after] - wanted), before, after)
