"""Writing version 1. Strings have a fixed length, since only those are covered by checksums."""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude import _progress
from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, spans
from attitude.errors import FormatError
from attitude.formats import own
from attitude.formats.hdf5 import schema
from attitude.formats.hdf5.stream import Sink
from attitude.formats.output import replacing
from attitude.geometry import Rotation
from attitude.geometry.styles import STYLES, checked_style, restyled
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.intervals import METHODS
from attitude.time import calendar, printing
from attitude.time.scales import ELAPSED

CHUNK_ROWS = 8192
_TABLE_CHUNK_ROWS = 1024
_ROWS_PER_WRITE = 16 * CHUNK_ROWS
_FILE_VERSION = ("v110", "v110")
"""The oldest in which the index of a dataset's chunks has a checksum too."""

_ABOUT_FILE = (
    "Spacecraft attitude. Each rotation's matrix M re-expresses a vector: "
    "v_to_frame = M v_from_frame."
)
_ABOUT_TIME = (
    "Elapsed nanoseconds since the epoch, which is a date on the scale. On UTC, leap seconds "
    "are counted. The ELAPSED scale has no epoch."
)
_ABOUT_QUATERNION = "Unit quaternions. With w, x, y, z as in 'components', M[1][0] = 2(xy + wz)."
_ABOUT_RATES = (
    "Angular velocity of to_frame relative to from_frame, with components in 'frame'. "
    "NaN in intervals that hold no rates."
)
_ABOUT_INTERVALS = (
    "One row for each interval: its first sample (from 0), its usable start and stop (counted "
    "like 'time'), its interpolation and whether it holds rates. Do not interpolate between "
    "intervals."
)


def write(histories: list[AttitudeHistory], path: Path, *, style: str = "spice") -> None:
    """Write histories exactly, with quaternions in `style`."""
    style = checked_style(style)
    with created(path, own.HISTORY) as (parent, sink), sink.guarded():
        for position, history in enumerate(histories):
            _write_history(parent.create_group(str(position)), sink, history, style)


def write_links(links: Sequence[Rotation | AttitudeHistory], path: Path) -> None:
    with created(path, own.GRAPH) as (parent, sink), sink.guarded():
        for position, link in enumerate(links):
            group = parent.create_group(str(position))
            if isinstance(link, AttitudeHistory):
                _describe(group, kind="history")
                _write_history(group, sink, link, "spice")
            else:
                _describe(group, kind="fixed", from_frame=link.from_frame, to_frame=link.to_frame)
                dataset = _filled(group, "quaternion", link.as_quaternion("spice").components)
                _describe_quaternions(dataset, "spice")


@contextlib.contextmanager
def created(path: Path, kind: str) -> Iterator[tuple[h5py.Group, Sink]]:
    """Yield the group for a new file's histories or links; publish the file on success."""
    with replacing(path) as temporary, Sink(temporary) as sink:
        file = None
        try:
            with sink.guarded():
                file = h5py.File(sink, "w", libver=_FILE_VERSION)
                _describe(file, format=kind, description=_ABOUT_FILE)
                file.attrs["version"] = own.VERSION
                parent = file.create_group("histories" if kind == own.HISTORY else "links")
            yield parent, sink
        finally:
            if file is not None:
                with sink.guarded():
                    file.close()


def _write_history(group: h5py.Group, sink: Sink, history: AttitudeHistory, style: str) -> None:
    writer = HistoryWriter(group, sink, history, style, complete=True)
    writer.add_samples(history, len(history))
    writer.add_intervals(table_of(history))
    writer.finish(history.metadata)


def table_of(history: AttitudeHistory) -> dict[str, NDArray[Any]]:
    """Return a history's intervals under their names in the file."""
    table = history.intervals
    spans = (table.start.nanoseconds, table.stop.nanoseconds)
    columns = (
        table.first,
        *spans,
        table.method_code,
        table.degree,
        table.has_rates.astype(np.uint8),
    )
    return dict(zip(schema.TABLE_COLUMNS, columns, strict=True))


class HistoryWriter:
    """Fills a history's group. `model` is all of it if `complete`, or else its first piece."""

    def __init__(
        self, group: h5py.Group, sink: Sink, model: AttitudeHistory, style: str, *, complete: bool
    ) -> None:
        self.count, self._sink = 0, sink
        self._group, self._style, self._epoch = group, style, _epoch_for(model)
        self._size = len(model) if complete else None
        self._last_quaternion: Floats = np.empty((0, 4))
        self._rates: _Column | None = None
        self._zero_count = 0
        self._index: list[int] = []
        _describe(group, from_frame=model.from_frame, to_frame=model.to_frame)
        self._time = _Column(group, "time", np.int64, self._size)
        scale = model.times.scale
        _describe(self._time.dataset, units=schema.TIME_UNITS, scale=scale, description=_ABOUT_TIME)
        if scale != ELAPSED:
            _describe(self._time.dataset, epoch=printing.brief(self._epoch, scale))
        self._quaternion = _Column(group, "quaternion", np.float64, self._size, (4,))
        _describe_quaternions(self._quaternion.dataset, style)
        table = group.create_group("intervals")
        _describe(table, description=_ABOUT_INTERVALS)
        size = len(model.intervals) if complete else None
        self._table = {
            name: _Column(table, name, column.dtype, size, chunk_rows=_TABLE_CHUNK_ROWS)
            for name, column in table_of(model).items()
        }
        codes = ", ".join(f"{code} {name}" for code, name in enumerate(METHODS))
        _describe(self._table["interpolation"].dataset, codes=codes)

    def add_samples(self, history: AttitudeHistory, count: int) -> None:
        """Add the first `count` samples. Any rates are in the frame of earlier ones."""
        columns = columns_of(history)
        if columns.rates is not None and self._rates is None:
            self._rates = _Column(self._group, "angular_velocity", np.float64, self._size, (3,))
            _describe(
                self._rates.dataset,
                frame=own.rates_frame_of(history),
                units=schema.RATE_UNITS,
                description=_ABOUT_RATES,
            )
        for rows in spans(count, _ROWS_PER_WRITE):
            offsets = self._offsets(columns.nanoseconds[rows])
            self._index += offsets[-self.count % CHUNK_ROWS :: CHUNK_ROWS].tolist()
            self._time.add(offsets)
            self._quaternion.add(
                restyled(self._continued(columns.wxyz[rows]), "spice", self._style)
            )
            if self._rates is not None:
                self._rates.pad(self.count)
                if columns.rates is not None:
                    self._rates.add(columns.rates[rows])
                    self._zero_count += int(np.count_nonzero(columns.rates[rows] == 0))
            self.count += len(offsets)
            self._sink.check()
            _progress.report(rows.stop, self._size or 0)

    def add_intervals(self, table: dict[str, NDArray[Any]]) -> None:
        for name, values in table.items():
            self._table[name].add(self._offsets(values) if name in ("start", "stop") else values)

    def finish(self, metadata: Mapping[str, Any]) -> None:
        if metadata:
            encoded = json.dumps(dict(metadata)).encode()
            _describe(_filled(self._group, "metadata", np.array([encoded])), encoding="JSON")
        if self._rates is not None:
            self._rates.pad(self.count)
            self._rates.dataset.attrs["zero_count"] = self._zero_count
        index = _filled(self._group, "time_index", np.array(self._index, np.int64))
        index.attrs["step"] = CHUNK_ROWS
        _describe(index, description="time[0], time[step], time[2 step], ..., for searching.")

    def _offsets(self, nanoseconds: Integers) -> Integers:
        if len(nanoseconds) and not _fits(nanoseconds, self._epoch):
            raise FormatError("a file written in pieces spans at most 292 years. Check the times.")
        return nanoseconds - self._epoch

    def _continued(self, wxyz: Floats) -> Floats:
        """Give continuous signs, also from one call to the next."""
        series = quaternions.continuous(wxyz)
        if (self._last_quaternion @ series[0] < 0).any():
            np.subtract(0.0, series, out=series)
        self._last_quaternion = series[-1:].copy()
        return series


class _Column:
    """A checksummed dataset that is filled from the top; it grows if `size` is None."""

    def __init__(
        self,
        group: h5py.Group,
        name: str,
        dtype: Any,
        size: int | None,
        row_shape: tuple[int, ...] = (),
        chunk_rows: int = CHUNK_ROWS,
    ) -> None:
        self._count, self._grows = 0, size is None
        self.dataset = group.create_dataset(
            name,
            shape=(size or 0, *row_shape),
            dtype=dtype,
            maxshape=(size, *row_shape),
            chunks=(min(size or chunk_rows, chunk_rows), *row_shape),
            fletcher32=True,
            fillvalue=np.nan if dtype is np.float64 else None,
        )

    def add(self, rows: NDArray[Any]) -> None:
        first, self._count = self._count, self._count + len(rows)
        if self._grows:
            self.dataset.resize(self._count, axis=0)
        self.dataset[first : self._count] = rows

    def pad(self, count: int) -> None:
        """Fill with NaN up to `count` rows."""
        for span in spans(count - self._count, _ROWS_PER_WRITE):
            self.add(np.full((span.stop - span.start, *self.dataset.shape[1:]), np.nan))


def _epoch_for(history: AttitudeHistory) -> int:
    """The midnight before the first sample: few leap seconds follow, and floats stay precise."""
    nanoseconds, scale = history.times.nanoseconds, history.times.scale
    if scale == ELAPSED:
        return 0
    day, _ = calendar.day_and_clock(nanoseconds[:1], scale)
    midnight = int(calendar.count_of(day, 0 * day, scale)[0])
    in_reach = _fits(nanoseconds, midnight) and _fits(history.intervals.stop.nanoseconds, midnight)
    return midnight if in_reach else 0


def _fits(nanoseconds: Integers, epoch: int) -> bool:
    return max(int(nanoseconds.max()) - epoch, epoch - int(nanoseconds.min())) < 2**63


def _filled(group: h5py.Group, name: str, values: NDArray[Any]) -> h5py.Dataset:
    return group.create_dataset(name, data=values, chunks=values.shape, fletcher32=True)


def _describe_quaternions(dataset: h5py.Dataset, style: str) -> None:
    vector = [f"-{axis}" if STYLES[style].vector_sign < 0 else axis for axis in "xyz"]
    order = ["w", *vector] if STYLES[style].scalar_first else [*vector, "w"]
    _describe(dataset, style=style, components=", ".join(order), description=_ABOUT_QUATERNION)


def _describe(item: h5py.Group | h5py.Dataset, **texts: Any) -> None:
    for name, text in texts.items():
        encoded = own.utf8(text)
        if b"\0" in encoded:
            raise FormatError(f"HDF5 cannot hold the NUL character in {text!r}. Rename the frame.")
        item.attrs[name] = np.array(encoded, h5py.string_dtype("utf-8", len(encoded)))
