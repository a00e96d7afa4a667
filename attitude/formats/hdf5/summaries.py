"""Summarising a file in bounded memory."""

from collections.abc import Iterator

import numpy as np

from attitude import _progress
from attitude._math.blocks import spans
from attitude.errors import FormatError
from attitude.formats.hdf5 import schema
from attitude.formats.hdf5.reader import open_stored
from attitude.formats.hdf5.stored import StoredHistory
from attitude.formats.source import Source
from attitude.geometry.form import wxyz_of
from attitude.geometry.frames import Side, side_of
from attitude.history.checks import checked_rates
from attitude.history.columns import Columns
from attitude.history.intervals import Intervals, table_of_lengths
from attitude.history.metadata import Metadata
from attitude.history.summary import PeakRate, Summary, highest, peak_rate_after, steps_of
from attitude.history.windows import MOST_NEIGHBOURS

_PIECE = 1 << 17


def summarize(source: Source) -> list[Summary] | None:
    """Summarise each history of one of our files; return None for anybody else's HDF5."""
    with open_stored(source) as histories:
        if histories == []:
            raise FormatError("the file holds no attitude.")
        return None if histories is None else [_summary(stored) for stored in histories]


def _summary(stored: StoredHistory) -> Summary:
    table = stored.intervals()
    steps = steps_of(
        table, (stored.read_times(stored.time, r) for r in spans(stored.count, _PIECE))
    )
    if steps is not None and steps.shortest <= 0:
        raise FormatError(f"{stored.time.name} must rise strictly within each interval.")
    with schema.located_at(stored.group):
        metadata = Metadata(stored.metadata())
    peak_rate = highest(_peak_rates(stored, table))
    return Summary(stored.from_frame, stored.to_frame, metadata, table, steps, peak_rate)


def _peak_rates(stored: StoredHistory, table: Intervals) -> Iterator[PeakRate | None]:
    for rows in spans(stored.count, _PIECE):
        _progress.report(rows.start, stored.count)
        wider = slice(
            max(rows.start - MOST_NEIGHBOURS, 0), min(rows.stop + MOST_NEIGHBOURS, stored.count)
        )
        own_rows = slice(rows.start - wider.start, rows.stop - wider.start)
        part, nanoseconds = _table_of_rows(table, wider), stored.read_times(stored.time, wider)
        with schema.located_at(stored.group, wider.start):
            rotations, rates = stored.rotations(wider), None
            side: Side = "from"
            if part.has_rates.any():
                rates, frame = stored.rates(wider)
                rates, side = checked_rates(rates, part), side_of(rotations, frame, "rates_frame")
        columns = Columns.of(nanoseconds, wxyz_of(rotations), rates, side, part)
        yield peak_rate_after(columns, own_rows)


def _table_of_rows(table: Intervals, rows: slice) -> Intervals:
    low, high = np.searchsorted(table.first, [rows.start, rows.stop - 1], side="right")
    kept = slice(low - 1, high)
    return table_of_lengths(
        np.minimum(table.end[kept], rows.stop) - np.maximum(table.first[kept], rows.start),
        table.start[kept],
        table.stop[kept],
        table.method_code[kept],
        table.degree[kept],
        table.has_rates[kept],
    )
