"""`identify`: which conventions make bare columns agree with measured rates."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math.blocks import Floats, Integers, Mask
from attitude._units import RATE_UNITS
from attitude._values import as_floats
from attitude.advice import printable
from attitude.analysis import formatting
from attitude.analysis.dropouts import dropouts
from attitude.analysis.matching import FEWEST_STEPS, Matcher, misfit, over_steps
from attitude.analysis.readings import WIDTHS, FormReading, readings_of
from attitude.analysis.steps import Steps, lengths_of, typical, within_intervals
from attitude.errors import AttitudeError, counted, warn
from attitude.geometry.axes import Axes
from attitude.geometry.checks import unit_quaternions
from attitude.geometry.frames import Side, side_of
from attitude.geometry.styles import STYLES
from attitude.history import AttitudeHistory
from attitude.history.columns import Columns
from attitude.history.history import columns_of, with_columns
from attitude.history.series import ORDINARY_BIAS
from attitude.time import Time

_FITS = 0.35
"""The share of the motion that the best reading may leave; unrelated rates leave 1 or more."""
_AT_REST = 1e-12
"""Rad/s that the rounding of arithmetic can make."""
_CLEARLY_WORSE = 3.0
"""How many times the best residual rules a reading out; noise moves all of them alike."""
_EXACT_FIT = 1e-6
"""A share of the motion within which rounding must not decide between readings."""
_FILL_VALUE = 1e30
"""A rate this large marks a missing one, as CDF's -1e31 and NetCDF's 9.97e36 do."""
_PARTS = {
    "style": "the style",
    "scalar": "the place of the scalar",
    "axes": "the sequence",
    "extrinsic": "whether the axes are fixed",
    "degrees": "whether angles are in degrees",
    "inverse": "whether it is the inverse",
    "rates_frame": "the frame of the rates",
    "rates_unit": "the unit of the rates",
}
_LISTED = 5
"""Readings that a summary lists at least: enough to show the margin of the best."""


@attrs.frozen
class Candidate:
    """One reading of the columns, with the attitude FROM the reference TO the body."""

    style: str
    """The style in which the quaternions are written."""
    rates_frame: str
    """The word "from" for reference axes, or "to" for body axes."""
    rates_unit: str
    residual: float
    """Root mean square, in rad/s, of the measured rates less those derived from the attitude."""

    @property
    def options(self) -> dict[str, Any]:
        """This reading as keyword arguments for `attitude.read`."""
        return {"style": self.style, "rates_frame": self.rates_frame, "rates_unit": self.rates_unit}

    def applied_to(self, history: AttitudeHistory) -> AttitudeHistory:
        """Fix the history that `identify` was given, by reading its numbers in this way."""
        columns = columns_of(history)
        wxyz = unit_quaternions(columns.wxyz, self.style, normalize=False)
        rates = None if columns.rates is None else columns.rates * RATE_UNITS[self.rates_unit]
        side = side_of(history, self.rates_frame)
        return with_columns(
            history, Columns.of(columns.nanoseconds, wxyz, rates, side, columns.table)
        )


@attrs.frozen
class FormCandidate(Candidate):
    """One reading of Euler angles, a matrix or another form. Its `style` says it in words."""

    conventions: tuple[tuple[str, Any], ...]
    """The reader's options for the form, such as `axes`."""
    inverse: bool
    """The numbers give the reference relative to the body, which no option undoes."""

    @property
    def options(self) -> dict[str, Any]:
        """This reading as keyword arguments for `attitude.read`; see also `inverse`."""
        rates = {"rates_frame": self.rates_frame, "rates_unit": self.rates_unit}
        return dict(self.conventions) | rates

    def applied_to(self, history: AttitudeHistory) -> AttitudeHistory:
        """Refuse, as only quaternions can be read anew from a history; use `options`."""
        raise AttitudeError("this is a reading of a table's columns. Read them with its options.")


@attrs.frozen(repr=False)
class Identification:
    """The result of `identify`. Print it for a summary."""

    candidates: tuple[Candidate, ...]
    """All readings (16 of a quaternion), the smallest residual first; none for too few samples."""
    plausible: tuple[Candidate, ...]
    """Those that fit and that the motion cannot tell apart."""
    motion: float
    """Root mean square of the rate derived from the attitude, in rad/s."""
    reason: str
    """Why `best` is what it is, in a sentence or two."""
    stated: Candidate | None = None
    """If a history was given, the reading that it has now."""

    @property
    def best(self) -> Candidate | None:
        """The one reading that fits; None if several do, or none."""
        return self.plausible[0] if len(self.plausible) == 1 else None

    @property
    def is_settled(self) -> bool:
        """Whether bare columns have one reading; or, for a history, whether its own one fits."""
        return self.best is not None if self.stated is None else self.stated in self.plausible

    @property
    def certain(self) -> dict[str, Any]:
        """What all plausible readings share, of style, scalar, rates_frame and rates_unit.

        Other forms have axes, extrinsic, degrees and inverse in place of the first two.
        """
        return _shared(self.plausible)

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON."""
        return {
            "best": self.best and _plain(self.best),
            "stated": self.stated and _plain(self.stated),
            "reason": self.reason,
            "certain": self.certain,
            "motion": self.motion,
            "residual_unit": "rad/s",
            "candidates": [_plain(candidate) for candidate in self.candidates],
        }

    def __str__(self) -> str:
        lines = textwrap.wrap(self.reason, 88)
        listed = self.candidates[: max(_LISTED, len(self.plausible) + 1)]
        rows = [
            [c.style, c.rates_frame, c.rates_unit, f"{c.residual:.2e}", self._remark(c)]
            for c in self.candidates
            if c in listed or c == self.stated
        ]
        if rows:
            first = "attitude" if isinstance(listed[0], FormCandidate) else "style"
            head = [first, "rates frame", "rates unit", "residual (rad/s)", ""]
            lines += ["", *formatting.table([head, *rows], left=5)]
        return "\n".join(lines)

    def _remark(self, candidate: Candidate) -> str:
        remarks = ["fits"] * (candidate in self.plausible) + ["as stated"] * (
            candidate == self.stated
        )
        return ", ".join(remarks)

    def __repr__(self) -> str:
        return f"<Identification: {self.best or self.reason}>"


def identify(
    times: Time | ArrayLike | AttitudeHistory,
    components: ArrayLike | None = None,
    rates: ArrayLike | None = None,
    *,
    breaks: ArrayLike = (),
    form: str = "quaternion",
    axes: Axes | None = None,
    extrinsic: bool | None = None,
    degrees: bool | None = None,
) -> Identification:
    """Find the quaternion style, and the frame and unit of the rates, that agree with each other.

    `times` is a `Time`, or seconds, of shape (n,). `components` has shape (n, 4) and any norm.
    `rates` has shape (n, 3): the measured angular velocity of the body relative to the reference.
    Each style is taken as FROM the reference TO the body. Rows with NaN or a zero quaternion are
    left out, with a warning. Nothing is differenced across a gap, a step back in time, or into
    a row that `breaks` lists.

    `form` may also be "euler", "ra_dec_roll" or "mrp", with three components, or "matrix", with
    shape (n, 3, 3) or (n, 9). Each is tried as it stands and as its inverse. For angles, whichever
    of `axes`, `extrinsic` and `degrees` you do not give is sought too. `form="xyz"` is for Euler
    angles about X, Y and Z, such as roll, pitch and yaw, that were applied in an unknown order.

    Given a history alone, it tries the same on its SPICE quaternions and stored rates.

    >>> rows = np.loadtxt("sample_data/telemetry.csv", str, delimiter=",", skiprows=2)
    >>> numbers = rows[:, 1:].astype(float)
    >>> best = attitude.identify(Time(rows[:, 0]), numbers[:, :4], numbers[:, 4:]).best
    >>> best.style, best.rates_frame, best.rates_unit
    ('engineering_wxyz', 'to', 'rad/s')
    """
    if isinstance(times, AttitudeHistory) and components is None and rates is None:
        return _of_history(times)
    if isinstance(times, AttitudeHistory) or components is None or rates is None:
        raise TypeError("identify() takes times, components and rates; or a history alone.")
    nanoseconds = (times if isinstance(times, Time) else Time.from_seconds(times)).nanoseconds
    if form not in WIDTHS:
        raise AttitudeError(f"form is one of {', '.join(WIDTHS)}; got {form!r}.")
    if form == "matrix" and np.shape(components)[1:] == (3, 3):
        components = np.reshape(components, (-1, 9))
    width = WIDTHS[form]
    given, measured = as_floats(components, (width,), "components"), as_floats(rates, (3,), "rates")
    if nanoseconds.ndim != 1 or not nanoseconds.shape == given.shape[:-1] == measured.shape[:-1]:
        raise AttitudeError(
            f"times, components and rates must have shapes (n,), (n, {width}) and (n, 3); got "
            f"{nanoseconds.shape}, {given.shape} and {measured.shape}."
        )
    interval = np.cumsum(np.isin(np.arange(len(nanoseconds)), breaks))
    good = (
        np.isfinite(given).all(axis=1)
        & (given.any(axis=1) | (width == 3))
        & (abs(measured) < _FILL_VALUE).all(axis=1)
    )
    if bad := int(np.count_nonzero(~good)):
        warn(f"left out {counted(bad, 'row')} with NaN, infinity or a quaternion of zeros.")
        nanoseconds, interval = nanoseconds[good], interval[good]
        given, measured = given[good], measured[good]
    joined = (np.diff(nanoseconds) > 0) & (np.diff(interval) == 0)
    readings = readings_of(given, form, axes=axes, extrinsic=extrinsic, degrees=degrees)
    return _of_columns(nanoseconds, readings, measured, joined)


def with_unit_open(found: Identification) -> Identification:
    """Take back the unit of the rates, where the times may not be seconds."""
    fitting = {(c.style, c.rates_frame) for c in found.plausible}
    plausible = tuple(c for c in found.candidates if (c.style, c.rates_frame) in fitting)
    reason = "The times may not be seconds, so the unit of the rates cannot be told. If they are: "
    return attrs.evolve(found, plausible=plausible, reason=reason + found.reason)


def _of_columns(
    nanoseconds: Integers, readings: Iterable[FormReading], measured: Floats, joined: Mask
) -> Identification:
    steps = Steps.of(nanoseconds, joined & ~dropouts(nanoseconds, None, joined))
    if len(steps.sample) < FEWEST_STEPS:
        reason = f"Too few samples: it takes {FEWEST_STEPS + 1} in a row, with no gap between."
        return Identification((), (), 0.0, reason)
    candidates, motion = _ranked(steps, readings, over_steps(steps, measured))
    least = candidates[0].residual
    if motion <= _AT_REST or least >= _FITS * motion:
        return Identification(candidates, (), motion, _failure(least, motion, measured))
    # A gyro's bias can pass for slow motion.
    limit = _CLEARLY_WORSE ** (2 if motion < ORDINARY_BIAS else 1) * least + _EXACT_FIT * motion
    plausible = tuple(candidate for candidate in candidates if candidate.residual <= limit)
    return Identification(candidates, plausible, motion, _verdict(candidates, plausible, motion))


def _of_history(history: AttitudeHistory) -> Identification:
    columns, table = columns_of(history), history.intervals
    if columns.rates is None:
        raise AttitudeError(
            "the history stores no rates, and only measured rates can show its conventions."
        )
    joined = within_intervals(columns) & np.repeat(table.has_rates, table.count)[:-1]
    readings = readings_of(columns.wxyz, "quaternion")
    found = _of_columns(columns.nanoseconds, readings, columns.rates, joined)
    own = ["spice", columns.rates_side, "rad/s"]
    stated = next((c for c in found.candidates if list(c.options.values()) == own), None)
    reason = found.reason
    if stated in found.plausible:
        reason = "The attitude and the rates agree as they are stated."
        if found.best is None:
            reason += f" But taken as bare SPICE quaternions and rad/s: {found.reason}"
    elif stated and found.plausible:
        reason = (
            f"The attitude and the rates contradict each other{_faults(history, stated, found)}. "
            f"Taking the SPICE quaternions and the rates as bare numbers: {found.reason}"
        )
    return attrs.evolve(found, reason=reason, stated=stated)


def _faults(history: AttitudeHistory, stated: Candidate, found: Identification) -> str:
    certain = found.certain
    names = {"from": printable(history.from_frame), "to": printable(history.to_frame)}
    faults = []
    if certain.get("style") == "engineering_wxyz":
        faults.append(f"the attitude is stored inverted ({names['to']} -> {names['from']})")
    if certain.get("scalar") == "last":
        faults.append("the scalar is taken from the wrong place")
    if (side := certain.get("rates_frame", stated.rates_frame)) != stated.rates_frame:
        faults.append(f"the rates are in {names[side]}, not {names[stated.rates_frame]}")
    if certain.get("rates_unit") == "deg/s":
        faults.append("the rates are in deg/s")
    return f": {', and '.join(faults)}" if faults else ""


def _ranked(
    steps: Steps, readings: Iterable[FormReading], measured: Floats
) -> tuple[tuple[Candidate, ...], float]:
    motions: dict[Candidate, float] = {}
    matcher = None
    sides: tuple[Side, Side] = "to", "from"
    for reading, side in ((reading, side) for reading in readings for side in sides):
        derived = steps.mean_rates(reading.wxyz, side)
        if matcher is None:
            matcher = Matcher(steps, derived, measured)
            measured = matcher.averaged(measured)
        derived = matcher.averaged(derived)
        motion = typical(lengths_of(derived))
        motions |= dict.fromkeys(_candidates(reading, side, derived, measured), motion)
    ranked = tuple(sorted(motions, key=lambda candidate: candidate.residual))
    # Every style shows the same motion, but angles read in the wrong unit or order do not.
    is_form = isinstance(ranked[0], FormCandidate)
    return ranked, motions[ranked[0]] if is_form else max(motions.values())


def _candidates(
    reading: FormReading, side: Side, derived: Floats, measured: Floats
) -> Iterator[Candidate]:
    name, conventions, _ = reading
    for unit, factor in RATE_UNITS.items():
        residual = misfit(derived, measured, factor)
        if conventions is None:
            yield Candidate(name, side, unit, residual)
            continue
        yield FormCandidate(name, side, unit, residual, conventions, inverse=False)
        # The inverse has the opposite angular velocity, and its frames change places.
        other, residual = "from" if side == "to" else "to", misfit(derived, measured, -factor)
        yield FormCandidate(f"{name}, inverted", other, unit, residual, conventions, inverse=True)


def _parts(candidate: Candidate) -> dict[str, Any]:
    if isinstance(candidate, FormCandidate):
        return candidate.options | {"inverse": candidate.inverse}
    scalar = "first" if STYLES[candidate.style].scalar_first else "last"
    return {"scalar": scalar} | candidate.options


def _plain(candidate: Candidate) -> dict[str, Any]:
    fields = attrs.asdict(candidate)
    return dict(fields.pop("conventions", ())) | fields


def _shared(candidates: tuple[Candidate, ...]) -> dict[str, Any]:
    readings = [*map(_parts, candidates)]
    values = {part: {each[part] for each in readings if part in each} for part in _PARTS}
    return {part: found.pop() for part, found in values.items() if len(found) == 1}


def _verdict(
    candidates: tuple[Candidate, ...], plausible: tuple[Candidate, ...], motion: float
) -> str:
    best = candidates[0]
    if len(plausible) == 1:
        what = "attitude is given by" if isinstance(best, FormCandidate) else "style is"
        return (
            f"The {what} {best.style}, and the rates are in {best.rates_unit} along the "
            f"{'body' if best.rates_frame == 'to' else 'reference'} axes. This leaves "
            f"{best.residual:.2g} rad/s of a motion of {motion:.2g} rad/s unexplained; the next "
            f"best reading leaves {candidates[1].residual:.2g} rad/s."
        )
    shared = _shared(plausible)
    implied = "scalar" if "style" in shared else ""
    known = [f"{_PARTS[part]} ({value})" for part, value in shared.items() if part != implied]
    unknown = [_PARTS[part] for part in _parts(best) if part not in shared and part != "scalar"]
    return (
        f"The motion cannot tell {len(plausible)} readings apart. "
        f"Certain: {', '.join(known) or 'nothing'}. Not certain: {', '.join(unknown)}. "
        "Wider turns, about more than one axis, would settle it."
    )


def _failure(least: float, motion: float, measured: Floats) -> str:
    if motion <= _AT_REST:
        return "The attitude does not move, so no reading can be tested. Use data with a slew."
    if not np.nan_to_num(measured).any():
        return "The rates are all zero, which some files use to mean absent. Use measured rates."
    return (
        f"No reading fits: the best leaves {least:.2g} rad/s of a motion of {motion:.2g} rad/s "
        "unexplained. The motion may be lost in noise or too fast for the sampling; or the rates "
        "are in a sensor's axes, in another unit, offset in time, or from the wrong columns."
    )
