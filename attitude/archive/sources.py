"""The files of an archive: finding them, and reading parts of each."""

from __future__ import annotations

import contextlib
import errno
import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from attitude import _progress, formats
from attitude._math.blocks import Integers
from attitude.errors import AttitudeError, FormatError
from attitude.formats import api, registry
from attitude.formats.api import PathLike
from attitude.formats.format import hook
from attitude.geometry.frames import same_frame
from attitude.history import AttitudeHistory
from attitude.history.coverage import EARLIEST, LATEST
from attitude.history.intervals import Intervals
from attitude.history.stitching import EDGE_SAMPLES
from attitude.time import Time
from attitude.time.instant import wrap_time

_SAMPLES_PER_BLOCK = 1 << 16
_CHOOSING_OPTIONS = {"from_frame", "to_frame", "select", "format"}


def quietly() -> AbstractContextManager[None]:
    """Keep the progress through one file from being taken for that through all of them."""
    return _progress.listening(lambda fraction: None)


def paths_of(paths_or_glob: PathLike | Iterable[PathLike]) -> list[Path]:
    """Expand patterns, each in order of name with numbers by value: day9 comes before day10."""
    given = [paths_or_glob] if isinstance(paths_or_glob, str | os.PathLike) else paths_or_glob
    paths = []
    for item in given:
        path = Path(item).expanduser()
        if path.is_dir():
            raise AttitudeError(f"{path} is a folder. Name its files, as in '{path / '*.h5'}'.")
        if path.exists() and not path.is_file():
            reason = "an archive reads its files again, so it takes no pipe. Save it to a file."
            raise FormatError(reason, path=path)
        names = [str(path)] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
        if not (names := list(filter(os.path.isfile, names))):
            raise FileNotFoundError(errno.ENOENT, "No file matches", str(item))
        paths += [Path(name).absolute() for name in sorted(names, key=_natural_order)]
    if not paths:
        raise AttitudeError("an archive needs at least one file; got an empty list.")
    return paths


def _natural_order(name: str) -> list[Any]:
    return [int(run) if i % 2 else run for i, run in enumerate(re.split(r"([0-9]+)", name))]


class Survey(NamedTuple):
    """What is learnt about a file when the archive opens."""

    source: Source
    table: Intervals
    head: AttitudeHistory
    tail: AttitudeHistory
    landmarks: Time
    """Times that cut the file into blocks of a size that is quick to read."""


@attrs.frozen(eq=False)
class Source:
    path: Path
    options: dict[str, Any]
    position: int | None
    """Which history of a file that is read in parts; None for a file read whole."""
    stamp: tuple[int, int]

    def require_unchanged(self) -> None:
        if _stamp(self.path) != self.stamp:
            reason = "the file has changed since the archive was opened. Open the archive again."
            raise FormatError(reason, path=self.path)

    def whole(self) -> AttitudeHistory:
        return api.read(self.path, **self.options)

    def around(self, low: Time, high: Time) -> AttitudeHistory:
        """Read a window, with the samples that a seam beside it would need."""
        with _stored_histories(
            *api.open_source(self.path, self.options.get("format"))
        ) as histories:
            stored = histories[self.position or 0]
            first, last = (int(end.to_scale(stored.scale).nanoseconds) for end in (low, high))
            # A round trip through TDB can move a time by a nanosecond.
            slack = low.scale != stored.scale
            part: AttitudeHistory = stored.around(first - slack, last + slack, EDGE_SAMPLES)
            return part


def survey(path: Path, options: dict[str, Any]) -> Survey:
    stamp = _stamp(path)
    file, format = api.open_source(path, options.get("format"), options.get("encoding"))
    if options.keys() <= _CHOOSING_OPTIONS:
        with _stored_histories(file, format) as histories:
            if (position := _chosen(histories, options)) is not None:
                return _survey_in_parts(histories[position], Source(path, options, position, stamp))
    reading = {name: value for name, value in options.items() if name not in ("format", "select")}
    history = api.selected(api.read_source(file, format, reading), options.get("select"), path)
    if not registry.is_built_in(format):
        # It goes along to other processes, which may never have registered it.
        options = options | {"format": attrs.evolve(format, signature=None)}
    source = Source(path, options, None, stamp)
    table = history.intervals
    head, tail = (_edge(history, interval) for interval in (0, -1))
    return Survey(source, table, head, tail, wrap_time(np.empty(0, np.int64), table.start.scale))


def _edge(history: AttitudeHistory, interval: int) -> AttitudeHistory:
    """Copy the start of the first interval (0), or the end of the last (-1)."""
    table, nanoseconds = history.intervals, history.times.nanoseconds
    start, stop = table.start[interval], table.stop[interval]
    samples = nanoseconds[table.first[interval] : table.end[interval]]
    inner = samples[:EDGE_SAMPLES][-1] if interval == 0 else samples[-EDGE_SAMPLES:][0]
    middle = wrap_time(np.clip(inner, start.nanoseconds, stop.nanoseconds), start.scale)
    ends = (start, middle) if interval == 0 else (middle, stop)
    return history.between(*ends, keep_neighbours=True)


@contextlib.contextmanager
def _stored_histories(file: formats.Source, format: formats.Format) -> Iterator[list[Any]]:
    """Give the histories of a file that can be read in parts; none for any other file."""
    open_stored = hook(format, "open_stored") if file.is_on_disk else None
    opened = open_stored(file) if open_stored else contextlib.nullcontext()
    with api.faults_in(file.path), opened as histories:
        yield histories or []


def _survey_in_parts(stored: Any, source: Source) -> Survey:
    """Survey a history from its table and its two ends."""
    head, tail = (stored.around(end, end, EDGE_SAMPLES) for end in (EARLIEST, LATEST))
    marks, step = stored.landmarks
    blocks: Integers = marks[:: max(_SAMPLES_PER_BLOCK // step, 1)]
    return Survey(source, stored.intervals(), head, tail, wrap_time(blocks, stored.scale))


def _chosen(histories: list[Any], options: dict[str, Any]) -> int | None:
    """The history that `read` would return; None where it would explain that there is none."""
    matching = [
        position
        for position, history in enumerate(histories)
        if same_frame(history.from_frame, options.get("from_frame", history.from_frame))
        and same_frame(history.to_frame, options.get("to_frame", history.to_frame))
    ]
    select: Any = options.get("select", 0 if len(matching) == 1 else None)
    return matching[select] if select in range(-len(matching), len(matching)) else None


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
