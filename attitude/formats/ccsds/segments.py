"""Segments, the common ground of the three messages, and reading their records into columns."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers, Mask, empty_planar
from attitude.formats.bad_records import BadRecords
from attitude.formats.ccsds import epochs
from attitude.formats.ccsds.blocks import (
    BOUNDS,
    DataLines,
    Entry,
    Repeats,
    row_blocks,
    standard_spelling,
)
from attitude.formats.ccsds.epochs import EpochFormat
from attitude.formats.ccsds.metadata import Description
from attitude.formats.ccsds.records import MATRIX, NUTATION, QUATERNION, SPIN, RecordLayout
from attitude.formats.diagnostics import OffsetError, WarningTally, located_in
from attitude.formats.rows import TextRows
from attitude.formats.text import Text
from attitude.geometry.form import wxyz_of
from attitude.geometry.frames import frame_key
from attitude.history.intervals import SLERP
from attitude.time.scales import ELAPSED

NOT_GIVEN = np.iinfo(np.int64).min

_AT_ONCE = 256
"""Segments that are read together, so that many short ones cost little time or memory."""
_ROW = np.dtype(
    [
        *((name, np.int64) for name in ("offset", "length", "history", "metadata")),
        *((name, np.uint8) for name in ("method", "degree")),
        *((name, np.bool_) for name in ("has_rates", "spins", "may_jump", "open_ended")),
        *((name, np.int64) for name in BOUNDS),
    ]
)


@attrs.frozen
class ReadContext:
    """The file, the caller's options, and what there is to tell the caller."""

    text: Text
    v1_rates: str | None
    normalize: bool
    bad: BadRecords
    warnings: WarningTally = attrs.Factory(WarningTally)


class SegmentMetadata(NamedTuple):
    """A segment's metadata: what it shares with the whole message, and its own."""

    shared: Description
    own: Description


@attrs.frozen(kw_only=True)
class Segment:
    frames: tuple[str, str]
    system: str
    metadata: SegmentMetadata
    lines: DataLines
    layout: RecordLayout
    epoch_format: EpochFormat
    time_words: int = 1
    bounds: dict[str, Entry] = attrs.Factory(dict)
    repeats: Repeats = attrs.Factory(Repeats)
    method: tuple[int, int] = (SLERP, 1)
    may_jump: bool = False
    """Whether two attitudes at one epoch mark a jump."""
    open_ended: bool = False
    """Whether no keyword marks the end of the records."""


class HistoryKey(NamedTuple):
    """What the segments of one history have in common."""

    frames: tuple[str, str]
    system: str
    scale: str


@attrs.define
class FileRecords:
    """All of a file's records as flat columns, beside a table with a row for each segment."""

    nanoseconds: Integers
    wxyz: Floats
    rates: Floats | None
    """B components, in rad/s."""
    offsets: Integers
    table: NDArray[Any]
    history_keys: list[HistoryKey]
    metadata: list[SegmentMetadata]

    def keep(self, kept: Mask) -> None:
        """Leave out the other records, and any segment that then has none."""
        lengths = self.table["length"]
        self.table["length"] = np.add.reduceat(kept, np.cumsum(lengths) - lengths, dtype=np.int64)
        self.table = self.table[self.table["length"] > 0]
        self.nanoseconds, self.offsets = self.nanoseconds[kept], self.offsets[kept]
        self.wxyz = self.wxyz.T[:, kept].T
        self.rates = None if self.rates is None else self.rates[kept]


class _Chunk(NamedTuple):
    nanoseconds: Integers
    wxyz: Floats
    rates: Floats | None
    offsets: Integers


def read_records(segments: Iterable[Segment], context: ReadContext) -> FileRecords | None:
    """Read the records of all the segments; None if there is no segment."""
    index, tables, parts = _Index(), [], []
    for batch in _batches(iter(segments)):
        samples = list(_chunks(batch, context))
        offsets = np.concatenate([part.offsets for part in samples])
        table = np.array([index.row_for(segment) for segment in batch], _ROW)
        table = table.repeat([1 + len(segment.repeats.offsets) for segment in batch])
        table["offset"] = [at for s in batch for at in (s.lines.offset, *s.repeats.offsets)]
        table["length"] = np.diff(np.searchsorted(offsets, table["offset"]), append=len(offsets))
        for key in BOUNDS:
            _fill_bound(table[key], batch, key, context.text)
        tables.append(table[table["length"] > 0])
        parts += samples
    if not tables:
        return None
    nanoseconds = np.concatenate([part.nanoseconds for part in parts])
    if not (context.bad.dropping and len(nanoseconds)):
        context.bad.settle(len(nanoseconds))
    offsets = np.concatenate([part.offsets for part in parts])
    wxyz, stop = empty_planar(len(nanoseconds), 4), len(nanoseconds)
    rates = np.zeros((stop, 3)) if any(part.rates is not None for part in parts) else None
    while parts:
        part = parts.pop()
        rows = slice(stop - len(part.nanoseconds), stop)
        wxyz[rows], stop = part.wxyz, rows.start
        if rates is not None and part.rates is not None:
            rates[rows] = part.rates
    table = np.concatenate(tables)
    return FileRecords(nanoseconds, wxyz, rates, offsets, table, index.history_keys, index.metadata)


class _Index:
    """Numbers the histories and the metadata, which neighbouring segments mostly share."""

    def __init__(self) -> None:
        self.history_keys: list[HistoryKey] = []
        self.metadata: list[SegmentMetadata] = []
        self._numbers: dict[tuple[str | None, ...], int] = {}

    def row_for(self, segment: Segment) -> tuple[int, ...]:
        metadata, scale = segment.metadata, segment.epoch_format.scale
        if (
            not self.metadata
            or metadata.shared is not self.metadata[-1].shared
            or metadata != self.metadata[-1]
        ):
            self.metadata.append(metadata)
        names = (
            metadata.own.get(key, metadata.shared.get(key, "")) for key in ("object", "object_id")
        )
        key = (
            *(standard_spelling(str(name)[:300]) for name in names),
            *map(frame_key, segment.frames),
            segment.system,
            scale,
        )
        if (history := self._numbers.setdefault(key, len(self.history_keys))) == len(
            self.history_keys
        ):
            self.history_keys.append(HistoryKey(segment.frames, segment.system, scale))
        return (
            *(0, 0, history, len(self.metadata) - 1, *segment.method),
            *(segment.layout.rates is not None, segment.layout.kind == SPIN),
            *(segment.may_jump, segment.open_ended, *[NOT_GIVEN] * len(BOUNDS)),
        )


def _batches(segments: Iterator[Segment]) -> Iterator[list[Segment]]:
    while some := list(itertools.islice(segments, _AT_ONCE)):
        alike = defaultdict(list)
        for s in some:
            alike[s.layout, s.epoch_format, s.time_words, bool(s.lines.spans)].append(s)
        yield from alike.values()


def _chunks(batch: list[Segment], context: ReadContext) -> Iterator[_Chunk]:
    first, lines = batch[0], [segment.lines for segment in batch]
    for rows in row_blocks(context.text, lines, first.layout.width, first.time_words):
        yield _chunk(rows, first, context)


def _chunk(rows: TextRows, like: Segment, context: ReadContext) -> _Chunk:
    """Interpret a block of rows, without the bad ones."""
    layout, bad, normalize = like.layout, context.bad, context.normalize
    nanoseconds, time_check = like.epoch_format.decode(rows.times)
    kept = bad.passing(rows.offsets, rows.check(), time_check)
    if kept.any():
        numbers = rows.numbers if kept.all() else rows.numbers[kept]
        # A period of nutation may well be 999 s.
        rates = layout.rates if layout.rates and layout.rates.kind != NUTATION else None
        kept[kept] = bad.plausible(
            rows.offsets[kept],
            numbers[:, layout.columns],
            numbers[:, rates.columns] if rates else None,
            {QUATERNION: "quaternion", MATRIX: "matrix"}.get(layout.kind, "euler"),
            normalize,
        )
    rotations, in_b = bad.tried(
        rows.offsets, kept, lambda chosen: layout.samples(rows.numbers[chosen], normalize=normalize)
    )
    return _Chunk(nanoseconds[kept], wxyz_of(rotations), in_b, rows.offsets[kept])


def _fill_bound(column: Integers, batch: list[Segment], key: str, text: Text) -> None:
    by_format: dict[EpochFormat, list[tuple[int, tuple[bytes, int]]]] = defaultdict(list)
    row = 0
    for segment in batch:
        if entry := segment.bounds.get(key):
            epoch = epochs.text_of(entry)
            stated = [(epoch, entry.offset), *segment.repeats.bounds.get(key, ())]
            by_format[epochs.format_of(epoch, segment.system)].extend(enumerate(stated, row))
        row += 1 + len(segment.repeats.offsets)
    for epoch_format, found in by_format.items():
        rows = [row for row, _ in found]
        texts, offsets = (np.array([pair[part] for _, pair in found]) for part in (0, 1))
        with located_in(text, offsets):
            column[rows] = epoch_format.required(texts)
        if (epoch_format.scale == ELAPSED) != (batch[0].epoch_format.scale == ELAPSED):
            reason = f"{key} and the records mix dates with durations. Write them in one form."
            raise OffsetError(int(offsets[0]), reason)
