"""Summarising a file in bounded memory. Quaternions are read only where rates must be derived."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from attitude import _progress
from attitude._math.blocks import Floats, Integers, spans
from attitude._values import as_finite
from attitude.errors import FormatError
from attitude.formats import own
from attitude.formats.hdf5 import access, schema
from attitude.formats.hdf5.stored import StoredHistory
from attitude.history.columns import Columns
from attitude.history.interpolation import rates_of_samples
from attitude.history.intervals import Intervals
from attitude.history.metadata import Metadata
from attitude.history.summary import Summary, peak_rate_of, steps_of
from attitude.history.windows import MOST_NEIGHBOURS

_PIECE = 1 << 17


def summarize(path: Path) -> list[Summary] | None:
    """Summarise each history of one of our files; return None for anybody else's HDF5."""
    with access.opened(path) as file:
        if not schema.is_ours(file):
            return None
        groups = schema.entries(file, own.HISTORY)
        if not groups:
            raise FormatError("the file holds no attitude.")
        return [_summary(StoredHistory(group)) for group in groups]


def _summary(stored: StoredHistory) -> Summary:
    table = stored.intervals()
    steps = steps_of(
        table, (stored.read_times(stored.time, r) for r in spans(stored.count, _PIECE))
    )
    if steps is not None and steps.shortest <= 0:
        raise FormatError(f"{stored.time.name} must rise strictly within each interval.")
    with schema.located_at(stored.group):
        metadata = Metadata(stored.metadata())
    peak_rate = peak_rate_of(stored.scale, _rates(stored, table))
    return Summary(stored.from_frame, stored.to_frame, metadata, table, steps, peak_rate)


def _rates(stored: StoredHistory, table: Intervals) -> Iterator[tuple[Integers, Floats]]:
    for rows in spans(stored.count, _PIECE):
        _progress.report(rows.start, stored.count)
        wider = slice(
            max(rows.start - MOST_NEIGHBOURS, 0), min(rows.stop + MOST_NEIGHBOURS, stored.count)
        )
        own_rows = slice(rows.start - wider.start, rows.stop - wider.start)
        part, nanoseconds = _table_of_rows(table, wider), stored.read_times(stored.time, wider)
        with schema.located_at(stored.group, wider.start):
            rates = stored.rates(wider)[0] if part.has_rates.any() else None
            if rates is not None and part.has_rates.all():
                found = as_finite(rates, (3,), "rates")[own_rows]
            else:
                # Only the size of a rate is reported, so its frame does not matter.
                columns = Columns.of(
                    nanoseconds, stored.rotations(wider)._wxyz, rates, "from", part
                )
                found = rates_of_samples(columns, "from", own_rows)
        yield nanoseconds[own_rows], found


def _table_of_rows(table: Intervals, rows: slice) -> Intervals:
    low, high = np.searchsorted(table.first, [rows.start, rows.stop - 1], side="right")
    kept = slice(low - 1, high)
    return Intervals._of_lengths(
        np.minimum(table.end[kept], rows.stop) - np.maximum(table.first[kept], rows.start),
        table.start[kept],
        table.stop[kept],
        table._method[kept],
        table.degree[kept],
        table.has_rates[kept],
    )
