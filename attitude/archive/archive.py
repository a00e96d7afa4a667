"""The `Archive` class."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from attitude import _extras, _progress, limits
from attitude._math.blocks import Floats, Integers, Mask
from attitude._values import fault
from attitude.archive.sources import paths_of, quietly, survey
from attitude.archive.timeline import Timeline
from attitude.errors import CoverageError, counted
from attitude.formats.api import PathLike
from attitude.geometry import Rotation, frames
from attitude.geometry.form import wxyz_of
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory
from attitude.history.checks import checked_duration, checked_window, is_duration
from attitude.history.coverage import gap_follows, ranges
from attitude.history.windows import nearest_coverage, window_spans
from attitude.time import Time
from attitude.time.instant import TimeLike, on_scale, wrap_time


def open_archive(
    paths_or_glob: PathLike | Iterable[PathLike], *, max_seam: Any = None, **options: Any
) -> Archive:
    """Open files of the same two frames as one history: a pattern such as "2024/*.h5", or a list.

    Where files overlap, the later in the list wins; a pattern lists its files in order of name.
    One interval runs from a file into the next if the step between them is at most `max_seam`
    seconds: by default `max_gap` if given, or else about ten times the steps beside it. `options`
    go to `read`. The project's HDF5 is read in parts, and any other file whole when needed.

    >>> level = Rotation.identity(from_frame="J2000", to_frame="BODY")
    >>> for day in ("2024-03-01", "2024-03-02", "2024-03-04"):
    ...     attitude.write(motion.hold(level, day, duration=86400, step=60), f"{day}.h5")
    >>> archive = attitude.open_archive("2024-03-*.h5")
    >>> print(archive.covers(["2024-03-02T12:00:00", "2024-03-03T12:00:00"]))
    [ True False]
    """
    return Archive(paths_or_glob, max_seam=max_seam, **options)


class Archive:
    """The rotation FROM one frame TO another over many files. See `open_archive`.

    Times are on the scale of the first file, and are given as they are to an `AttitudeHistory`.
    """

    def __init__(
        self, paths_or_glob: PathLike | Iterable[PathLike], *, max_seam: Any = None, **options: Any
    ) -> None:
        options = {name: value for name, value in options.items() if value is not None}
        if "kernels" in options:
            from attitude.formats.ck.text_kernels import PinnedKernels  # Formats load on first use.

            options["kernels"] = PinnedKernels(options["kernels"])
        if max_seam is None and options.get("max_gap") != np.inf:
            max_seam = options.get("max_gap")
        longest = None if max_seam is None else checked_duration(max_seam, "max_seam")
        paths, surveys = paths_of(paths_or_glob), []
        for path in paths:
            with quietly():
                surveys.append(survey(path, options))
            _progress.report(len(surveys), len(paths))
        self._frames = surveys[0].head.from_frame, surveys[0].head.to_frame
        self._timeline = Timeline(surveys, longest)
        self._last_block: tuple[int, AttitudeHistory] | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        """The files, in rising order of precedence."""
        return tuple(source.path for source in self._timeline.sources)

    @property
    def from_frame(self) -> str:
        """The reference frame, as the first file spells it."""
        return self._frames[0]

    @property
    def to_frame(self) -> str:
        """The frame that turns, as the first file spells it."""
        return self._frames[1]

    @property
    def start(self) -> Time:
        """The first covered time."""
        return self._timeline.covered.start[0]

    @property
    def stop(self) -> Time:
        """The last covered time."""
        return self._timeline.covered.stop[-1]

    def covers(self, t: TimeLike) -> Mask:
        """Tell, in the shape of `t`, at which times there is an attitude. No file is read."""
        nanoseconds, table = on_scale(t, self._timeline.scale).nanoseconds, self._timeline.covered
        span = np.searchsorted(table.start.nanoseconds, nanoseconds, side="right") - 1
        covered: Mask = (span >= 0) & (nanoseconds <= table.stop.nanoseconds[span])
        return covered

    def at(self, t: TimeLike) -> Rotation:
        """Return the attitude, FROM to TO, in the shape of `t`. Raises `CoverageError` in a gap."""
        wxyz = self._evaluated(t, 4, lambda history, times: wxyz_of(history.at(times)))
        return wrap_rotation(wxyz, *self._frames)

    def angular_velocity(self, t: TimeLike, *, frame: str, degrees: bool = False) -> Floats:
        """Return the rate of TO relative to FROM in `frame`, just as a history would.

        The shape is that of `t` and then 3, in rad/s or deg/s.
        """
        side = frames.side_of(self, frame)
        return self._evaluated(
            t,
            3,
            lambda history, times: history.angular_velocity(times, frame=side, degrees=degrees),
        )

    def between(
        self,
        start: TimeLike | None = None,
        stop: TimeLike | None = None,
        *,
        keep_neighbours: bool = False,
    ) -> AttitudeHistory:
        """Load `start` to `stop`, as `AttitudeHistory.between` would cut it from one big file."""
        low, high = checked_window(start, stop, self._timeline.scale)
        spans = window_spans(self._timeline.covered, low, high)
        history = self._timeline.around(int(spans.start[0]), int(spans.stop[-1]))
        window = history.between(low, high, keep_neighbours=keep_neighbours)
        return window.with_frames(*self._frames)

    def mean(self, start: TimeLike | None = None, stop: TimeLike | None = None) -> Rotation:
        """Load `start` to `stop`, and return its mean attitude as `AttitudeHistory.mean` does."""
        return self.between(start, stop).mean(start, stop)

    def windows(self, window: Any, overlap: Any = 0) -> Iterator[AttitudeHistory]:
        """Yield the archive in histories of `window` seconds from its start, skipping gaps.

        Each instant is covered by one window, unless `overlap` seconds are added at both ends.
        Each keeps the neighbouring samples that make its derived rates equal the archive's.
        """
        bounds, margin = self._bounds(window), _checked_overlap(overlap)

        def loaded() -> Iterator[AttitudeHistory]:
            for done, (low, high) in enumerate(bounds):
                _progress.report(done, len(bounds))
                with quietly():
                    history = self._loaded(low - margin, high + margin)
                yield history

        return loaded()

    def map(
        self, function: Callable[[AttitudeHistory], Any], window: Any, overlap: Any = 0
    ) -> list[Any]:
        """Return a Dask task for each of `.windows(window, overlap)`, to pass to `dask.compute`.

        Each task reads its own window and gives it to `function`, so the workers must see the
        files under the same paths. Where the result is a history, the overlap is trimmed from it.
        A `limits.override` around this call holds in the tasks.
        """
        dask = _extras.require("dask", "Archive.map")
        bounds, margin = self._bounds(window), _checked_overlap(overlap)
        # As shared nodes of the graph, these are sent once and not with every task.
        archive, work, overrides = (
            dask.delayed(item, name=f"attitude-{uuid.uuid4().hex}", traverse=False)
            for item in (self, function, _Overrides({}))
        )
        task = dask.delayed(_map_window, pure=False)
        return [task(archive, work, low, high, margin, overrides) for low, high in bounds]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_last_block": None}

    def __repr__(self) -> str:
        gaps = int(np.count_nonzero(gap_follows(self._timeline.covered)))
        return (
            f"<Archive {frames.describe(self)}: {counted(len(self.paths), 'file')}, "
            f"{self.start} to {self.stop}, {counted(gaps, 'gap')}>"
        )

    def _loaded(self, low: int, high: int) -> AttitudeHistory:
        first, last = int(self.start.nanoseconds), int(self.stop.nanoseconds)
        ends = (wrap_time(end, self._timeline.scale) for end in (max(low, first), min(high, last)))
        return self.between(*ends, keep_neighbours=True)

    def _bounds(self, window: Any) -> list[tuple[int, int]]:
        """The first and last nanosecond of each window that has coverage."""
        length, table = checked_duration(window, "window"), self._timeline.covered
        origin, end = int(self.start.nanoseconds), int(self.stop.nanoseconds)
        # The archive's last instant joins the window before it, and makes none of its own.
        final = max(end - origin - 1, 0) // length
        first, last = (
            np.minimum((ends.nanoseconds - origin).view(np.uint64) // length, final).astype(
                np.int64
            )
            for ends in (table.start, table.stop)
        )
        first[1:] = np.maximum(first[1:], last[:-1] + 1)
        limits.require_memory(200 * float((last + 1 - first).sum()), "a list of so many windows")
        numbers = ranges(first, last + 1)[0].tolist()
        return [
            (origin + n * length, end if n == final else origin + (n + 1) * length - 1)
            for n in numbers
        ]

    def _evaluated(
        self, t: TimeLike, width: int, evaluate: Callable[[AttitudeHistory, Time], Floats]
    ) -> Floats:
        """Answer block by block, so that times spread over the archive take bounded memory."""
        times = on_scale(t, self._timeline.scale)
        if not (covered := self.covers(times)).all():
            time = wrap_time(times.nanoseconds[~covered][0], times.scale)
            nearest = nearest_coverage(self._timeline.covered, int(time.nanoseconds))
            reason = f"no attitude at {time}: {nearest}. Select the covered times with .covers(t)."
            raise fault(CoverageError, ~covered, reason)
        nanoseconds = times.nanoseconds.reshape(-1)
        blocks: Integers = np.searchsorted(self._timeline.blocks, nanoseconds, side="right") - 1
        order = np.argsort(blocks, kind="stable")
        result, done = np.empty((len(nanoseconds), width)), 0
        for rows in np.split(order, np.flatnonzero(np.diff(blocks[order], prepend=-1)))[1:]:
            with quietly():
                history = self._block(int(blocks[rows[0]]))
            result[rows] = evaluate(history, wrap_time(nanoseconds[rows], times.scale))
            _progress.report(done := done + len(rows), len(nanoseconds))
        return result.reshape(*times.shape, width)

    def _block(self, position: int) -> AttitudeHistory:
        """Read a block, keeping the last one for the next call, which is often close by."""
        last = self._last_block
        if last is None or last[0] != position:
            low, *following = self._timeline.blocks[position : position + 2].tolist()
            high = following[0] - 1 if following else int(self.stop.nanoseconds)
            last = self._last_block = position, self._timeline.around(low, high)
        return last[1]


def _checked_overlap(overlap: Any) -> int:
    return 0 if is_duration(overlap) and not overlap else checked_duration(overlap, "overlap")


class _Overrides:
    """The limits that were overridden wherever a task has been: made, sent and run."""

    def __init__(self, earlier: dict[str, int]) -> None:
        # The rest stay at each worker's own defaults, which depend on its memory.
        changed = attrs.asdict(limits.current()).items() - attrs.asdict(limits.Limits()).items()
        self.bounds = earlier | dict(changed)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Overrides, (_Overrides(self.bounds).bounds,)


def _map_window(
    archive: Archive,
    function: Callable[[AttitudeHistory], Any],
    low: int,
    high: int,
    margin: int,
    overrides: _Overrides | None = None,
) -> Any:
    with limits.override(**_Overrides(overrides.bounds if overrides else {}).bounds):
        result = function(archive._loaded(low - margin, high + margin))
    if not margin or not isinstance(result, AttitudeHistory):
        return result
    ends = (wrap_time(end, archive._timeline.scale) for end in (low, high))
    return result.between(*ends, keep_neighbours=True)
