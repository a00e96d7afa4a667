"""The `AttitudeHistory` class."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math.blocks import Floats, Mask
from attitude._values import Immutable, as_floats
from attitude.errors import AttitudeError, TimeError, counted
from attitude.geometry import Rotation, Vector, frames
from attitude.geometry.axes import Axes
from attitude.geometry.form import RotationForm, wxyz_of
from attitude.geometry.rotation import wrap_rotation
from attitude.history import (
    acceleration,
    algebra,
    averaging,
    dataframes,
    decimation,
    gap_filling,
    lookup,
    refinement,
    resampling,
    sampling,
    smoothing,
    windows,
)
from attitude.history.checks import (
    checked_duration,
    checked_epoch,
    checked_fixed,
    checked_limit,
    checked_offset,
    checked_rates,
    checked_samples,
    checked_selection,
    checked_tolerance,
    checked_window,
    is_duration,
)
from attitude.history.columns import Columns
from attitude.history.intervals import (
    METHODS,
    Intervals,
    checked_method,
    checked_methods,
    checked_table,
)
from attitude.history.metadata import Metadata
from attitude.history.rates import DEFAULT_ORDER, checked_fit
from attitude.history.spans import Spans, where_true
from attitude.time import Time
from attitude.time.instant import TimeLike, on_scale, wrap_time


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class AttitudeHistory(Immutable):
    """The rotation FROM one frame TO another over time, as samples in intervals.

    `times` is a `Time` of shape (n,). `rotations` is a tagged `Rotation`, `Quaternion` or
    `EulerSequence` of the same shape. `rates` is the angular velocity of TO relative to FROM,
    shape (n, 3), in rad/s, with its components in `rates_frame`: one of the tags, "from" or "to".
    `breaks` lists the indices at which a new interval starts; nothing crosses a break.
    `interpolation` is "slerp", "hermite", "lagrange" or "constant_rate".

    `h @ r`, `r @ h`, `h @ g` and `~h` carry the rates along, and `h @ g` is within 1e-5 rad of
    `h.at(t) @ g.at(t)` at every time. `h @ vectors` takes FROM components to TO components at each
    sample. Wherever a method takes a time, it takes a `Time`, text on the history's scale, or, on
    the ELAPSED scale only, plain seconds.

    >>> yaw = Rotation.about("Z", [0, 0.1, 0.5, 0.6], from_frame="J2000", to_frame="BODY")
    >>> history = AttitudeHistory(Time.from_seconds([0, 10, 50, 60]), yaw, breaks=[2])
    >>> print(history.covers([5, 30, 55]))
    [ True False  True]
    """

    _columns: Columns
    from_frame: str
    to_frame: str
    metadata: Metadata

    def __init__(
        self,
        times: Time,
        rotations: RotationForm,
        *,
        rates: ArrayLike | None = None,
        rates_frame: str | None = None,
        breaks: ArrayLike = (),
        interpolation: str = "slerp",
        degree: int | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        code, degree = checked_method(interpolation, degree)
        built = self.from_intervals(
            times,
            rotations,
            first=np.insert(np.asarray(breaks), 0, 0) if np.size(breaks) else [0],
            interpolation=METHODS[code],
            degree=degree,
            rates=rates,
            rates_frame=rates_frame,
            metadata=metadata,
        )
        self._assign(**built._fields())

    @classmethod
    def from_intervals(
        cls,
        times: Time,
        rotations: RotationForm,
        *,
        first: ArrayLike,
        start: Time | None = None,
        stop: Time | None = None,
        interpolation: str | ArrayLike = "slerp",
        degree: ArrayLike | None = None,
        rates: ArrayLike | None = None,
        rates_frame: str | None = None,
        has_rates: ArrayLike | None = None,
        metadata: Mapping[str, Any] | None = None,
        copy: bool = True,
    ) -> AttitudeHistory:
        """Build a history whose intervals each have their own span, method and use of rates.

        `times`, `rotations`, `rates`, `rates_frame` and `metadata` are as for the class. The other
        arguments are the columns of `.intervals`, with one entry for each interval:

        - `first`: the index of its first sample, rising from 0. Times must rise within an
          interval, but may run back from one to the next.
        - `start`, `stop`: its usable span; by default, that of its samples. Samples outside only
          support interpolation. Spans are in order and may touch. Only "constant_rate" with rates
          may stop after its last sample.
        - `interpolation`, `degree`: as for `with_interpolation`. One value may stand for all.
        - `has_rates`: whether its rows of `rates` count; by default, all do. The other rows are
          ignored, and may be NaN.

        Nothing is sorted or dropped. Where an error has an `index`, it is that of a sample.
        `copy=False` spares a copy of `rates`: the history may keep that array and make it
        read-only, and the caller must not change it through another view.

        >>> times = Time.from_seconds([0, 1, 2, 10, 11])
        >>> spin = Rotation.about("Z", [0, 0.1, 0.2, 1, 1.1], from_frame="J2000", to_frame="BODY")
        >>> history = AttitudeHistory.from_intervals(
        ...     times, spin, first=[0, 3], interpolation=["lagrange", "slerp"], degree=[2, 1]
        ... )
        >>> history.covers([1.5, 5, 10.5]).tolist()
        [True, False, True]
        """
        rotation = checked_samples(times, rotations)
        method, degree = checked_methods(interpolation, degree)
        if rates is None and has_rates is not None and np.any(has_rates):
            raise AttitudeError("has_rates is true of an interval, but no rates are given.")
        table = checked_table(
            times,
            first,
            start=start,
            stop=stop,
            method=method,
            degree=degree,
            has_rates=rates is not None if has_rates is None else has_rates,
        )
        side: frames.Side = "from"
        stored = None
        if rates is not None:
            given = as_floats(rates, (3,), "rates")
            side = frames.side_of(rotation, rates_frame, "rates_frame")
            stored = checked_rates(given.copy() if copy else given, table)
        elif rates_frame is not None:
            raise AttitudeError("rates_frame is given without rates; give both or neither.")
        return cls._unchecked(
            _columns=Columns.of(times.nanoseconds, wxyz_of(rotation), stored, side, table),
            from_frame=rotation.from_frame,
            to_frame=rotation.to_frame,
            metadata=Metadata(metadata),
        )

    @property
    def times(self) -> Time:
        """The times of the samples, shape (n,)."""
        return wrap_time(self._columns.nanoseconds, self.intervals.start.scale)

    @property
    def rotations(self) -> Rotation:
        """The samples, shape (n,), FROM `from_frame` TO `to_frame`."""
        return wrap_rotation(self._columns.wxyz, self.from_frame, self.to_frame)

    @property
    def intervals(self) -> Intervals:
        """The spans in which the history has an attitude, and how each is interpolated."""
        return self._columns.table

    @property
    def has_rates(self) -> bool:
        """Whether rates are stored for any interval; `.intervals.has_rates` tells for which."""
        return self._columns.rates is not None

    def covers(self, t: TimeLike) -> Mask:
        """Tell, in the shape of `t`, which times lie in an interval."""
        return self._columns.interval_of(self._on_own_scale(t).nanoseconds)[1]

    def at(self, t: TimeLike) -> Rotation:
        """Return the attitude, FROM to TO, in the shape of `t`. Raises `CoverageError` in a gap.

        >>> history = attitude.read("sample_data/gap.h5")
        >>> history.at(["2024-03-01T12:10:00", "2024-03-01T12:10:00.5"]).shape
        (2,)
        >>> history.at("2024-03-01T12:25:00")
        Traceback (most recent call last):
        attitude.errors.CoverageError: no attitude at 2024-03-01T12:25:00 UTC: it lies in a gap; ...
        """
        wxyz = lookup.attitude_at(self._columns, self._on_own_scale(t))
        return wrap_rotation(wxyz, self.from_frame, self.to_frame)

    def angular_velocity(
        self, t: TimeLike | None = None, *, frame: str, degrees: bool = False
    ) -> Floats:
        """Return the angular velocity of TO relative to FROM, shape (..., 3), in rad/s or deg/s.

        `frame` names the frame of the components: one of the tags, "from" or "to". Without `t`,
        there is a row for each sample: the stored rate if there is one, else a derived one. At
        times `t`, slerp interpolates stored rates linearly in FROM, or derives rates to fourth
        order; the other methods give the derivative of what `at` returns.

        A body that has yawed by 90 degrees rolls about its own X, which is the reference's Y:

        >>> angles = [[90, 0, 0], [90, 0, 20]]
        >>> roll = EulerSequence("321", angles, degrees=True, from_frame="J2000", to_frame="BODY")
        >>> history = AttitudeHistory(Time.from_seconds([0, 10]), roll)
        >>> np.allclose(history.angular_velocity(5, frame="BODY", degrees=True), [2, 0, 0])
        True
        >>> np.allclose(history.angular_velocity(5, frame="J2000", degrees=True), [0, 2, 0])
        True
        """
        side = frames.side_of(self, frame)
        rates = lookup.rate_at(self._columns, None if t is None else self._on_own_scale(t), side)
        return np.degrees(rates, out=rates) if degrees else rates

    def angular_acceleration(
        self, t: TimeLike | None = None, *, frame: str, degrees: bool = False
    ) -> Floats:
        """Return the derivative of `angular_velocity`, shape (..., 3), in rad/s^2 or deg/s^2.

        `t` and `frame` are as there. It may step at a sample, where the step that follows answers.
        It is zero for "constant_rate"; for slerp without stored rates, it is that of a polynomial
        through six samples. Noise is amplified twice over, so `smooth` measured data first.

        >>> seconds = np.arange(6.0)
        >>> turn = Rotation.about("Z", 0.01 * seconds**2, from_frame="J2000", to_frame="BODY")
        >>> history = AttitudeHistory(Time.from_seconds(seconds), turn)
        >>> print(f"{history.angular_acceleration(2.5, frame='BODY')[2]:.9f}")
        0.020000000
        """
        side, times = frames.side_of(self, frame), None if t is None else self._on_own_scale(t)
        result = acceleration.angular_acceleration(self._columns, times, side)
        return np.degrees(result) if degrees else result

    def when(self, condition: Callable[[Time], ArrayLike], *, step: float) -> Spans:
        """Return the spans of covered time in which `condition` holds. None crosses a gap.

        `condition` takes a `Time` of shape (n,), all covered, and gives n booleans. It is tried
        every `step` seconds and at the ends of each interval, and each change is narrowed down to
        the nanosecond. A span, or a break in one, that is shorter than `step` may be missed.

        >>> turn = Rotation.about("Z", [0, 2], from_frame="J2000", to_frame="BODY")
        >>> history = AttitudeHistory(Time.from_seconds([0, 100]), turn)
        >>> spans = history.when(lambda t: history.at(t).angle_to(turn[0]) > 0.5, step=10)
        >>> spans.start.as_seconds().round(6), spans.stop.as_seconds()
        (array([25.]), array([100.]))
        """
        return where_true(self.intervals, condition, checked_duration(step, "step"))

    def mean(self, start: TimeLike | None = None, stop: TimeLike | None = None) -> Rotation:
        """Return the mean attitude from `start` to `stop`, weighted by time; `None` is an open end.

        It is `Rotation.mean` of every covered instant, so it does not depend on the sampling. A
        warning says how much of a given span lies in gaps; `CoverageError` is raised if all does.
        Where only single instants are covered, they count alike.

        >>> turn = Rotation.about("Z", [0, 1, 5], degrees=True, from_frame="J2000", to_frame="BODY")
        >>> history = AttitudeHistory(Time.from_seconds([0, 10, 20]), turn)
        >>> round(float(history.mean(5, 15).magnitude(degrees=True)), 3)
        1.375
        """
        window = checked_window(start, stop, self.intervals.start.scale)
        wxyz = averaging.mean_over(self._columns, *window)
        return wrap_rotation(wxyz, self.from_frame, self.to_frame)

    def derive_rates(
        self, order: int | Literal["auto"] = DEFAULT_ORDER, window: int | None = None
    ) -> AttitudeHistory:
        """Return a history that stores rates derived from the attitude, in place of any it has.

        "auto" measures the noise, and chooses a fit for each axis and each stretch: use it for
        measured data. Otherwise each rate is the slope of a polynomial of degree `order` (1 to 8)
        through the neighbouring samples of the same interval, and `window` makes it a least-squares
        fit over that many samples. An interval of one sample gets no rate, with a warning.
        """
        columns = smoothing.with_derived_rates(self._columns, *checked_fit(order, window))
        return self._replacing(_columns=columns)

    def smooth(self, seconds: float | None = None) -> AttitudeHistory:
        """Return a fitted attitude at the same times, with its own rates in place of any stored.

        By default the fit is that of `derive_rates("auto")`: holds are smoothed hard, slews keep
        their corners, and clean motion is left alone. With `seconds`, it is a quadratic over a
        window of that length. No fit reaches into another interval.

        >>> noise = np.random.default_rng(0).normal(0, 1e-4, 500)
        >>> seen = Rotation.about("Z", noise, from_frame="J2000", to_frame="BODY")
        >>> hold = AttitudeHistory(Time.from_seconds(np.arange(500)), seen).smooth()
        >>> bool(abs(hold.rotations.as_rotation_vector()).max() < 2e-5)
        True
        """
        length = None if seconds is None else checked_duration(seconds, "seconds")
        return self._replacing(_columns=smoothing.smoothed(self._columns, length))

    def with_interpolation(self, method: str, degree: int | None = None) -> AttitudeHistory:
        """Return the same samples, with every interval interpolated by `method`.

        "slerp" turns steadily from each sample to the next. "hermite" (degree 3, 5, 7 or 9; by
        default 3) also matches the rates. "lagrange" (1 to 9; by default 5) passes through
        degree + 1 samples. "constant_rate" carries each sample forward at its own rate.
        """
        columns = resampling.with_method(self._columns, *checked_method(method, degree))
        return self._replacing(_columns=columns)

    def euler_angles(self, axes: Axes, *, degrees: bool = False, extrinsic: bool = False) -> Floats:
        """Return each sample's Euler angles, shape (n, 3), in the order applied, FROM to TO.

        The outer angles run on past half a turn instead of jumping by a whole one.
        """
        angles = self.rotations.as_euler(axes, extrinsic=extrinsic).angles.copy()
        angles[1:] -= math.tau * np.cumsum(np.rint(np.diff(angles, axis=0) / math.tau), axis=0)
        return np.degrees(angles) if degrees else angles

    def between(
        self,
        start: TimeLike | None = None,
        stop: TimeLike | None = None,
        *,
        keep_neighbours: bool = False,
    ) -> AttitudeHistory:
        """Return the part that covers `start` to `stop`, both included; `None` is an open end.

        `at` answers there as before, so the samples just outside that it needs are kept. With
        `keep_neighbours`, so are those needed for derived rates to stay the same at the ends.
        """
        low, high = checked_window(start, stop, self.intervals.start.scale)
        window = windows.window_spans(self.intervals, low, high)
        columns = windows.cut(self._columns, window, keep_neighbours=keep_neighbours)
        return self._replacing(_columns=columns)

    def split_gaps(self, max_gap: float) -> AttitudeHistory:
        """Start a new interval wherever samples are more than `max_gap` seconds apart."""
        longest = checked_limit(max_gap, "max_gap")
        return self._replacing(_columns=windows.split_gaps(self._columns, longest))

    def fill_gaps(
        self,
        times: TimeLike,
        rates: ArrayLike,
        *,
        frame: str,
        longest: float,
        degrees: bool = False,
    ) -> AttitudeHistory:
        """Carry the attitude through each gap of up to `longest` seconds, on measured rates.

        `rates`, shape (n, 3), is the angular velocity of TO relative to FROM at `times`, in rad/s
        (or deg/s), with components in `frame`. What they miss the far side by is taken for their
        bias and removed. Each gap becomes a Hermite interval with rates, which meets the attitude
        at both ends, and the rest is unchanged. A gap stays open, with a warning, if the rates do
        not run through it, or miss by so much that their frame or unit must be wrong.

        >>> seen = Rotation.about("Z", [0, 0.1, 0.5, 0.6], from_frame="J2000", to_frame="BODY")
        >>> history = AttitudeHistory(Time.from_seconds([0, 1, 5, 6]), seen, breaks=[2])
        >>> filled = history.fill_gaps(range(7), [[0, 0, 0.1001]] * 7, frame="BODY", longest=10)
        >>> filled.at(3).as_rotation_vector().round(9).tolist()[2]
        0.3
        """
        side = frames.side_of(self, frame)
        gyros = gap_filling.Gyros.checked(self._on_own_scale(times), rates, side, degrees)
        filled = gap_filling.filled(self._columns, gyros, checked_limit(longest, "longest"))
        return self._replacing(_columns=filled.columns)

    def resample(self, step_or_times: float | TimeLike) -> AttitudeHistory:
        """Return the attitude, and any stored rates, at other times. Gaps stay gaps.

        One number is a step in seconds, counted from the start of coverage. Otherwise give
        rising times, all covered. Each interval keeps its method, and those that share one and
        meet without a jump become one. A step also puts samples where the method changes.
        If the result misses the motion by over 1e-5 rad, and by more than the samples' noise,
        a warning gives the size.

        >>> coarse = attitude.read("sample_data/gap.h5").resample(60)
        >>> print(coarse.intervals.count)
        [21 21]
        """
        if is_duration(step_or_times):
            step = checked_duration(step_or_times, "the step")
            return self._replacing(_columns=resampling.on_grid(self._columns, step))
        times = Time.concatenate([self._on_own_scale(step_or_times)])
        if len(times.shape) != 1 or not len(times):
            raise TimeError(f"times must have shape (n,), n at least 1; got {times.shape}.")
        return self._replacing(_columns=resampling.at_times(self._columns, times))

    def decimate(self, tolerance: float) -> AttitudeHistory:
        """Drop samples, staying within `tolerance` radians of this history at every time.

        The result is interpolated by slerp, or by cubic Hermite where it was Hermite with rates.
        An interval that those cannot follow on its own samples takes whichever is smallest: a few
        new samples, a method that uses its rates, or no change.
        """
        columns = decimation.decimated(self._columns, checked_tolerance(tolerance))
        return self._replacing(_columns=columns)

    def as_slerp(self, tolerance: float) -> AttitudeHistory:
        """Add samples until slerp follows each interval's own method within `tolerance` radians."""
        columns = resampling.as_slerp(self._columns, checked_tolerance(tolerance))
        return self._replacing(_columns=columns)

    def without_padding(self) -> AttitudeHistory:
        """Drop samples outside the usable spans, and add one at each end that lacks it.

        The motion stays within 1e-5 rad, if need be by more samples, or a warning gives the size.
        """
        return self._replacing(_columns=resampling.without_padding(self._columns))

    @classmethod
    def merge(cls, histories: Iterable[AttitudeHistory]) -> AttitudeHistory:
        """Join histories between the same frames, on the time scale of the first.

        The later in the list wins where they overlap, and for a metadata key that both have.
        Each keeps its own intervals, so the time between two of them is a gap.

        >>> plan = Rotation.about("Z", 0.1, from_frame="J2000", to_frame="BODY")
        >>> update = Rotation.about("Z", 0.2, from_frame="J2000", to_frame="BODY")
        >>> both = AttitudeHistory.merge([motion.hold(plan, 0, 100), motion.hold(update, 40, 60)])
        >>> print(both.at([20, 50, 80]).magnitude())
        [0.1 0.2 0.1]
        """
        parts = list(histories)
        if not parts or not all(isinstance(part, AttitudeHistory) for part in parts):
            raise AttitudeError("merge takes a list of one or more AttitudeHistory objects.")
        metadata = Metadata()
        for part in parts:
            frames.require_same_frames(parts[0], part, "merge")
            metadata = metadata._updated(part.metadata)
        scale = parts[0].times.scale
        columns = windows.merged([part.to_scale(scale)._columns for part in parts])
        return parts[0]._replacing(_columns=columns, metadata=metadata)

    def inverse(self) -> AttitudeHistory:
        """Return the history the other way round, FROM and TO swapped, with its rates."""
        return self._replacing(
            _columns=algebra.inverted(self._columns),
            from_frame=self.to_frame,
            to_frame=self.from_frame,
        )

    def as_dataframe(self, style: str, *, rates_frame: str | None = None) -> Any:
        """Return a pandas DataFrame of the usable samples, indexed by time.

        Its columns are qw, qx, qy and qz in `style`; rate_x, rate_y and rate_z in rad/s, if rates
        are stored or `rates_frame` is given; and interval. Its `attrs` hold the conventions.
        """
        usable = with_columns(self, sampling.trimmed(self._columns))
        return dataframes.to_dataframe(usable, style, rates_frame, self._columns)

    @classmethod
    def from_dataframe(
        cls,
        dataframe: Any,
        *,
        style: str | None = None,
        from_frame: str | None = None,
        to_frame: str | None = None,
        time: str | None = None,
        time_scale: str | None = None,
        quaternion: Sequence[str] | None = None,
        rates: Sequence[str] | None = None,
        rates_frame: str | None = None,
    ) -> AttitudeHistory:
        """Take a pandas DataFrame; one from `as_dataframe` needs no options.

        `time` names a column to use in place of the index; dates are UTC unless `time_scale` says
        otherwise. `quaternion` names four columns in the order of `style`, and `rates` three, in
        rad/s, with components in `rates_frame`. The names and rows get the checks of a table, but
        a long step is only warned of: a column `interval` marks the gaps.
        """
        # The one import against the layers: this released method reads as every table is read.
        from attitude.formats.tabular.dataframe import read_dataframe

        history = read_dataframe(
            dataframe,
            style=style,
            from_frame=from_frame,
            to_frame=to_frame,
            time=time,
            time_scale=time_scale,
            quaternion=quaternion,
            rates=rates,
            rates_frame=rates_frame,
        )
        return cls._unchecked(**history._fields())

    def with_frames(self, from_frame: str, to_frame: str) -> AttitudeHistory:
        """Rename the frames, leaving the numbers alone."""
        return self._replacing(
            from_frame=frames.checked_tag(from_frame, "from_frame"),
            to_frame=frames.checked_tag(to_frame, "to_frame"),
        )

    def with_metadata(self, metadata: Mapping[str, Any] | None) -> AttitudeHistory:
        """Replace the metadata; `h.with_metadata(h.metadata | {...})` adds to it."""
        return self._replacing(metadata=Metadata(metadata))

    def with_epoch(self, epoch: TimeLike) -> AttitudeHistory:
        """Date a history of ELAPSED times, given the date of zero: a `Time`, or UTC text."""
        zero = checked_epoch(epoch, self.times.scale)
        columns = self._columns.retimed(lambda times: zero + times.nanoseconds.view("m8[ns]"))
        return self._replacing(_columns=columns)

    def shift(self, seconds: float) -> AttitudeHistory:
        """Return the same motion with `seconds` added to every time tag; negative is earlier.

        These are elapsed seconds, so a shift across a leap second counts it.

        >>> turn = Rotation.about("Z", [0, 1], from_frame="J2000", to_frame="BODY")
        >>> AttitudeHistory(Time.from_seconds([0, 10]), turn).shift(-0.25).times.as_seconds()
        array([-0.25,  9.75])
        """
        offset = checked_offset(seconds)
        return self._replacing(_columns=self._columns.retimed(lambda times: times + offset))

    def to_scale(self, scale: str) -> AttitudeHistory:
        """Return the same history with its times on another of UTC, TAI, TT, GPS and TDB."""
        return self._replacing(_columns=resampling.on_scale(self._columns, scale))

    def __invert__(self) -> AttitudeHistory:
        return self.inverse()

    @overload
    def __matmul__(self, other: AttitudeHistory | RotationForm) -> AttitudeHistory: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Floats: ...
    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, AttitudeHistory | RotationForm):
            return self.rotations @ other
        frames.require_meeting(self, other)
        if isinstance(other, RotationForm):
            columns = algebra.preceded_by(self._columns, checked_fixed(other))
            return self._replacing(_columns=columns, from_frame=other.from_frame)
        factors = [other._columns, self.to_scale(other.times.scale)._columns]
        return self._replacing(
            _columns=algebra.product(factors, refinement.TOLERANCE),
            from_frame=other.from_frame,
            metadata=other.metadata._updated(self.metadata),
        )

    def __rmatmul__(self, other: RotationForm) -> AttitudeHistory:
        if not isinstance(other, RotationForm):
            return NotImplemented
        frames.require_meeting(other, self)
        columns = algebra.followed_by(self._columns, checked_fixed(other))
        return self._replacing(_columns=columns, to_frame=other.to_frame)

    def __mul__(self, other: AttitudeHistory | RotationForm) -> AttitudeHistory:
        return self @ other if isinstance(other, AttitudeHistory | RotationForm) else NotImplemented

    __rmul__ = __rmatmul__

    def __truediv__(self, other: AttitudeHistory | RotationForm) -> AttitudeHistory:
        return (
            self @ ~other if isinstance(other, AttitudeHistory | RotationForm) else NotImplemented
        )

    def __rtruediv__(self, other: RotationForm) -> AttitudeHistory:
        return (~self).__rmatmul__(other)

    def __getitem__(self, index: slice | ArrayLike) -> AttitudeHistory:
        """Select samples by a slice, a mask or rising indices. Intervals stay apart."""
        return self._replacing(
            _columns=resampling.selected(self._columns, checked_selection(index, len(self)))
        )

    def __len__(self) -> int:
        return len(self._columns.nanoseconds)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, AttitudeHistory):
            return NotImplemented
        return (
            self.times.scale == other.times.scale
            and self.times == other.times
            and self.intervals == other.intervals
            and self.metadata == other.metadata
            and self.rotations == other.rotations
            and self._columns.has_same_rates(other._columns)
        )

    def __repr__(self) -> str:
        table = self.intervals
        methods = "/".join(np.unique(table.interpolation))
        return (
            f"<AttitudeHistory {frames.describe(self)}: {counted(len(self), 'sample')} in "
            f"{counted(len(table), 'interval')}, {table.start[0]} to {table.stop[-1]}, "
            f"{methods}, {'with' if self.has_rates else 'no'} stored rates>"
        )

    def _on_own_scale(self, t: TimeLike) -> Time:
        return on_scale(t, self._columns.table.start.scale)


def columns_of(history: AttitudeHistory) -> Columns:
    """Return a history's numbers, for the package's functions that work on `Columns`."""
    return history._columns


def with_columns(history: AttitudeHistory, columns: Columns, **fields: object) -> AttitudeHistory:
    """Return a history between the same frames with other numbers, which are known to be valid."""
    return history._replacing(_columns=columns, **fields)
