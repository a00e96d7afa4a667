"""Segments, the common ground of the three messages, and reading their records into columns."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers, empty_planar
from attitude.formats.ccsds import epochs
from attitude.formats.ccsds.blocks import (
    Entry,
    Fault,
    Records,
    Remarks,
    row_blocks,
    standard_spelling,
)
from attitude.formats.ccsds.epochs import Clock
from attitude.formats.ccsds.layouts import SPIN, Layout
from attitude.formats.ccsds.metadata import Description
from attitude.formats.diagnostics import located_in
from attitude.formats.text import Text
from attitude.geometry.frames import frame_key
from attitude.history.intervals import SLERP
from attitude.time.scales import ELAPSED

BOUNDS = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
NOT_GIVEN = np.iinfo(np.int64).min

_AT_ONCE = 256
"""Segments that are read together, so that many short ones cost little time or memory."""
_ROW = np.dtype(
    [
        *((name, np.int64) for name in ("offset", "length", "subject", "about")),
        *((name, np.uint8) for name in ("method", "degree")),
        *((name, np.bool_) for name in ("has_rates", "spins", "may_jump", "open_ended")),
        *((name, np.int64) for name in BOUNDS),
    ]
)


@attrs.frozen
class Reading:
    """The file, the caller's options, and what there is to tell the caller."""

    source: Text
    v1_rates: str | None
    normalize: bool
    remarks: Remarks = attrs.Factory(Remarks)


class About(NamedTuple):
    """A segment's metadata: what it shares with the whole message, and its own."""

    shared: Description
    own: Description


@attrs.frozen(kw_only=True)
class Segment:
    frames: tuple[str, str]
    system: str
    about: About
    records: Records
    layout: Layout
    clock: Clock
    time_words: int = 1
    bounds: dict[str, Entry] = attrs.Factory(dict)
    method: tuple[int, int] = (SLERP, 1)
    may_jump: bool = False
    """Whether two attitudes at one epoch mark a jump."""
    open_ended: bool = False
    """Whether no keyword marks the end of the records."""


class Subject(NamedTuple):
    """What the segments of one history have in common."""

    frames: tuple[str, str]
    system: str
    scale: str


@attrs.define
class Contents:
    """All of a file's records as flat columns, beside a table with a row for each segment."""

    counts: Integers
    wxyz: Floats
    rates: Floats | None
    """B components, in rad/s."""
    offsets: Integers
    table: NDArray[Any]
    subjects: list[Subject]
    abouts: list[About]


class _Samples(NamedTuple):
    counts: Integers
    wxyz: Floats
    rates: Floats | None
    offsets: Integers


def contents_of(segments: Iterable[Segment], reading: Reading) -> Contents | None:
    """Read the records of all the segments; None if there is no segment."""
    index, tables, parts = _Index(), [], []
    for batch in _batches(iter(segments)):
        samples = list(_samples(batch, reading))
        offsets = np.concatenate([part.offsets for part in samples])
        table = np.array([index.row_for(segment) for segment in batch], _ROW)
        table["length"] = np.diff(np.searchsorted(offsets, table["offset"]), append=len(offsets))
        for key in BOUNDS:
            _fill_bound(table[key], batch, key, reading.source)
        tables.append(table)
        parts += samples
    if not tables:
        return None
    counts = np.concatenate([part.counts for part in parts])
    offsets = np.concatenate([part.offsets for part in parts])
    wxyz, stop = empty_planar(len(counts), 4), len(counts)
    rates = np.zeros((stop, 3)) if any(part.rates is not None for part in parts) else None
    while parts:
        part = parts.pop()
        rows = slice(stop - len(part.counts), stop)
        wxyz[rows], stop = part.wxyz, rows.start
        if rates is not None and part.rates is not None:
            rates[rows] = part.rates
    table = np.concatenate(tables)
    return Contents(counts, wxyz, rates, offsets, table, index.subjects, index.abouts)


class _Index:
    """Numbers the subjects and the metadata, which neighbouring segments mostly share."""

    def __init__(self) -> None:
        self.subjects: list[Subject] = []
        self.abouts: list[About] = []
        self._numbers: dict[tuple[str | None, ...], int] = {}

    def row_for(self, segment: Segment) -> tuple[int, ...]:
        about, scale = segment.about, segment.clock.scale
        if (
            not self.abouts
            or about.shared is not self.abouts[-1].shared
            or about != self.abouts[-1]
        ):
            self.abouts.append(about)
        names = (about.own.get(key, about.shared.get(key, "")) for key in ("object", "object_id"))
        key = (
            *(standard_spelling(str(name)[:300]) for name in names),
            *map(frame_key, segment.frames),
            segment.system,
            scale,
        )
        if (subject := self._numbers.setdefault(key, len(self.subjects))) == len(self.subjects):
            self.subjects.append(Subject(segment.frames, segment.system, scale))
        return (
            *(segment.records.offset, 0, subject, len(self.abouts) - 1, *segment.method),
            *(segment.layout.rates is not None, segment.layout.kind == SPIN),
            *(segment.may_jump, segment.open_ended, *[NOT_GIVEN] * len(BOUNDS)),
        )


def _batches(segments: Iterator[Segment]) -> Iterator[list[Segment]]:
    while some := list(itertools.islice(segments, _AT_ONCE)):
        alike = defaultdict(list)
        for s in some:
            alike[s.layout, s.clock, s.time_words, bool(s.records.spans)].append(s)
        yield from alike.values()


def _samples(batch: list[Segment], reading: Reading) -> Iterator[_Samples]:
    first, records = batch[0], [segment.records for segment in batch]
    for rows in row_blocks(reading.source, records, first.layout.width, first.time_words):
        with located_in(reading.source, rows.offsets):
            counts = first.clock.counts(rows.times)
            rotations, rates = first.layout.samples(rows.numbers, normalize=reading.normalize)
        yield _Samples(counts, rotations._wxyz, rates, rows.offsets)


def _fill_bound(column: Integers, batch: list[Segment], key: str, source: Text) -> None:
    by_clock = defaultdict(list)
    for row, segment in enumerate(batch):
        if entry := segment.bounds.get(key):
            text = epochs.text_of(entry)
            by_clock[epochs.clock_of(text, segment.system)].append((row, text, entry.offset))
    for clock, found in by_clock.items():
        rows, texts, offsets = map(np.array, zip(*found, strict=True))
        with located_in(source, offsets):
            column[rows] = clock.counts(texts)
        if (clock.scale == ELAPSED) != (batch[0].clock.scale == ELAPSED):
            reason = f"{key} and the records mix dates with durations. Write them in one form."
            raise Fault(int(offsets[0]), reason)
