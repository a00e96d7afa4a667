"""What the chosen columns mean (frames, style, units), and building the history from them."""

import math
import re
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude.errors import AttitudeError, FormatError, FrameError, StyleError, warn
from attitude.formats.tabular import detection
from attitude.formats.tabular.cleaning import Rows
from attitude.formats.tabular.columns import (
    Column,
    angle_unit,
    listed,
    radians_per_second_in,
    rate_unit,
)
from attitude.formats.tabular.options import Options
from attitude.formats.tabular.selection import Selection, spelt
from attitude.geometry import EulerSequence, Rotation
from attitude.geometry.axes import axis_sequence
from attitude.geometry.frames import checked_tags, frame_key, side_of
from attitude.geometry.styles import STYLE_CHOICES, STYLES, checked_style
from attitude.history import AttitudeHistory
from attitude.time import Time

_FORMS_TAKING = {
    "style": ("quaternion",),
    "axes": ("euler",),
    "extrinsic": ("euler",),
    "degrees": ("euler", "ra_dec_roll"),
    "normalize": ("quaternion", "matrix"),
}
_FRAME_CHOICES = (
    "\n  from_frame=  the reference, such as J2000, EME2000, ICRF, ITRF or LVLH"
    "\n  to_frame=    what turns, such as BODY or the spacecraft's name"
)


@attrs.frozen
class Meaning:
    """The conventions of a selection, all settled before any row is read."""

    selection: Selection
    """Without rate columns, unless their frame and unit are known."""
    options: Options
    angle_units: list[float | None]
    rates_frame: str | None
    rate_factors: list[float]


def unanswered(options: Options, form: str | None) -> Iterator[AttitudeError]:
    """Yield an error for each thing that only the user can say, and has not."""
    if form == "quaternion" and options.get("style") is None:
        yield StyleError(
            f"a quaternion's style is never guessed. Give style=, one of:{STYLE_CHOICES}\n"
            "If the file has measured rates, `attitude identify FILE` can tell which."
        )
    if absent := [f"{name}=" for name in ("from_frame", "to_frame") if options.get(name) is None]:
        yield FrameError(
            f"the file does not name its frames. Give {' and '.join(absent)}. Any name will do:"
            + _FRAME_CHOICES
        )
    if form == "euler" and options.get("axes") is None:
        yield FormatError(
            "the sequence of Euler angles is never guessed. Give axes= in the order applied, such "
            "as axes='321' for yaw, then pitch, then roll."
        )


def raise_together(errors: list[AttitudeError]) -> None:
    """Raise an error of the first one's class that says all of them."""
    if errors:
        raise type(errors[0])("\nAlso, ".join(error.reason for error in errors))


def meaning_of(selection: Selection, options: Options) -> Meaning:
    """Check the options against the columns' names and units. Nothing may be `unanswered`."""
    form, columns = selection.form, selection.attitude
    given: dict[str, Any] = dict(options)
    for name, forms in _FORMS_TAKING.items():
        if given.get(name) not in (None, False) and form not in forms:
            raise FormatError(
                f"{name}= does not apply to the {form} in {listed(columns)}. Leave it out, or name "
                f"other columns with {' or '.join(f'{other}=' for other in forms)}."
            )
    if form == "quaternion":
        _require_fitting_style(columns, checked_style(options.get("style")))
    if form == "euler":
        _compare_axes(columns, options)
    units = _angle_units(columns, options) if form in _FORMS_TAKING["degrees"] else []
    frame, factors = _rate_conventions(selection, options)
    if frame is None:
        selection = attrs.evolve(selection, rates=[])
    return Meaning(selection, options, units, frame, factors)


def history_of(
    rows: Rows, scale: str, breaks: Integers, meaning: Meaning, **table: Any
) -> AttitudeHistory:
    """Build the history from clean rows; `table` is more for `AttitudeHistory._from_columns`."""
    rotations = _rotations(rows.attitude, meaning)
    rates = rows.rates
    if rates is not None and rows.intervals is None and _stands_for_none(rates, rotations):
        warn(
            f"the rates in {listed(meaning.selection.rates)} are all zero while the attitude "
            "moves, so they were taken as absent."
        )
        rates = None
    if rates is not None:
        rates *= meaning.rate_factors
    return AttitudeHistory._from_columns(
        Time._of(rows.counts, scale),
        rotations,
        rates=rates,
        rates_frame=None if rates is None else meaning.rates_frame,
        first=np.append(0, breaks),
        **table,
    )


def _stands_for_none(rates: Floats, rotations: Rotation) -> bool:
    return not rates.any() and bool(np.max(rotations.angle_to(rotations[0])) > 1e-6)


def _frames(options: Options) -> dict[str, Any]:
    tags = checked_tags(options.get("from_frame"), options.get("to_frame"))
    return {"from_frame": tags[0], "to_frame": tags[1]}


def _rotations(values: Floats, meaning: Meaning) -> Rotation:
    options, form = meaning.options, meaning.selection.form
    frames, normalize = _frames(options), bool(options.get("normalize"))
    if form == "quaternion":
        return Rotation.from_quaternion(
            values, style=options["style"], normalize=normalize, **frames
        )
    if form == "matrix":
        return Rotation.from_matrix(values.reshape(-1, 3, 3), normalize=normalize, **frames)
    if None in meaning.angle_units:
        warn(
            f"{listed(meaning.selection.attitude)} state no unit, and were read as radians; they "
            f"reach {abs(values).max():.6g}. Give degrees=True, or degrees=False to confirm."
        )
    angles = values * [unit or 1.0 for unit in meaning.angle_units]
    if form == "ra_dec_roll":
        if (furthest := abs(angles[:, 1]).max()) > math.pi / 2 + 1e-3:
            raise FormatError(
                f"a declination of {math.degrees(furthest):.6g} degrees is past the pole. Check "
                "degrees=, and that the columns are in the order RA, Dec, roll."
            )
        return Rotation.from_ra_dec_roll(angles[:, 0], angles[:, 1], angles[:, 2], **frames)
    extrinsic = bool(options.get("extrinsic"))
    return EulerSequence(options["axes"] or "", angles, extrinsic=extrinsic, **frames).as_rotation()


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
        f"style={style!r} has the scalar {'first' if stated.scalar_first else 'last'}, but "
        f"the columns are {listed(columns)}. The style that fits is {fitting[0]!r}, or "
        f"{fitting[1]!r} for the opposite rotation."
    )


def _compare_axes(columns: list[Column], options: Options) -> None:
    axes = axis_sequence(options["axes"] or "")
    named = tuple(map(detection.axis_of, columns))
    if set(named) == {1, 2, 3} and named != axes:
        warn(
            f"{listed(columns)} were read as turns about axes {''.join(map(str, axes))}, in that "
            f"order, though their names suggest {''.join(map(str, named))}. List euler= in the "
            "order of axes=."
        )


def _angle_units(columns: list[Column], options: Options) -> list[float | None]:
    degrees = options.get("degrees")
    given = None if degrees is None else math.pi / 180 if degrees else 1.0
    stated = [angle_unit(column) for column in columns]
    for column, unit in zip(columns, stated, strict=True):
        if unit and given and unit != given:
            raise FormatError(
                f"{column.title!r} states another unit than degrees= does. Leave it out."
            )
        if column.unit and not (unit or given) and column.unit != "-":
            raise FormatError(
                f"{column} is in {column.unit!r}, which is no known unit of angle. If it means "
                "degrees, give degrees=True; for radians, change it to 'rad'."
            )
    if any(stated) and not all(stated) and given is None:
        raise FormatError(
            f"only some of {listed(columns)} state a unit. Give degrees=, or mend them."
        )
    return [unit or given for unit in stated]


def _rate_conventions(selection: Selection, options: Options) -> tuple[str | None, list[float]]:
    """Return the rates' frame and the factors to rad/s; None where they are not to be read."""
    columns, frame, unit = selection.rates, options.get("rates_frame"), options.get("rates_unit")
    tagged = Rotation.identity(**_frames(options))
    if frame is not None:
        side_of(tagged, frame, "rates_frame")
    factor = None if unit is None else radians_per_second_in(str(unit))
    if unit is not None and factor is None:
        raise FormatError(f"rates_unit= is a unit such as 'rad/s' or 'deg/s'; got {unit!r}.")
    wanted = frame is not None or unit is not None
    if not columns:
        choices = " or ".join(spelt("rates", group) for group in selection.other_rates[:6])
        if choices:
            warn(
                f"no rates were read. For them, give {choices}, with rates_frame= and rates_unit=."
            )
        elif wanted:
            warn("no rates were read, as no columns are named like them. Name them with rates=.")
        return None, []

    stated = [rate_unit(column) for column in columns]
    for column, own in zip(columns, stated, strict=True):
        if own and factor and not math.isclose(own, factor):
            raise FormatError(
                f"{column.title!r} states another unit than rates_unit={unit!r}. Leave that out."
            )
    factors = [own or factor for own in stated]
    named = _frame_in_names(columns, tagged)
    if frame and named and side_of(tagged, frame) == "from":
        warn(f"{listed(columns)} were read as rates in {frame}, though their names say {named}.")
    frame = frame or named
    needed = [] if frame else [f"rates_frame= ({tagged.to_frame!r} or {tagged.from_frame!r})"]
    needed += [] if all(factors) else ["rates_unit= ('rad/s' or 'deg/s')"]
    if needed and options.get("rates") is not None:
        error = FormatError if frame else FrameError
        raise error(f"to read the rates in {listed(columns)}, give {' and '.join(needed)}.")
    if needed:
        warn(
            f"the rates in {listed(columns)} were not read. For them, give {' and '.join(needed)}."
        )
        return None, []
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
