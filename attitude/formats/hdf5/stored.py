"""One history in an open file, read whole or in part."""

import json
from bisect import bisect_left, bisect_right
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from attitude import limits
from attitude._math.blocks import Floats, Integers
from attitude.advice import keyword
from attitude.errors import FormatError
from attitude.formats.hdf5 import access, schema
from attitude.formats.samples import Samples
from attitude.geometry import Rotation
from attitude.history import AttitudeHistory
from attitude.history.intervals import (
    Intervals,
    method_names,
    require_known_methods,
    table_of_lengths,
)
from attitude.history.windows import MOST_NEIGHBOURS
from attitude.time import Time
from attitude.time.counts import SECOND, require_in_range
from attitude.time.instant import wrap_time
from attitude.time.scales import ELAPSED, checked_scale

_STEP_WITHOUT_INDEX = 1 << 18
_SEARCH_ROWS = 1024


class StoredHistory:
    """A history's group, with its layout checked and none of its samples read yet."""

    def __init__(self, group: h5py.Group) -> None:
        self.group = group
        self.from_frame = schema.text(group, "from_frame")
        self.to_frame = schema.text(group, "to_frame")
        self.time = schema.dataset(group, "time", "integers", (None,))
        self.count: int = self.time.shape[0]
        self.quaternion = schema.dataset(group, "quaternion", "floats", (self.count, 4))
        schema.require_units(self.time, schema.TIME_UNITS)
        with schema.located_at(group):
            self.scale = checked_scale(schema.text(self.time, "scale"))
            self.epoch = 0
            if self.scale != ELAPSED:
                self.epoch = int(Time(schema.text(self.time, "epoch"), self.scale).nanoseconds)
        table = schema.group(group, "intervals")
        shape = schema.dataset(table, "first", "integers", (None,)).shape
        self.interval_count: int = shape[0]
        self.table = {n: schema.dataset(table, n, "integers", shape) for n in schema.TABLE_COLUMNS}

    def whole(self) -> AttitudeHistory:
        every = slice(0, self.interval_count)
        return self._built(slice(0, self.count), self.table_rows(every))

    def around(self, low: int, high: int, margin: int = MOST_NEIGHBOURS) -> AttitudeHistory:
        """Read what covers a window, in nanoseconds, with `margin` more samples at each end.

        Where nothing covers it, this gives the nearest coverage on either side.
        """
        starts, stops = (_LazyTimes(self, self.table[name]) for name in ("start", "stop"))
        earliest, latest = bisect_left(stops, low), bisect_right(starts, high) - 1
        if earliest > latest:
            earliest, latest = max(latest, 0), min(earliest, self.interval_count - 1)
        table = self.table_rows(slice(earliest, latest + 2))
        bounds = np.append(table["first"], self.count)[: latest - earliest + 2]
        self._require_rising_bounds(bounds, is_start=earliest == 0)
        table = {name: column[: len(bounds) - 1] for name, column in table.items()}
        start, stop = table["start"], table["stop"]

        low = min(max(low, int(start[0])), int(stop[0]))
        high = max(min(high, int(stop[-1])), int(start[-1]))
        first = max(self._sample_at(low, *bounds[:2].tolist()) - margin, int(bounds[0]))
        end = min(self._sample_at(high, *bounds[-2:].tolist()) + 2 + margin, int(bounds[-1]))
        rows = slice(first, end)
        nanoseconds = self.read_times(self.time, rows)
        if first > bounds[0]:
            start[0] = max(start[0], nanoseconds[0])
        if end < bounds[-1]:
            stop[-1] = min(stop[-1], nanoseconds[-1])
        table["first"] = np.maximum(table["first"] - first, 0)
        return self._built(rows, table, nanoseconds)

    def intervals(self) -> Intervals:
        """Read the whole interval table, with the checks that need no sample."""
        table = self.table_rows(slice(0, self.interval_count))
        bounds = np.append(table["first"], self.count)
        self._require_rising_bounds(bounds, is_start=True)
        start, stop = table["start"], table["stop"]
        if (stop < start).any() or (start[1:] < stop[:-1]).any():
            raise FormatError(f"the intervals of {self.group.name} are out of order.")
        return table_of_lengths(
            np.diff(bounds),
            wrap_time(start, self.scale),
            wrap_time(stop, self.scale),
            table["interpolation"].astype(np.uint8),
            table["degree"].astype(np.uint8),
            table["has_rates"] > 0,
        )

    @cached_property
    def landmarks(self) -> tuple[Integers, int]:
        """The times of samples a fixed step apart, from the first, and that step."""
        if access.member(self.group, "time_index") is None:
            rows = (slice(row, row + 1) for row in range(0, self.count, _STEP_WITHOUT_INDEX))
            return np.concatenate(
                [self.read_times(self.time, r) for r in rows]
            ), _STEP_WITHOUT_INDEX
        index = schema.dataset(self.group, "time_index", "integers", (None,))
        step = schema.text(index, "step")
        if not step.isdecimal() or len(index) != -(-self.count // max(int(step[:18]), 1)):
            raise self._stale_index()
        return self.read_times(index, slice(None)), int(step)

    def _sample_at(self, time: int, first: int, end: int) -> int:
        """Find the last of an interval's samples at or before a time, reading one chunk."""
        marks, step = self.landmarks
        block = bisect_right(marks, time, first // step + 1, (end - 1) // step + 1) - 1
        rows = slice(max(block * step, first), min((block + 1) * step, end))
        nanoseconds = self.read_times(self.time, rows)
        if rows.start == block * step and nanoseconds[0] != marks[block]:
            raise self._stale_index()
        return max(rows.start + int(np.searchsorted(nanoseconds, time, side="right")) - 1, first)

    def _stale_index(self) -> FormatError:
        return FormatError(
            f"{self.group.name}/time_index does not match the times. If they were edited, delete "
            "it; otherwise the file is damaged."
        )

    def _require_rising_bounds(self, bounds: Integers, *, is_start: bool) -> None:
        rising = (bounds[1:] > bounds[:-1]).all() and bounds[-1] <= self.count
        if not rising or bounds[0] < 0 or (bounds[0] == 0) != is_start:
            raise FormatError(
                f"{self.table['first'].name} must rise from 0 and stay below {self.count:,}."
            )

    def table_rows(self, rows: slice) -> dict[str, Integers]:
        """Read some intervals, with `start` and `stop` as nanoseconds of a `Time`."""
        table = {
            name: self.read_times(column, rows)
            if name in ("start", "stop")
            else access.load(column, rows).astype(np.int64, copy=False)
            for name, column in self.table.items()
        }
        if not np.isin(table["has_rates"], (0, 1)).all():
            raise FormatError(f"{self.table['has_rates'].name} must hold only 0 and 1.")
        with schema.located_at(self.group):
            require_known_methods(table["interpolation"], table["degree"])
        return table

    def read_times(self, dataset: h5py.Dataset, rows: slice) -> Integers:
        """Read nanoseconds from the epoch as those of a `Time`."""
        offsets = access.load(dataset, rows)
        if len(offsets):
            extremes = [(self.epoch + int(n)) / SECOND for n in (offsets.min(), offsets.max())]
            with schema.located_at(dataset):
                require_in_range(np.asarray(max(extremes, key=abs)))
        nanoseconds: Integers = offsets.astype(np.int64, copy=False)
        nanoseconds += self.epoch
        return nanoseconds

    def _built(
        self, rows: slice, table: dict[str, Integers], nanoseconds: Integers | None = None
    ) -> AttitudeHistory:
        """Read some samples, given their interval table with `first` counted from the first."""
        has_rates = table["has_rates"].any()
        with schema.located_at(self.group, rows.start):
            limits.require_memory(
                (rows.stop - rows.start) * (64 if has_rates else 40),
                "the history, which "
                + keyword("start")
                + " and "
                + keyword("stop")
                + " can read in parts,",
            )
            rotations = self.rotations(rows)
            rates, rates_frame = self.rates(rows) if has_rates else (None, None)
            return Samples(
                wrap_time(
                    self.read_times(self.time, rows) if nanoseconds is None else nanoseconds,
                    self.scale,
                ),
                rotations,
                rates=rates,
                rates_frame=rates_frame,
                first=table["first"],
                start=wrap_time(table["start"], self.scale),
                stop=wrap_time(table["stop"], self.scale),
                interpolation=method_names(table["interpolation"]),
                degree=table["degree"],
                has_rates=table["has_rates"],
                metadata=self.metadata(),
            ).to_history(copy=False)

    def rotations(self, rows: slice) -> Rotation:
        return Rotation.from_quaternion(
            access.load(self.quaternion, rows),
            style=schema.text(self.quaternion, "style"),
            from_frame=self.from_frame,
            to_frame=self.to_frame,
        )

    def rates(self, rows: slice) -> tuple[Floats, str]:
        """Read stored rates in rad/s, and the frame of their components."""
        dataset = schema.dataset(self.group, "angular_velocity", "floats", (self.count, 3))
        schema.require_units(dataset, schema.RATE_UNITS)
        rates = access.load(dataset, rows).astype(np.float64, copy=False)
        # A chunk wiped to zeros passes Fletcher-32, and zero is a valid rate.
        zeros = access.text_attribute(dataset, "zero_count") or ""
        if zeros.isdecimal() and np.count_nonzero(rates == 0) > float(zeros):
            raise FormatError(
                f"{dataset.name} holds more zeros than were written, so it is damaged. Get the "
                "file again; if it was edited on purpose, delete the attribute zero_count."
            )
        return rates, schema.text(dataset, "frame")

    def metadata(self) -> Any:
        if access.member(self.group, "metadata") is None:
            return None
        dataset = schema.dataset(self.group, "metadata", "text", (1,))
        try:
            return json.loads(access.load(dataset)[0])
        except FormatError:
            raise
        except (ValueError, TypeError, RecursionError) as error:
            raise FormatError(f"{dataset.name} must hold a JSON object ({error}).") from error


class _LazyTimes:
    """A column of times for `bisect`, of which only the blocks that it looks at are read."""

    def __init__(self, stored: StoredHistory, dataset: h5py.Dataset) -> None:
        self._stored, self._dataset = stored, dataset
        self._blocks: dict[int, Integers] = {}

    def __len__(self) -> int:
        return self._stored.interval_count

    def __getitem__(self, row: int) -> int:
        first = row - row % _SEARCH_ROWS
        if first not in self._blocks:
            rows = slice(first, first + _SEARCH_ROWS)
            self._blocks[first] = self._stored.read_times(self._dataset, rows)
        return int(self._blocks[first][row - first])
