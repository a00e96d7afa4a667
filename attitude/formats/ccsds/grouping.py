"""From segments to histories: those of one object and frame pair join, unless they conflict."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude import limits
from attitude._math.blocks import Integers
from attitude._values import replaced
from attitude.formats.ccsds.epochs import span_labels
from attitude.formats.ccsds.metadata import Description
from attitude.formats.ccsds.segment_checks import CONTINUED, START, STOP
from attitude.formats.ccsds.segments import FileRecords
from attitude.formats.samples import Samples
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory, coverage, sampling
from attitude.history.intervals import METHODS
from attitude.history.metadata import Metadata
from attitude.time.instant import wrap_time
from attitude.time.scales import ELAPSED

_HISTORIES_TRIED = 16
"""A segment is offered to this many, which keeps a file full of conflicts linear in time."""
_BYTES_PER_KEY = 100
_SAME = 1e-11
"""Radians, or radians a second, within which two statements of one state agree."""


def histories_of(file: FileRecords, first: Integers) -> list[AttitudeHistory]:
    """Return the histories in the order of the file. `first` is each segment's first record."""
    table = file.table
    order = np.lexsort((table["offset"], table["history"]))
    groups = np.split(order, np.flatnonzero(np.diff(table["history"][order])) + 1)
    chosen = [
        rows
        for group in groups
        for rows in _without_conflicts(table, _without_restatements(file, first, group))
    ]
    chosen.sort(key=lambda rows: table["offset"][rows].min())
    keys = sum(len(file.metadata[table["metadata"][rows[0]]].shared) for rows in chosen)
    limits.require_memory(keys * _BYTES_PER_KEY, "the metadata")
    checked: dict[int, Metadata] = {}
    return [
        replaced(
            _history(file, table[rows], first[rows]), metadata=_metadata(file, table[rows], checked)
        )
        for rows in chosen
    ]


def _without_restatements(file: FileRecords, first: Integers, group: Integers) -> Integers:
    """Of two neighbours that give one state in different forms, keep one: that with rates."""
    table, (a, b) = file.table, (group[:-1], group[1:])
    alike = (table["length"][a] == 1) & (table["length"][b] == 1)
    alike &= (table[START][a] == table[START][b]) & (table["metadata"][a] == table["metadata"][b])
    if not alike.any():
        return group
    a, b = a[alike], b[alike]
    same = sampling.angles(file.wxyz[first[a]], file.wxyz[first[b]]) < _SAME
    if file.rates is not None:
        close = np.isclose(file.rates[first[a]], file.rates[first[b]], 0, _SAME).all(axis=1)
        same &= close | ~(table["has_rates"][a] & table["has_rates"][b])
    poorer = np.where(table["has_rates"][b] & ~table["has_rates"][a], a, b)
    return group[~np.isin(group, poorer[same])]


def _follows(span: tuple[Any, ...], earlier: tuple[Any, ...]) -> Any:
    """Spans (start, stop) may touch, but two of no length at one time would hide each other."""
    return (span[0] >= earlier[1]) & (span[1] > earlier[0])


def _without_conflicts(table: NDArray[Any], group: Integers) -> list[Integers]:
    by_time = group[np.lexsort((table[STOP][group], table[START][group]))]
    start, stop = table[START][by_time], table[STOP][by_time]
    if _follows((start[1:], stop[1:]), (start[:-1], stop[:-1])).all():
        return [by_time]
    histories: list[list[tuple[int, int, int]]] = []
    columns = (table[START][group], table[STOP][group], group)
    for span in zip(*(column.tolist() for column in columns), strict=True):
        offered = (*histories[:_HISTORIES_TRIED], *histories[-1:])
        if home := next((h for h in offered if _follows(span, h[-1])), None):
            home.append(span)
        else:
            histories.append([span])
    return [np.array(history)[:, 2] for history in histories]


def _history(file: FileRecords, rows: NDArray[Any], first: Integers) -> AttitudeHistory:
    key, end = file.history_keys[rows["history"][0]], first + rows["length"]
    whole = np.array_equal(first, np.append(0, end[:-1])) and end[-1] == len(file.nanoseconds)
    records = slice(None) if whole else coverage.ranges(first, end)[0]
    rates = file.rates[records] if file.rates is not None else None
    has_rates = rows["has_rates"].any()
    return Samples(
        wrap_time(file.nanoseconds[records], key.scale),
        wrap_rotation(file.wxyz.T[:, records].T, *key.frames),
        rates=rates if has_rates else None,
        rates_frame="to" if has_rates else None,
        first=np.cumsum(rows["length"]) - rows["length"],
        start=wrap_time(rows[START].copy(), key.scale),
        stop=wrap_time(rows[STOP].copy(), key.scale),
        interpolation=np.take(METHODS, rows["method"]),
        degree=rows["degree"],
        has_rates=rows["has_rates"],
    ).to_history(copy=False)


def _metadata(file: FileRecords, rows: NDArray[Any], checked: dict[int, Metadata]) -> Metadata:
    """The first segment's, and under "segments" whatever later ones say differently."""
    key, rows = file.history_keys[rows["history"][0]], rows[rows["metadata"] != CONTINUED]
    if not len(rows):
        return Metadata()
    shared, own = file.metadata[rows["metadata"][0]]
    added: Description = {"time_system": key.system} if key.scale == ELAPSED else {}
    if differences := dict(_differences(file, rows, shared | own)):
        noted = rows[list(differences)]
        labels = span_labels(wrap_time(np.column_stack([noted[START], noted[STOP]]), key.scale))
        added["segments"] = list(map(dict.__or__, labels, differences.values()))
    # A message's many histories all have its header, which is checked and copied only once.
    if id(shared) not in checked:
        checked[id(shared)] = Metadata(shared)
    return checked[id(shared)]._updated(Metadata(own | added))


def _differences(
    file: FileRecords, rows: NDArray[Any], first: Description
) -> Iterator[tuple[int, Description]]:
    indices = rows["metadata"].tolist()
    previous = file.metadata[indices[0]].shared
    for row, index in enumerate(indices[1:], 1):
        shared, own = file.metadata[index]
        difference = {
            key: value
            for key, value in (own if shared is previous else shared | own).items()
            if key in ("comments", "data_comments")
            or (key not in ("object", "object_id", "start", "stop") and value != first.get(key))
        }
        previous = shared
        if difference:
            yield row, difference
