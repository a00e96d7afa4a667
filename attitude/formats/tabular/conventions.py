"""What the chosen columns mean: their frames, style, sequence and units."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from attitude._math.blocks import Floats
from attitude._units import DEGREE, radians_in, radians_per_second_in
from attitude.advice import NEW_LINE, indented, joined, keyword
from attitude.errors import AttitudeError, FormatError, FrameError, StyleError, warn
from attitude.formats.tabular import detection
from attitude.formats.tabular.columns import Column, Evidence, listed
from attitude.formats.tabular.options import FORMS_TAKING, Options
from attitude.formats.tabular.selection import Selection
from attitude.formats.tabular.units import SizeOf, angle_unit, is_stated_at_end, rate_unit
from attitude.geometry import EulerSequence, Rotation
from attitude.geometry.axes import Axes, axis_sequence
from attitude.geometry.frames import frame_key, side_of
from attitude.geometry.styles import STYLE_CHOICES, STYLES, checked_style

_PAST_THE_POLE = math.pi / 2 + 1e-3
"""A declination in radians that rounding to three decimals cannot explain."""
_FRAME_CHOICES = indented(
    [
        keyword("from_frame") + "  the reference, such as J2000, EME2000, ICRF, ITRF or LVLH",
        keyword("to_frame") + "    what turns, such as BODY or the spacecraft's name",
    ]
)
_DEGREES, _RADIANS = keyword("degrees", True), keyword("degrees", False)


@attrs.frozen(kw_only=True)
class Conventions:
    """What turns the numbers of a selection into rotations and rates."""

    from_frame: str | None
    to_frame: str | None
    style: str | None
    axes: Axes | None
    extrinsic: bool
    angle_units: Sequence[float | None]
    """Radians in each angle's unit; None where nobody says."""
    rates_frame: str | None
    """None if no rates are to be read."""
    rate_factors: Sequence[float]
    """To rad/s, with any change of sign."""
    evidence: Mapping[str, Evidence]

    def rotations(self, values: Floats, selection: Selection, *, normalize: bool) -> Rotation:
        frames: dict[str, Any] = {"from_frame": self.from_frame, "to_frame": self.to_frame}
        if selection.form == "quaternion":
            return Rotation.from_quaternion(values, style=self.style, normalize=normalize, **frames)
        if selection.form == "matrix":
            return Rotation.from_matrix(values.reshape(-1, 3, 3), normalize=normalize, **frames)
        if selection.form == "mrp":
            return Rotation.from_mrp(values, **frames)
        if None in self.angle_units:
            warn(
                f"{listed(selection.attitude)} state no unit, and were read as radians; they reach "
                f"{abs(values).max():.6g}. Give " + _DEGREES + ", or " + _RADIANS + " to confirm."
            )
        angles = values * [unit or 1.0 for unit in self.angle_units]
        if self.axes is not None:
            return EulerSequence(
                self.axes, angles, extrinsic=self.extrinsic, **frames
            ).as_rotation()
        if (furthest := abs(angles[:, 1]).max()) > _PAST_THE_POLE:
            raise FormatError(
                f"a declination of {math.degrees(furthest):.6g} degrees is past the pole. Check "
                + keyword("degrees")
                + ", and that the columns are in the order RA, Dec, roll."
            )
        return Rotation.from_ra_dec_roll(angles[:, 0], angles[:, 1], angles[:, 2], **frames)


def unanswered(options: Options, form: str | None) -> Iterator[AttitudeError]:
    """Yield an error for each thing that only the user can say, and has not."""
    if form == "quaternion" and options.style is None:
        yield StyleError(
            "a quaternion's style is never guessed. Give "
            + keyword("style")
            + ", one of:"
            + STYLE_CHOICES
            + NEW_LINE
            + "If the file has measured rates, `attitude identify FILE` can tell which."
        )
    if absent := [name for name in ("from_frame", "to_frame") if name not in options.said()]:
        yield FrameError(
            "the file does not name its frames. Give "
            + joined(" and ", map(keyword, absent))
            + ". Any name will do:"
            + _FRAME_CHOICES
        )
    if form == "euler" and options.axes is None:
        yield FormatError(
            "the sequence of Euler angles is never guessed. Give "
            + keyword("axes")
            + " in the order applied, such as "
            + keyword("axes", "321")
            + " for yaw, then pitch, then roll."
        )


def conventions_of(selection: Selection, options: Options) -> Conventions:
    """Check the options against the columns' names and units. Nothing may be `unanswered`."""
    form, columns = selection.form, selection.attitude
    require_fitting_options(selection, options)
    if form == "quaternion":
        _require_fitting_style(columns, checked_style(options.style))
    if form == "euler":
        _compare_axes(columns, options)
    else:
        _compare_order(columns, form)
    units = angle_units(selection, options.degrees)
    tagged = Rotation.identity(from_frame=options.from_frame, to_frame=options.to_frame)
    rates_frame, factors = _rate_conventions(selection, options, tagged)
    evidence = {"rates_frame": Evidence.NAMES, "rates_unit": Evidence.STATED}
    if units:
        evidence["degrees"] = Evidence.DEFAULT if None in units else Evidence.STATED
    return Conventions(
        from_frame=tagged.from_frame,
        to_frame=tagged.to_frame,
        style=options.style,
        axes=options.axes if form == "euler" else None,
        extrinsic=bool(options.extrinsic),
        angle_units=units,
        rates_frame=rates_frame,
        rate_factors=factors,
        evidence=evidence,
    )


def require_fitting_options(selection: Selection, options: Options) -> None:
    form, columns = selection.form, selection.attitude
    for name, forms in FORMS_TAKING.items():
        if options.said().get(name) not in (None, False) and form not in forms:
            raise FormatError(
                keyword(name) + f" does not apply to the {form} in {listed(columns)}. Leave it "
                "out, or name other columns with " + joined(" or ", map(keyword, forms)) + "."
            )


def _require_fitting_style(columns: list[Column], style: str) -> None:
    scalar, stated = detection.scalar_among(columns), STYLES[style]
    if scalar is None or (place := columns.index(scalar)) == (0 if stated.scalar_first else 3):
        return
    if place in (1, 2):
        raise StyleError(f"{scalar} is named as the scalar, so list it first or last.")
    fitting = sorted(
        (name for name, other in STYLES.items() if other.scalar_first == (place == 0)),
        key=lambda name: STYLES[name].vector_sign != stated.vector_sign,
    )
    raise StyleError(
        keyword("style", style)
        + f" has the scalar {'first' if stated.scalar_first else 'last'}, but "
        f"the columns are {listed(columns)}. The style that fits is {fitting[0]!r}, or "
        f"{fitting[1]!r} for the opposite rotation."
    )


def _compare_axes(columns: list[Column], options: Options) -> None:
    axes = axis_sequence(options.axes or "")
    named = tuple(map(detection.axis_of, columns))
    if set(named) == {1, 2, 3} and named != axes:
        warn(
            f"{listed(columns)} were read as turns about axes {''.join(map(str, axes))}, in that "
            f"order, though their names suggest {''.join(map(str, named))}. List "
            + keyword("euler")
            + " in the order of "
            + keyword("axes")
            + "."
        )


def _compare_order(columns: list[Column], option: str) -> None:
    """Another order than the names' may be meant, to change axes, so it is followed."""
    if (named := detection.named_order(columns, option)) not in (None, columns):
        indices = keyword(option, ",".join(column.name for column in named or ()))
        warn(
            f"{listed(columns)} were read in that order, which is not the one that their names "
            "give. Unless that is meant, give " + indices + "."
        )


def _stated_units(
    columns: list[Column],
    unit_of: Callable[[Column], float | None],
    size_of: SizeOf,
    given: float | None,
    option: str,
) -> list[float | None]:
    """Return the unit that each column states, checked against the one that an option gives."""
    units = [unit_of(column) for column in columns]
    for at, (column, unit) in enumerate(zip(columns, units, strict=True)):
        above = unit_of(attrs.evolve(column, sample=())) if column.cell_unit else None
        if above and unit and not math.isclose(above, unit):
            warn(f"{column} was read in {column.unit}, as its cells say and its header does not.")
        if not (unit and given) or math.isclose(unit, given):
            continue
        if is_stated_at_end(column, size_of):
            name = column.title or column.typical
            raise FormatError(f"{name!r} states another unit than " + option + ". Leave that out.")
        warn(f"{column} names another unit, but was read as " + option + " says.")
        units[at] = given
    return units


def angle_units(selection: Selection, degrees: bool | None) -> list[float | None]:
    """Return the radians in each angle's unit; None where nobody says."""
    if selection.form not in FORMS_TAKING["degrees"]:
        return []
    columns, given = selection.attitude, None if degrees is None else DEGREE if degrees else 1.0
    stated = _stated_units(columns, angle_unit, radians_in, given, keyword("degrees", degrees))
    for column, unit in zip(columns, stated, strict=True):
        if column.unit and not (unit or given) and column.unit != "-":
            raise FormatError(
                f"{column} is in {column.unit!r}, which is no known unit of angle. If it means "
                "degrees, give " + _DEGREES + "; for radians, " + _RADIANS + "."
            )
    if any(stated) and not all(stated) and given is None:
        raise FormatError(
            f"only some of {listed(columns)} state a unit. Give "
            + keyword("degrees")
            + ", or fix them."
        )
    return [unit or given for unit in stated]


def _rate_conventions(
    selection: Selection, options: Options, tagged: Rotation
) -> tuple[str | None, list[float]]:
    """Return the rates' frame and the factors to rad/s; None where they are not to be read."""
    if selection.unread_rates:
        warn(selection.unread_rates)
        return None, []
    columns, frame, unit = selection.rates, options.rates_frame, options.rates_unit
    if frame is not None:
        side_of(tagged, frame, "rates_frame")
    factor = None if unit is None else radians_per_second_in(str(unit))
    if unit is not None and factor is None:
        raise FormatError(
            keyword("rates_unit") + f" is a unit such as 'rad/s' or 'deg/s'; got {unit!r}."
        )
    if not columns:
        if frame is not None or unit is not None:
            warn(
                "no rates were read, as no columns are named like them. Name them with "
                + keyword("rates")
                + "."
            )
        return None, []

    option = keyword("rates_unit", unit)
    stated = _stated_units(columns, rate_unit, radians_per_second_in, factor, option)
    factors = [own or factor for own in stated]
    named = _frame_in_names(columns, tagged)
    if frame and named and side_of(tagged, frame) == "from":
        warn(f"{listed(columns)} were read as rates in {frame}, though their names say {named}.")
    frame = frame or named
    either_frame = f" ({tagged.to_frame!r} or {tagged.from_frame!r})"
    needed = [] if frame else [keyword("rates_frame") + either_frame]
    needed += [] if all(factors) else [keyword("rates_unit") + " ('rad/s' or 'deg/s')"]
    advice = "give " + joined(" and ", needed) + "."
    if needed and options.rates is not None:
        error = FormatError if frame else FrameError
        raise error(f"to read the rates in {listed(columns)}, " + advice)
    if needed:
        warn(f"the rates in {listed(columns)} were not read. For them, " + advice)
        return None, []
    if min(selection.rate_signs) > 0:
        # Whoever negates a component is changing axes on purpose.
        _compare_order(columns, "rates")
    if detection.is_bias(columns[0]):
        warn(f"{listed(columns)} were read as rates, though they are named like gyro biases.")
    return frame, [sign * (f or 1.0) for sign, f in zip(selection.rate_signs, factors, strict=True)]


def _frame_in_names(columns: list[Column], tagged: Rotation) -> str | None:
    """Return TO if it is the one frame that all the names mention, as in "rate_body_x"."""
    parts = [set(re.split(r"[\W_]+", column.name.casefold())) for column in columns]
    shared = set.intersection(*parts) - {"x", "y", "z", "w"}
    found = [tag for tag in (tagged.from_frame, tagged.to_frame) if frame_key(tag) in shared]
    # "rate_wrt_j2000" names what the rate is relative to, not the frame of its components.
    return (
        found[0]
        if found == [tagged.to_frame] and len(shared) <= 3 and "wrt" not in shared
        else None
    )
