"""What a reader hands over, and the one way from there to a history."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Floats
from attitude._values import as_floats
from attitude.errors import AttitudeError, TimeError
from attitude.formats import cleaning
from attitude.formats.diagnostics import error_at
from attitude.geometry import Quaternion, Rotation
from attitude.geometry.form import RotationForm, wxyz_of
from attitude.history import AttitudeHistory
from attitude.time import Time
from attitude.time.instant import wrap_time


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Samples:
    """The samples that a reader found in a file; `to_history` checks them and builds the history.

    `times` is a `Time` of shape (n,). `attitude` is a tagged `Rotation`, `Quaternion` or
    `EulerSequence`; or, where rows may be NaN or masked, quaternion components of shape (n, 4)
    with their `style`, `from_frame` and `to_frame`. `rates` has shape (n, 3), in rad/s, or deg/s
    with `degrees=True`, and its components are in `rates_frame`. `interpolation`, `degree` and
    `metadata` are as for `AttitudeHistory`.

    Messages name a sample by `position_name` and its entry in `positions`: such as "line" (which
    sets the error's `line`), "row" or "record". Without `positions`, they give its index from 0.

    **Rows** get the rules of a table. They are sorted, exact repeats are dropped, and a long step
    starts a new interval, each with a warning. A row is bad if it holds NaN, a fill value or no
    rotation, or if another at its time differs. `invalid` adds the file's own verdicts, as
    `{reason: mask}`. Where the file marks its gaps, `interval_numbers` gives each row a number
    that rises from one interval to the next, and no other gaps are guessed.

    **A whole interval table** is given by `first`, with any of `start`, `stop` and `has_rates`, as
    for `AttitudeHistory.from_intervals`. Nothing is then sorted or dropped; any fault is an error.

    >>> times = Time.from_seconds([0, 1, 2])
    >>> components = [[0, 0, 0, 1], [0, 0, 0, -999], [0, 0, 0.6, 0.8]]
    >>> frames = {"from_frame": "J2000", "to_frame": "BODY"}
    >>> Samples(times[::2], components[::2], style="engineering", **frames).to_history()
    <AttitudeHistory J2000 -> BODY: 2 samples in 1 interval, ...>
    >>> Samples(times, components, style="engineering", **frames).to_history()
    Traceback (most recent call last):
    attitude.errors.FormatError: at index 1: the quaternion (0, 0, 0, -999) is a fill value, ...
    """

    times: Time = attrs.field(kw_only=False)
    attitude: RotationForm | ArrayLike = attrs.field(kw_only=False)
    style: str | None = None
    from_frame: str | None = None
    to_frame: str | None = None
    rates: ArrayLike | None = None
    rates_frame: str | None = None
    degrees: bool = False
    interpolation: str | ArrayLike = "slerp"
    degree: ArrayLike | None = None
    metadata: Mapping[str, Any] | None = None
    positions: ArrayLike | None = None
    position_name: str = "row"
    invalid: Mapping[str, ArrayLike] | None = None
    interval_numbers: ArrayLike | None = None
    first: ArrayLike | None = None
    start: Time | None = None
    stop: Time | None = None
    has_rates: ArrayLike | None = None

    def to_history(
        self,
        *,
        on_bad: str | None = None,
        max_gap: float | None = None,
        normalize: bool | None = None,
        copy: bool = True,
    ) -> AttitudeHistory:
        """Check the samples and build the history. An error names the sample at fault.

        The first three options are a table's, for a reader to pass on. `on_bad="drop"` leaves bad
        rows out with a warning. A step of more than `max_gap` seconds starts a new interval; by
        default, one of more than 10 times the median. `normalize=True` accepts quaternions of any
        norm. `copy` is as for `AttitudeHistory.from_intervals`.
        """
        on_bad, max_gap = cleaning.checked_on_bad(on_bad), cleaning.checked_max_gap(max_gap)
        if not isinstance(self.times, Time) or len(self.times.shape) != 1:
            raise TimeError(f"times must be a Time of shape (n,); got {self.times!r:.80}.")
        if self.first is None:
            return self._cleaned(on_bad, max_gap, bool(normalize)).to_history(copy=copy)
        if self.invalid or self.interval_numbers is not None:
            raise AttitudeError("invalid and interval_numbers are for rows; leave out first.")
        positions, rates = self._column(self.positions, "positions"), self.rates
        if self.degrees and rates is not None:
            rates = np.radians(self._numbers(rates, 3, "rates"))
        try:
            history = AttitudeHistory.from_intervals(
                self.times,
                self._rotations(self.attitude, bool(normalize)),
                first=self.first,
                start=self.start,
                stop=self.stop,
                interpolation=self.interpolation,
                degree=self.degree,
                rates=rates,
                rates_frame=self.rates_frame,
                has_rates=self.has_rates,
                metadata=self.metadata,
                copy=copy,
            )
        except AttitudeError as error:
            if error.index is None or positions is None:
                raise
            raise error_at(int(positions[error.index]), error.reason, self.position_name) from error
        return history if max_gap is None else history.split_gaps(max_gap)

    def rows_of(self, history: AttitudeHistory) -> NDArray[np.intp]:
        """Return the index here of each sample of the history that `to_history` gave.

        Rows may have been sorted or left out; this lines the file's other columns up with them.
        """
        order = np.argsort(self.times.nanoseconds, kind="stable")
        return order[np.searchsorted(self.times.nanoseconds[order], history.times.nanoseconds)]

    def _cleaned(self, on_bad: str, max_gap: float | None, normalize: bool) -> "Samples":
        """Apply the rules for rows, which give the interval table."""
        per_interval = np.ndim(self.interpolation) or np.ndim(self.degree)  # type: ignore[arg-type]
        if per_interval or any(c is not None for c in (self.start, self.stop, self.has_rates)):
            raise AttitudeError("a column of the interval table is given, so give first too.")
        positions = self._column(self.positions, "positions")
        bad_rows = cleaning.BadRows("index" if positions is None else self.position_name)
        source = self._as_components()
        rows = cleaning.Records(
            np.arange(len(self.times)) if positions is None else positions,
            self.times.nanoseconds,
            self._numbers(source.attitude, 4, "the quaternions"),
            None if self.rates is None else self._numbers(self.rates, 3, "rates"),
            self._column(self.interval_numbers, "interval_numbers", np.float64),
        )
        checks = [self._verdict(reason, mask) for reason, mask in (self.invalid or {}).items()]
        checks.append(cleaning.not_finite(rows.attitude, "quaternion"))
        if rows.rates is not None:
            checks.append(cleaning.not_finite(rows.rates, "rates"))
        rows = rows.without(bad_rows.note(rows.positions, *checks))
        rows = cleaning.cleaned(rows, "quaternion", bad_rows, normalize=normalize, on_bad=on_bad)
        rotations, rates = source._rotations(rows.attitude, normalize), rows.rates
        if rates is not None:
            rates = cleaning.usable_rates(rates, rotations, "the rates")
        return Samples(
            wrap_time(rows.nanoseconds, self.times.scale),
            rotations,
            rates=rates,
            rates_frame=None if rates is None else self.rates_frame,
            degrees=self.degrees,
            interpolation=self.interpolation,
            degree=self.degree,
            metadata=self.metadata,
            positions=rows.positions,
            position_name=bad_rows.position_name,
            first=np.append(0, cleaning.find_breaks(rows, max_gap, bad_rows)),
        )

    def _as_components(self) -> "Samples":
        """Return the same samples with the attitude as plain numbers, whose rows can be dropped."""
        given = self.attitude
        if not isinstance(given, RotationForm):
            return self
        self._require_one_source_of_conventions()
        if not isinstance(given, Quaternion):
            tags = given.from_frame, given.to_frame
            given = Quaternion(wxyz_of(given), style="spice").with_frames(*tags)
        return attrs.evolve(
            self,
            attitude=given.components,
            style=given.style,
            from_frame=given.from_frame,
            to_frame=given.to_frame,
        )

    def _rotations(self, given: RotationForm | ArrayLike, normalize: bool) -> Rotation:
        if isinstance(given, RotationForm):
            self._require_one_source_of_conventions()
            if not isinstance(given, Quaternion):
                return given.as_rotation()
        return Rotation.from_quaternion(
            given,
            style=self.style,
            normalize=normalize,
            from_frame=self.from_frame,
            to_frame=self.to_frame,
        )

    def _require_one_source_of_conventions(self) -> None:
        if (self.style, self.from_frame, self.to_frame) != (None, None, None):
            raise AttitudeError(
                f"a {type(self.attitude).__name__} carries its own conventions; style, from_frame "
                "and to_frame are for plain components. Leave them out."
            )

    def _verdict(self, reason: str, mask: ArrayLike) -> cleaning.Check:
        failed = self._column(mask, "each mask of invalid", np.bool_)
        assert failed is not None
        return failed, lambda _: reason

    def _numbers(self, values: Any, width: int, name: str) -> Floats:
        if hasattr(values, "filled"):
            values = values.astype(np.float64).filled(np.nan)
        numbers = as_floats(values, (width,), name)
        self._require_shape(numbers, name, width)
        return numbers

    def _column(self, values: Any, name: str, dtype: type = np.int64) -> NDArray[Any] | None:
        if values is None:
            return None
        column: NDArray[Any] = np.asarray(values, dtype)
        self._require_shape(column, name)
        return column

    def _require_shape(self, values: NDArray[Any], name: str, *width: int) -> None:
        if values.shape != (expected := (len(self.times), *width)):
            raise AttitudeError(
                f"{name} must have shape {expected}, a row for each time; got {values.shape}."
            )
