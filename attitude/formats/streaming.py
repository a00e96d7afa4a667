"""Writing a history that is too large for memory, piece by piece."""

from __future__ import annotations

import contextlib
from types import TracebackType
from typing import TYPE_CHECKING, Any

import numpy as np

from attitude._values import replaced
from attitude.errors import AttitudeError, FormatError, TimeError
from attitude.formats import builtin, own, registry
from attitude.formats.streams import PathOrFile, destination, name_of
from attitude.geometry.frames import Side, require_same_frames
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory, stitching
from attitude.history.checks import checked_duration
from attitude.history.columns import Columns
from attitude.history.history import columns_of, with_columns
from attitude.history.intervals import table_of_lengths
from attitude.history.metadata import Metadata
from attitude.time.instant import wrap_time

if TYPE_CHECKING:
    from attitude.formats.hdf5.writer import HistoryWriter

_SAMPLES_HELD = 8192
"""Small pieces are gathered to this many, since every write to HDF5 has a fixed cost."""


def open_writer(path: PathOrFile, *, style: str = "spice", max_gap: Any = None) -> Writer:
    """Return a writer of one HDF5 history, to use in a `with` block and feed with `.append`.

    The file appears when the block ends without an error; until then any old one stays whole.
    `style` is that of the stored quaternions. `max_gap`, in seconds, is the longest step between
    two pieces that is interpolated across; by default, about ten times the steps beside it.

    The first two pieces are one step apart, so they join; the third follows a gap:

    >>> level = Rotation.identity(from_frame="J2000", to_frame="BODY")
    >>> with attitude.open_writer("long.h5") as writer:
    ...     for start in (0, 100, 1000):
    ...         writer.append(motion.hold(level, start, duration=99, step=1))
    >>> print(attitude.read("long.h5").intervals.count)
    [200 100]
    """
    return Writer(path, style=style, max_gap=max_gap)


class Writer:
    """Takes the pieces of one history in order of time, in bounded memory. See `open_writer`."""

    def __init__(self, path: PathOrFile, *, style: str = "spice", max_gap: Any = None) -> None:
        self._place, self._path = path, name_of(path, "output")
        self._style = checked_style(style)
        if (named := registry.by_suffix(self._path)) and named != builtin.HDF5:
            reason = f"only HDF5 is written in pieces, not {named.name}. Use the suffix .h5."
            raise FormatError(reason, path=self._path)
        self._max_gap = None if max_gap is None else checked_duration(max_gap, "max_gap")
        self._file: contextlib.ExitStack | None = None

    def __repr__(self) -> str:
        return f"<Writer of {self._path}, {'closed' if self._file is None else 'open'}>"

    def __enter__(self) -> Writer:
        from attitude.formats.hdf5.writer import created

        if self._file is not None:
            raise AttitudeError("this writer is open already; use one `with` block for it.")
        with contextlib.ExitStack() as stack:
            path = stack.enter_context(destination(self._place, binary=True))
            self._parent, self._sink = stack.enter_context(created(path, own.HISTORY))
            self._file = stack.pop_all()
        self._pending: AttitudeHistory | None = None
        self._output: HistoryWriter | None = None
        self._rates_side: Side | None = None
        self._unfinished: dict[str, int] = {}
        self._is_sound = True
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        file, self._file = self._file, None
        assert file is not None
        if error is not None:
            file.__exit__(kind, error, traceback)
            return
        with file:
            if self._pending is None:
                raise FormatError("nothing was appended, so no file is written.", path=self._path)
            self._write(self._pending, len(self._pending))
        self._pending = self._output = None

    def append(self, history: AttitudeHistory, *, join: bool | None = None) -> None:
        """Add the next piece, which has the same frames and starts where the last stopped or later.

        The last interval runs on into the piece if the step between them is an ordinary one, or if
        both were cut from one interval. `join=True` and `join=False` settle it instead. The first
        piece sets the time scale and the frame of the rates. Metadata accumulate; the later wins.
        """
        if self._file is None:
            raise AttitudeError("append inside the block: with open_writer(path) as writer: ...")
        if not isinstance(history, AttitudeHistory):
            raise TypeError(f"append takes an AttitudeHistory; got {type(history).__name__}.")
        pending = self._pending
        if pending is None:
            pending = history
        else:
            require_same_frames(pending, history, "append")
            after = self._conformed(columns_of(history.to_scale(pending.times.scale)))
            runs_on = self._runs_on(columns_of(pending), after, join)
            pending = with_columns(
                pending,
                stitching.joined([columns_of(pending), after], [runs_on]),
                metadata=Metadata(pending.metadata | history.metadata),
            )
        if pending.has_rates:
            self._rates_side = columns_of(pending).rates_side
        if len(pending) > _SAMPLES_HELD:
            settled = _settled_count(columns_of(pending))
            self._write(pending, settled)
            pending = with_columns(pending, _last_samples(columns_of(pending), settled))
        self._pending = pending

    def _conformed(self, piece: Columns) -> Columns:
        if piece.rates is None or self._rates_side in (None, piece.rates_side):
            return piece
        rates = np.transpose(
            piece.stored_rates(np.arange(len(piece.nanoseconds)), self._rates_side)
        )
        return replaced(piece, rates=rates, rates_side=self._rates_side)

    def _runs_on(self, before: Columns, after: Columns, join: bool | None) -> bool:
        stop, start = before.table.stop[-1], after.table.start[0]
        if start < stop:
            raise TimeError(
                f"this piece starts at {start}, before the last one stops at {stop}. Append in "
                "order of time, and trim an overlap with .between(start, stop)."
            )
        if join is not None and not join:
            return False
        if stitching.share_samples(before, after):
            return True
        if not stitching.can_bridge(before, after):
            if join:
                raise AttitudeError(
                    "these pieces cannot be one interval: they differ in interpolation or in "
                    "having rates, or do not meet from sample to sample. Leave out join=True."
                )
            return False
        if join:
            return True
        if self._max_gap:
            return stitching.step_between(before, after) <= self._max_gap
        if before.table.first[-1] == len(before.nanoseconds) - 1 and after.table.end[0] == 1:
            raise AttitudeError(
                "single samples do not show whether the step between them is a gap. Give "
                "open_writer(path, max_gap=seconds), or append with join=True or join=False."
            )
        return stitching.is_ordinary_step(before, after, "max_gap")

    def _write(self, pending: AttitudeHistory, count: int) -> None:
        """Write the first `count` samples, and the intervals that end among them."""
        from attitude.formats.hdf5.writer import HistoryWriter, table_of

        if not self._is_sound:
            raise FormatError("an earlier write failed, so no file is written.", path=self._path)
        self._is_sound, is_last = False, count == len(pending)
        table = {name: column.copy() for name, column in table_of(pending).items()}
        table["first"] += self._output.count if self._output else 0
        for name, value in self._unfinished.items():
            table[name][0] = value
        if not is_last:
            self._unfinished = {name: int(table[name][-1]) for name in ("first", "start")}
            table = {name: column[:-1] for name, column in table.items()}
        with self._sink.guarded():
            if self._output is None:
                group = self._parent.create_group("0")
                self._output = HistoryWriter(
                    group, self._sink, pending, self._style, complete=is_last
                )
            self._output.add_samples(pending, count)
            self._output.add_intervals(table)
            if is_last:
                self._output.finish(pending.metadata)
        self._is_sound = True


def _settled_count(columns: Columns) -> int:
    """The number of samples that no later piece can replace or need."""
    first = int(columns.table.first[-1])
    usable = np.searchsorted(
        columns.nanoseconds[first:], columns.table.stop.nanoseconds[-1], "right"
    )
    return first + max(int(usable) - stitching.EDGE_SAMPLES, 0)


def _last_samples(columns: Columns, first: int) -> Columns:
    """Copy the end of the last interval, so that the rest can be freed."""
    old, nanoseconds = columns.table, columns.nanoseconds[first:].copy()
    table = table_of_lengths(
        np.array([len(nanoseconds)]),
        wrap_time(np.maximum(old.start.nanoseconds[-1:], nanoseconds[0]), old.start.scale),
        old.stop[-1:],
        old.method_code[-1:],
        old.degree[-1:],
        old.has_rates[-1:],
    )
    rates = None if columns.rates is None else columns.rates[first:].copy()
    return Columns.of(nanoseconds, columns.wxyz[first:].copy(), rates, columns.rates_side, table)
