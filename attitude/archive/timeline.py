"""Which file answers when, and reading a window across the seams between files."""

from __future__ import annotations

from collections import deque
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from attitude import _progress, limits
from attitude._math.blocks import Integers
from attitude.archive.sources import Source, Survey, quietly
from attitude.errors import FrameError, TimeError
from attitude.geometry.frames import require_same_frames
from attitude.history import AttitudeHistory, coverage, stitching
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.history import columns_of, with_columns
from attitude.history.intervals import Intervals, table_of_lengths
from attitude.history.metadata import Metadata
from attitude.history.windows import MOST_NEIGHBOURS
from attitude.time import Time
from attitude.time.instant import wrap_time

_WHOLE_FILES_KEPT = 3
"""A window at a seam needs two, and the next window a third."""


class Segment(NamedTuple):
    """A stretch of time in which no other file answers."""

    file: int
    start: int
    stop: int


class Timeline:
    def __init__(self, surveys: list[Survey], max_seam: int | None) -> None:
        self.sources = [survey.source for survey in surveys]
        self.scale = surveys[0].table.start.scale
        self._recent: tuple[tuple[Source, AttitudeHistory], ...] = ()
        showing = coverage.overlaid([self._layer(surveys, i) for i in range(len(surveys))])
        opens = np.flatnonzero(np.diff(showing.interval, prepend=-1))
        closes = np.append(opens[1:], len(showing.start)) - 1
        columns = (showing.interval[opens], showing.start[opens], showing.stop[closes])
        self._segments = [Segment(*row) for row in np.transpose(columns).tolist()]
        self._bridged = [self._bridges(surveys, *p, max_seam) for p in pairwise(self._segments)]

        # A bridged step belongs to the span before it, and needs the files on both sides.
        bridged = np.flatnonzero(self._bridged)
        self._reach = columns[1].copy(), columns[2].copy()
        self._reach[0][bridged + 1], self._reach[1][bridged] = (
            columns[2][bridged],
            columns[1][bridged + 1],
        )
        stop = showing.stop.copy()
        stop[closes] = self._reach[1]
        self.covered = _table_of_spans(showing.start, stop, self.scale)
        marks = [survey.landmarks.to_scale(self.scale).nanoseconds for survey in surveys]
        self.blocks: Integers = np.unique(np.concatenate([columns[1], *marks]))
        """Counts that cut the archive into blocks of a size that is quick to read."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_recent": ()}

    def around(self, low: int, high: int) -> AttitudeHistory:
        """Read a window that has coverage, and enough beyond it for every answer inside."""
        first = int(np.searchsorted(self._reach[1], low))
        last = int(np.searchsorted(self._reach[0], high, side="right")) - 1
        parts: deque[AttitudeHistory] = deque()
        size = 0
        for position in range(first, last + 1):
            _progress.report(position - first, last + 1 - first)
            with quietly():
                parts.append(self._part(self._segments[position], low, high))
            size += len(parts[-1]) * (64 if parts[-1].has_rates else 40)
            limits.require_memory(size, "this window, which .windows() can take in parts,")
        while self._needs_earlier(first, parts, low):
            first -= 1
            parts.appendleft(self._part(self._segments[first], low, high))
        while self._needs_later(last, parts, high):
            last += 1
            parts.append(self._part(self._segments[last], low, high))

        pieces = [columns_of(part) for part in parts]
        runs_on = [
            bridged or stitching.share_samples(*pair)
            for bridged, pair in zip(self._bridged[first:last], pairwise(pieces), strict=True)
        ]
        metadata: dict[str, Any] = {}
        files = [segment.file for segment in self._segments[first : last + 1]]
        for _, part in sorted(zip(files, parts, strict=True), key=lambda pair: pair[0]):
            metadata |= part.metadata
        columns = stitching.joined(pieces, runs_on)
        return with_columns(parts[0], columns, metadata=Metadata(metadata))

    def _needs_earlier(self, position: int, parts: deque[AttitudeHistory], low: int) -> bool:
        start = self._segments[position].start
        if not self._meets(position - 1) or parts[0].intervals.start.nanoseconds[0] != start:
            return False
        return _has_few_samples(parts, start, low)

    def _needs_later(self, position: int, parts: deque[AttitudeHistory], high: int) -> bool:
        stop = self._segments[position].stop
        if not self._meets(position) or parts[-1].intervals.stop.nanoseconds[-1] != stop:
            return False
        return _has_few_samples(parts, high, stop)

    def _meets(self, seam: int) -> bool:
        """Tell whether no gap follows a segment."""
        if not 0 <= seam < len(self._bridged):
            return False
        return self._bridged[seam] or self._segments[seam + 1].start - self._segments[seam].stop < 2

    def _part(self, segment: Segment, low: int, high: int) -> AttitudeHistory:
        """Read the part of a segment that is in a window, or else nearest to it."""
        source = self.sources[segment.file]
        source.require_unchanged()
        low, high = (min(max(end, segment.start), segment.stop) for end in (low, high))
        if source.position is None:
            history = self._whole(source)
            low, high = _widened(columns_of(history), low, high)
            low, high = max(low, segment.start), min(high, segment.stop)
        else:
            history = source.around(self._time(low), self._time(high)).to_scale(self.scale)
            low, high = segment.start, segment.stop
        table = history.intervals
        if low <= table.start.nanoseconds[0] and high >= table.stop.nanoseconds[-1]:
            return history
        return history.between(self._time(low), self._time(high), keep_neighbours=True)

    def _whole(self, source: Source) -> AttitudeHistory:
        recent = dict(self._recent)
        history = recent.pop(source, None) or source.whole().to_scale(self.scale)
        self._recent = (*recent.items(), (source, history))[-_WHOLE_FILES_KEPT:]
        return history

    def _layer(self, surveys: list[Survey], position: int) -> Pieces:
        """A file's spans on the archive's scale, each marked with the file's position."""
        survey = surveys[position]
        try:
            require_same_frames(surveys[0].head, survey.head, "join")
            start, stop = (t.to_scale(self.scale) for t in (survey.table.start, survey.table.stop))
        except (FrameError, TimeError) as error:
            place = f"{surveys[0].source.path} and {survey.source.path}"
            raise type(error)(str(error), place=place) from None
        return Pieces(np.full(len(start), position), start.nanoseconds, stop.nanoseconds)

    def _bridges(
        self, surveys: list[Survey], earlier: Segment, later: Segment, max_seam: int | None
    ) -> bool:
        if later.start == earlier.stop:
            return False
        before = columns_of(surveys[earlier.file].tail.to_scale(self.scale))
        if before.table.stop.nanoseconds[-1] != earlier.stop:
            before = columns_of(self._part(earlier, earlier.stop, earlier.stop))
        after = columns_of(surveys[later.file].head.to_scale(self.scale))
        if after.table.start.nanoseconds[0] != later.start:
            after = columns_of(self._part(later, later.start, later.start))
        if not stitching.can_bridge(before, after):
            return False
        if max_seam:
            return stitching.step_between(before, after) <= max_seam
        return stitching.is_ordinary_step(before, after, "max_seam")

    def _time(self, count: int) -> Time:
        return wrap_time(count, self.scale)


def _has_few_samples(parts: deque[AttitudeHistory], low: int, high: int) -> bool:
    inside = [(c := columns_of(part).nanoseconds)[(c >= low) & (c <= high)] for part in parts]
    return len(np.unique(np.concatenate(inside))) <= MOST_NEIGHBOURS


def _widened(columns: Columns, low: int, high: int) -> tuple[int, int]:
    """Move a window's ends out by the samples that a seam beside it would need."""
    ends = np.array([low, high])
    interval, _ = columns.interval_of(ends)
    sample = columns.places_in(interval, ends).sample
    first, last = sample[0] - stitching.EDGE_SAMPLES, sample[1] + stitching.EDGE_SAMPLES
    table = columns.table
    earlier = columns.nanoseconds[max(first, table.first[interval[0]])]
    later = columns.nanoseconds[min(last, table.end[interval[1]] - 1)]
    return min(low, int(earlier)), max(high, int(later))


def _table_of_spans(start: Integers, stop: Integers, scale: str) -> Intervals:
    """Spans as a table, which is what the window and error helpers take."""
    ones = np.ones(len(start), np.uint8)
    spans = wrap_time(start, scale), wrap_time(stop, scale)
    return table_of_lengths(ones.astype(np.int64), *spans, 0 * ones, ones, ones == 0)
