"""`compare`: how far apart two histories are, and what would explain it."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from attitude._math import fitting, quaternions
from attitude._math.blocks import Components, Floats, Integers, run
from attitude._units import ARCSECOND
from attitude._values import Immutable, read_only
from attitude.advice import printable
from attitude.analysis import formatting, performance
from attitude.analysis.checking import require_history
from attitude.analysis.dropouts import dropouts
from attitude.analysis.steps import lengths_of
from attitude.analysis.time_offsets import time_offset
from attitude.errors import CoverageError, counted, warn
from attitude.geometry import Rotation, frames
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory, coverage
from attitude.history.columns import Columns, Places
from attitude.history.coverage import Pieces
from attitude.history.history import columns_of
from attitude.history.interpolation import attitude_at, rate_at
from attitude.history.intervals import SLERP
from attitude.history.probing import NEGLIGIBLE
from attitude.history.refinement import difference, farthest, motion_of, slerp_bound
from attitude.history.sampling import angles, times_within
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

_SAME_INSTANT = 1000
"""Nanoseconds within which the ends of intervals are one instant: clocks and formats round."""
_ROUNDING = 1e-9
"""Radians of difference that need no explanation: a file with nine decimals loses as much."""
_TIMES_FOR_HINT = 2000
"""Times over which a cause is fitted. Its few parameters are known to 2% from this many."""
_FEWEST_FOR_HINT = 5
"""With fewer times, a constant turn of three parameters would fit almost anything."""
_UNEXPLAINED = 0.05
"""The share of the rms difference that a cause may leave, and still explain nearly all of it."""
_RIVAL_FACTOR = 2.0
"""A cause that leaves up to this many times what the best leaves cannot be told from it."""
_RIVAL_SHARE = 0.002
"""Nor can one that leaves this share of the difference, which a linear time offset may miss."""
_UNSEEN = 2.0
"""Where the angle between samples is this many times any at them, they misstate the error."""
_DECIMALS = 6
"""Of an arcsecond in the report. A millionth is below the rounding of any file."""


class _Worst(NamedTuple):
    """Where the two are farthest apart."""

    time: Time
    error: Floats


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Comparison(Immutable):
    """The result of `compare(a, b)`. Angles are in radians. Print it for a summary."""

    times: Time
    """Where the two were compared, shape (n,), on the scale of a."""
    errors: Floats
    """The turn from a's TO frame to b's as a rotation vector in TO components, shape (n, 3)."""
    misalignment: Rotation
    """The constant rotation m, FROM a's TO frame TO b's, for which `m @ a` is nearest to b."""
    residual_max: float
    residual_rms: float
    """What remains after the misalignment is taken out."""
    common_seconds: float
    """Seconds that both cover."""
    only_in_a: float
    only_in_b: float
    """Seconds that one covers and the other does not."""
    hint: str | None
    """A cause that would explain nearly all of the difference, if one is found."""
    time_offset: float | None
    """Seconds by which b's tags are late, beside any misalignment; None if the motion cannot
    show it, as a steady rate cannot."""
    _offset_doubt: float
    """Seconds of offset that noise could make, and that the summary does not claim."""
    _breaks: Integers
    """The index of each time that follows a gap, or a dropout."""
    _between: _Worst | None
    """The largest difference, if it lies between two of `times`."""

    @classmethod
    def _unchecked(cls, **fields: object) -> Self:
        # Pickles from release 1.0 lack these fields.
        absent = {"time_offset": None, "_offset_doubt": 0.0, "_between": None}
        return super()._unchecked(**(absent | fields))

    @property
    def angles(self) -> Floats:
        """The angle between the two at each of `times`, shape (n,)."""
        return lengths_of(self.errors.T)

    @property
    def max(self) -> float:
        """The largest angle at any time that both cover, between samples too."""
        return float(
            self.angles.max() if self._between is None else lengths_of(self._between.error)
        )

    @property
    def rms(self) -> float:
        """The root mean square of the angles at `times`."""
        return _rms(self.angles)

    @property
    def worst_time(self) -> Time:
        """When the angle is largest; not always one of `times`."""
        return (
            self.times[int(self.angles.argmax())] if self._between is None else self._between.time
        )

    @property
    def axis_max(self) -> Floats:
        """The largest size of the error about each TO axis, at `times` and `worst_time`."""
        largest: Floats = abs(self.errors).max(axis=0)
        return largest if self._between is None else np.maximum(largest, abs(self._between.error))

    @property
    def axis_rms(self) -> Floats:
        """The root mean square of the error about each TO axis, shape (3,)."""
        return np.array([_rms(column) for column in self.errors.T])

    def pointing(
        self, window: float, confidence: float = performance.THREE_SIGMA
    ) -> performance.Pointing:
        """Return the `.ape`, `.mpe` and `.rpe` of ECSS-E-ST-60-10C, in radians about each TO axis.

        They bound the error, its mean over `window` seconds, and the error less that mean, for
        the share `confidence` of the time. Every window that fits between gaps counts alike, and
        so does every instant in it. A drift thus has an RPE of half what it adds in a window.

        >>> times, tags = Time.from_seconds([0, 100]), {"from_frame": "J2000", "to_frame": "BODY"}
        >>> plan = AttitudeHistory(times, Rotation.about("X", [0, 0], **tags))
        >>> flown = AttitudeHistory(times, Rotation.about("X", [0, 0.1], **tags))
        >>> found = compare(plan, flown).pointing(window=10)
        >>> [round(float(index[0]), 3) for index in (found.ape, found.mpe, found.rpe)]
        [0.1, 0.095, 0.005]
        """
        frame = str(self.misalignment.to_frame)
        return performance.pointing(self._over_time(), window, confidence, frame)

    def spectrum(self, segment: float | None = None) -> tuple[Floats, Floats]:
        """Return frequencies in Hz, and the error's one-sided density in rad^2/Hz, shape (n, 3).

        This is Welch's method, on segments of `segment` seconds that cross no gap; by default, a
        quarter of the data. Each stretch loses its mean, so the density sums to the variance.
        Uneven samples are first joined by straight lines and read at their usual step.

        >>> t, tags = np.arange(400) / 10, {"from_frame": "J2000", "to_frame": "BODY"}
        >>> plan, flown = (
        ...     AttitudeHistory(Time.from_seconds(t), Rotation.about("X", angle, **tags))
        ...     for angle in (0 * t, 1e-5 * np.sin(2 * np.pi * 1.5 * t))
        ... )
        >>> frequencies, density = compare(plan, flown).spectrum()
        >>> round(float(frequencies[density[:, 0].argmax()]), 6)
        1.5
        """
        return performance.spectrum(self._over_time(), segment)

    def _over_time(self) -> performance.Errors:
        if self.max > _UNSEEN * (sampled := float(self.angles.max())) + _ROUNDING:
            warn(
                f"the two differ by {formatting.angle(self.max)} between samples, but by only "
                f"{formatting.angle(sampled)} at them, which is all that these statistics see. "
                "Resample one of them more densely first."
            )
        return performance.Errors(self.times.nanoseconds, self.errors, self._breaks)

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON; each key names its unit."""
        return {
            "samples": len(self.times),
            "time_scale": self.times.scale,
            "start": formatting.plain_time(self.times[0]),
            "stop": formatting.plain_time(self.times[-1]),
            "common_s": self.common_seconds,
            "only_in_a_s": self.only_in_a,
            "only_in_b_s": self.only_in_b,
            "max_rad": self.max,
            "rms_rad": self.rms,
            "max_arcsec": self.max / ARCSECOND,
            "rms_arcsec": self.rms / ARCSECOND,
            "worst_time": formatting.plain_time(self.worst_time),
            "axes_frame": self.misalignment.to_frame,
            "axis_max_arcsec": (self.axis_max / ARCSECOND).tolist(),
            "axis_rms_arcsec": (self.axis_rms / ARCSECOND).tolist(),
            "misalignment_arcsec": (self.misalignment.as_rotation_vector() / ARCSECOND).tolist(),
            "residual_max_arcsec": self.residual_max / ARCSECOND,
            "residual_rms_arcsec": self.residual_rms / ARCSECOND,
            "time_offset_s": self.time_offset,
            "hint": self.hint,
        }

    def __str__(self) -> str:
        def row(name: str, total: float, by_axis: Floats | None = None) -> list[str]:
            values = [total, *([] if by_axis is None else by_axis)]
            cells = [formatting.number(round(value / ARCSECOND, _DECIMALS)) for value in values]
            return [name, *cells, *[""] * (4 - len(cells))]

        turn = self.misalignment.as_rotation_vector()
        rows = [
            ["arcsec", "angle", *(f"{self.misalignment.to_frame} {axis}" for axis in "XYZ")],
            row("max", self.max, self.axis_max),
            row("rms", self.rms, self.axis_rms),
            row("constant misalignment", float(lengths_of(turn)), turn),
            row("max after removing it", self.residual_max),
            row("rms after removing it", self.residual_rms),
        ]
        lines = [
            f"Compared at {counted(len(self.times), 'time')} from {self.times[0]} to "
            f"{self.times[-1]}.",
            *(
                f"Not compared: {formatting.number(seconds)} s that only the {which} covers."
                for which, seconds in (("first", self.only_in_a), ("second", self.only_in_b))
                if seconds
            ),
            "",
            *formatting.table(rows),
        ]
        if self.max > _ROUNDING:
            where = "." if self._between is None else ", between samples."
            lines += ["", f"The worst is {formatting.angle(self.max)}, at {self.worst_time}{where}"]
            if abs(late := round(self.time_offset or 0.0, _DECIMALS)) > self._offset_doubt:
                lines.append(
                    f"Fitted together with a misalignment, the second's time tags are "
                    f"{formatting.number(abs(late))} s {'late' if late > 0 else 'early'}."
                )
        return "\n".join(lines + textwrap.wrap(self.hint or "", 88))

    def __repr__(self) -> str:
        return (
            f"<Comparison at {counted(len(self.times), 'time')}: max {formatting.angle(self.max)}, "
            f"rms {formatting.angle(self.rms)}>"
        )


def compare(a: AttitudeHistory, b: AttitudeHistory) -> Comparison:
    """Measure the turn from `a` to `b` at the samples of both, wherever both have an attitude.

    The largest angle is sought between the samples too. Each history is interpolated by its own
    method, and their time scales may differ. Raises `FrameError` if their frames differ, and
    `CoverageError` if they share no time.

    The error is the turn that takes `a`'s body to `b`'s, about the body's own axes:

    >>> plan = attitude.read("sample_data/slew.yaml")
    >>> flown = Rotation.about("Y", 0.001, from_frame="BODY", to_frame="BODY") @ plan
    >>> np.allclose(attitude.compare(plan, flown).errors, [0, 0.001, 0])
    True
    """
    for history in (a, b):
        require_history(history, "compare")
    frames.require_same_frames(a, b, "compare")
    scale = a.intervals.start.scale
    ours, theirs = columns_of(a), columns_of(b.to_scale(scale))
    in_a, in_b = coverage.common(Pieces.of(ours.table), _snapped(theirs, ours))
    if not len(in_a.start):
        raise CoverageError(
            f"the histories share no time: one covers {_extent(a)}, the other {_extent(b)}. "
            "Check their time scales and epochs."
        )
    counts, span = _times(ours, theirs, in_a, in_b)
    places = _places(ours, in_a, span, counts), _places(theirs, in_b, span, counts)
    first, second = attitude_at(ours, places[0]), attitude_at(theirs, places[1])
    probes = slice(None, None, max(len(counts) // _TIMES_FOR_HINT, 1))
    rates = np.nan_to_num(rate_at(ours, places[0].take(probes), "to"))
    del places
    offsets = run(_offset, first, second, width=4, planar=True)
    mean = _mean(offsets)
    remaining = angles(offsets, mean)
    hint = _hint(first[probes], second[probes], rates, _rms(remaining[probes]), a)
    broken = dropouts(counts, first, span[1:] == span[:-1])
    motions = motion_of(ours, in_a.interval), motion_of(theirs, in_b.interval)
    apart = angles(first, second)
    steps = _steps_to_search(ours, theirs, in_a, in_b, counts, span, first, apart)
    del first, second
    between, residual_max = None, float(remaining.max())
    if peak := farthest(*motions, steps, float(apart.max())):
        error = difference(*motions)(np.array([peak.span]), np.array([peak.nanoseconds]))
        between = _Worst(wrap_time(np.array(peak.nanoseconds), scale), read_only(error[0]))
        offset = run(quaternions.from_rotation_vector, error, width=4)
        residual_max = max(residual_max, float(angles(offset, mean)[0]))
    broken[span[1:] != span[:-1]] = in_a.start[1:] - 1 > in_a.stop[:-1]
    common = in_a.stop - in_a.start
    late, doubt = time_offset(ours, theirs, counts)
    return Comparison._unchecked(
        times=wrap_time(counts, scale),
        errors=run(quaternions.to_rotation_vector, offsets, width=3),
        misalignment=wrap_rotation(read_only(mean), a.to_frame, a.to_frame),
        residual_max=residual_max,
        residual_rms=_rms(remaining),
        common_seconds=float(common.sum() / SECOND),
        only_in_a=_seconds_beyond(ours, common),
        only_in_b=_seconds_beyond(theirs, common),
        hint=hint,
        time_offset=late,
        _offset_doubt=doubt,
        _breaks=np.flatnonzero(broken) + 1,
        _between=between,
    )


def _steps_to_search(
    ours: Columns,
    theirs: Columns,
    in_a: Pieces,
    in_b: Pieces,
    counts: Integers,
    span: Integers,
    wxyz: Floats,
    apart: Floats,
) -> Pieces:
    """The steps in which the angle may pass the largest of `apart`, those at the times compared."""
    if _are_the_same(ours, theirs):
        return in_a.take(slice(0))
    is_last = np.append(span[1:] != span[:-1], True)
    stop = np.append(counts[1:], counts[-1])
    # A span's last step ends just short of the next span, if that answers for its stop.
    stop[is_last] = np.maximum(in_a.stop[span[is_last]] - 1, counts[is_last])
    straight = ours.table.method_code[in_a.interval] == SLERP
    straight &= theirs.table.method_code[in_b.interval] == SLERP
    doubtful = stop > counts
    if straight.any():
        bound = slerp_bound(np.maximum(apart[1:], apart[:-1]), angles(wxyz[1:], wxyz[:-1]))
        doubtful[:-1] &= (bound > max(apart.max(), NEGLIGIBLE)) | (is_last | ~straight[span])[:-1]
    return Pieces(span, counts, stop).take(doubtful)


def _are_the_same(ours: Columns, theirs: Columns) -> bool:
    """Tell whether two have the same numbers and methods, as after a round trip through a file."""
    return (
        ours.table == theirs.table
        and np.array_equal(ours.nanoseconds, theirs.nanoseconds)
        and not angles(ours.wxyz, theirs.wxyz).any()
        and ours.has_same_rates(theirs)
    )


def _snapped(columns: Columns, onto: Columns) -> Pieces:
    """The spans of `columns`, with ends that all but meet an end in `onto` moved there."""
    ends = np.union1d(onto.table.start.nanoseconds, onto.table.stop.nanoseconds)

    def moved(counts: Integers) -> Integers:
        later = np.minimum(np.searchsorted(ends, counts), len(ends) - 1)
        before, after = ends[np.maximum(later - 1, 0)], ends[later]
        nearest = np.where(counts - before < after - counts, before, after)
        return np.where(abs(nearest - counts) <= _SAME_INSTANT, nearest, counts)

    spans = Pieces.of(columns.table)
    return Pieces(spans.interval, moved(spans.start), moved(spans.stop))


def _within_own(columns: Columns, interval: Integers, counts: Integers) -> Integers:
    table = columns.table
    return np.clip(counts, table.start.nanoseconds[interval], table.stop.nanoseconds[interval])


def _times(ours: Columns, theirs: Columns, in_a: Pieces, in_b: Pieces) -> tuple[Integers, Integers]:
    """The ends of the common spans and the samples of both in them; and the span of each."""
    counts, span = times_within(ours, in_a)
    own = (_within_own(theirs, in_b.interval, ends) for ends in (in_b.start, in_b.stop))
    others, owner = times_within(theirs, Pieces(in_b.interval, *own))
    # The ends of each span are there already.
    inner = np.zeros(len(owner), np.bool_)
    inner[1:-1] = owner[:-2] == owner[2:]
    inner &= (others > in_a.start[owner]) & (others < in_a.stop[owner])
    others, owner = others[inner], owner[inner]
    place = np.searchsorted(counts, others)
    new = counts[place] != others
    counts = np.insert(counts, place[new], others[new])
    span = np.insert(span, place[new], owner[new])
    # Where spans touch, the later one answers.
    kept = np.append(counts[:-1] < counts[1:], True)
    return counts[kept], span[kept]


def _places(columns: Columns, spans: Pieces, span: Integers, counts: Integers) -> Places:
    interval = spans.interval[span]
    return columns.places_in(interval, _within_own(columns, interval, counts))


def _offset(a: Components, b: Components) -> Components:
    return quaternions.product(b, quaternions.conjugate(a))


def _mean(wxyz: Floats) -> Floats:
    return np.array(fitting.mean(wxyz, np.ones(len(wxyz)))[0])


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _seconds_beyond(columns: Columns, common: Integers) -> float:
    table = columns.table
    beyond = int((table.stop.nanoseconds - table.start.nanoseconds).sum() - common.sum())
    return beyond / SECOND if beyond > 2 * _SAME_INSTANT * len(table) else 0.0


def _extent(history: AttitudeHistory) -> str:
    table = history.intervals
    return f"{table.start[0]} to {table.stop[-1]} in {counted(len(table), 'interval')}"


def _hint(
    a: Floats, b: Floats, rates: Floats, misaligned: float, names: AttitudeHistory
) -> str | None:
    """Name the first cause that leaves next to nothing of the difference."""
    total = _rms(angles(a, b))
    if total < _ROUNDING:
        return None
    for remaining, hint in _explanations(a, b, rates, misaligned, names):
        if remaining < _UNEXPLAINED * total:
            return hint
    return None


def _explanations(
    a: Floats, b: Floats, rates: Floats, misaligned: float, names: AttitudeHistory
) -> Iterator[tuple[float, str]]:
    inverse = run(quaternions.conjugate, a, width=4)
    yield (
        _rms(angles(inverse, b)),
        "One is the inverse of the other, as when SPICE and engineering styles are confused.",
    )
    if len(a) < _FEWEST_FOR_HINT:
        return
    # Under steady spin these three look alike, so all that fit are named.
    errors = run(quaternions.to_rotation_vector, run(_offset, a, b, width=4), width=3)
    ahead = float((errors * rates).sum() / max((rates * rates).sum(), 1e-300))
    in_from = run(quaternions.difference, a, b, width=4)
    mean = _mean(in_from)
    turn = formatting.angle(float(lengths_of(run(quaternions.to_rotation_vector, mean, width=3))))
    reference, body = printable(str(names.from_frame)), printable(str(names.to_frame))
    causes = {
        f"a constant misalignment of {body}": misaligned,
        f"a constant turn of {reference} by {turn}": _rms(angles(in_from, mean)),
        f"a time offset (the second reaches each attitude {abs(ahead):.3g} s "
        f"{'earlier' if ahead > 0 else 'later'})": _rms(lengths_of((errors - ahead * rates).T)),
    }
    least = min(causes.values())
    limit = max(_RIVAL_FACTOR * least, _RIVAL_SHARE * _rms(lengths_of(errors.T)))
    fitting_causes = [cause for cause, remaining in causes.items() if remaining <= limit]
    yield least, f"Nearly all of the difference is explained by {', or by '.join(fitting_causes)}."
