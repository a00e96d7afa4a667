"""What the numbers of a record mean, and turning them into rotations and rates."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from attitude._math import vectors
from attitude._math.blocks import Floats, run
from attitude._units import DEGREE, nanoseconds_in, radians_in
from attitude._values import as_finite
from attitude.advice import joined, keyword
from attitude.errors import AttitudeError
from attitude.formats.ccsds.blocks import Block, Entry, standard_spelling
from attitude.formats.diagnostics import OffsetError, WarningTally
from attitude.geometry import EulerSequence, Quaternion, Rotation
from attitude.geometry.axes import axis_sequence, require_complete
from attitude.time.counts import SECOND

Names: TypeAlias = tuple[str, ...]
Axes: TypeAlias = tuple[int, int, int]

QUATERNION = ("Q1", "Q2", "Q3", "QC")
ANGLES = ("ANGLE_1", "ANGLE_2", "ANGLE_3")
SPIN = ("SPIN_ALPHA", "SPIN_DELTA", "SPIN_ANGLE")
MATRIX = tuple(f"M{row}{column}" for row in "123" for column in "123")

QUATERNION_DOT = tuple(f"{name}_DOT" for name in QUATERNION)
ANGLE_RATES = tuple(f"{name}_DOT" for name in ANGLES)
ANGVEL = ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z")
V1_RATES = ("RATE_1", "RATE_2", "RATE_3")
SPIN_RATE = ("SPIN_ANGLE_VEL",)
NUTATION = (*SPIN_RATE, "NUTATION", "NUTATION_PER", "NUTATION_PHASE")
MOMENTUM = (*SPIN_RATE, "MOMENTUM_ALPHA", "MOMENTUM_DELTA", "NUTATION_VEL")

V1_MEANINGS = ("angular_velocity", "euler_derivatives")

UNITS = {
    **dict.fromkeys((*ANGLES, *SPIN, *NUTATION, *MOMENTUM), "deg"),
    **dict.fromkeys((*ANGLE_RATES, *ANGVEL, *V1_RATES, *SPIN_RATE, "NUTATION_VEL"), "deg/s"),
    **dict.fromkeys(QUATERNION_DOT, "1/s"),
    "NUTATION_PER": "s",
}


class RateLayout(NamedTuple):
    kind: Names
    """The standard's names for the numbers, which also say what they are."""
    columns: tuple[int, ...]
    backward: bool = False
    """Whether they describe A relative to B."""
    axes: Axes | None = None
    in_a: bool = False
    """For ANGVEL, whether the components are in frame A rather than B."""


class RecordLayout(NamedTuple):
    width: int
    kind: Names
    columns: tuple[int, ...]
    backward: bool = False
    """Whether the attitude's numbers take B to A."""
    axes: Axes | None = None
    rates: RateLayout | None = None

    def samples(self, numbers: Floats, *, normalize: bool) -> tuple[Rotation, Floats | None]:
        """Return rotations A to B, and the rates of B relative to A in B components, in rad/s."""
        given = numbers[:, self.columns]
        written = self._rotations(given, normalize)
        forward = ~written if self.backward else written
        if (rates := self.rates) is None:
            return forward, None
        values = numbers[:, rates.columns]
        side_b = "from" if rates.backward else "to"
        with np.errstate(all="ignore"):
            if rates.kind == QUATERNION_DOT:
                q, dq = (Quaternion(part, style="engineering") for part in (given, values))
                in_b = q.angular_velocity(dq, frame=side_b)
            elif rates.kind == ANGLE_RATES:
                assert rates.axes
                if self.kind == ANGLES:
                    angles = EulerSequence(rates.axes, given, degrees=True)
                else:
                    angles = (~forward if rates.backward else forward).as_euler(rates.axes)
                in_b = angles.angular_velocity(np.radians(values), frame=side_b)
            elif rates.kind == ANGVEL:
                in_b = forward @ np.radians(values) if rates.in_a else np.radians(values)
            else:
                in_b = _spin_rates(written, rates.kind, values)
                in_b = forward @ in_b if rates.backward else in_b
        return forward, as_finite(0.0 - in_b if rates.backward else in_b, (3,), "the rate")

    def _rotations(self, given: Floats, normalize: bool) -> Rotation:
        if self.kind == QUATERNION:
            return Rotation.from_quaternion(given, style="engineering", normalize=normalize)
        if self.kind == MATRIX:
            return Rotation.from_matrix(given.reshape(-1, 3, 3), normalize=normalize)
        if self.kind == SPIN:
            return Rotation.from_euler("ZXZ", given * [1, -1, 1] + [90, 90, 0], degrees=True)
        assert self.axes
        return Rotation.from_euler(self.axes, given, degrees=True)


def _spin_rates(rotation: Rotation, kind: Names, values: Floats) -> Floats:
    """In the spinning frame: the spin about its Z, plus a turn about the angular momentum."""
    rates: Floats = np.radians(values[:, :1]) * [0, 0, 1]
    if kind == SPIN_RATE:
        return rates
    if kind == MOMENTUM:
        turn = np.radians(values[:, [3, 1, 2]])
        rates += rotation @ run(vectors.from_spherical, turn, width=3)
        return rates
    angle, period, phase = values[:, 1:].T
    if (instant := (period == 0) & (angle != 0)).any():
        reason = "NUTATION_PER is 0 while NUTATION is not. Give the period in seconds."
        raise AttitudeError(reason, index=int(instant.argmax()))
    speed = np.where(period == 0, 0.0, math.tau / period)
    turn = np.column_stack([speed, np.radians(-phase), np.radians(90 - angle)])
    return rates + run(vectors.from_spherical, turn, width=3)


def positions(names: Names, order: Names) -> tuple[int, ...]:
    return tuple(map(order.index, names))


def require_units(numbers: Mapping[str, Entry]) -> None:
    for key, entry in numbers.items():
        words = "".join(entry.unit.lower().split()).split("/")
        unit = "/".join(map(_standard_unit, words))
        if unit not in ("", UNITS.get(key, "n/a")):
            raise OffsetError(
                entry.offset,
                f"{key} is marked {entry.unit[:20]!r}, but the standard has it in "
                f"{UNITS.get(key, 'no unit')}. Convert the number, or fix the unit.",
            )


def _standard_unit(word: str) -> str:
    return "deg" if radians_in(word) == DEGREE else "s" if nanoseconds_in(word) == SECOND else word


def is_backward(block: Block, key: str, kind: Names, warnings: WarningTally) -> bool:
    """Read the keyword by which version 1.0 says which way its numbers go."""
    if block.message.version == 2:
        if block.word(key) not in (None, "A2B"):
            raise forbidden(block, key, "always goes from A to B")
        return False
    why = ", without which version 1.0 leaves the direction open"
    backward = block.choice(key, ("A2B", "B2A"), why) == "B2A"
    if backward and kind == SPIN:
        warnings.add(
            "spin block",
            "version 1.0 leaves a spin from B2A unclear; it was read as A spinning in B. If B "
            "is the body that spins, write A2B.",
        )
    return backward


def forbidden(block: Block, key: str, rule: str) -> OffsetError:
    entry = block.entries[key]
    return OffsetError(
        entry.offset,
        f"{key} = {entry.value[:20]} contradicts version 2.0, which {rule}. Remove the keyword, "
        "or if it is right, make the version 1.0.",
    )


def euler_axes(block: Block, named: list[Entry]) -> Axes:
    """Read EULER_ROT_SEQ, which must agree with any axes that the `named` numbers state."""
    implied = "".join(entry.axis for entry in named)
    if len(implied) == 3 and "EULER_ROT_SEQ" not in block.entries:
        stated = Entry(implied, named[0].offset)
    else:
        stated = block.require("EULER_ROT_SEQ", ", which Euler angles and their rates need")
    try:
        axes = axis_sequence(stated.value[:20])
        require_complete(axes)
    except AttitudeError as error:
        raise OffsetError(stated.offset, f"EULER_ROT_SEQ: {error.reason}") from None
    for entry, axis in zip(named, axes, strict=False):
        if entry.axis not in ("", "XYZ"[axis - 1]):
            raise OffsetError(
                entry.offset,
                f"the numbers are named for the axes {implied}, but EULER_ROT_SEQ is "
                f"{stated.value[:20]}. Make the two agree.",
            )
    return axes


def angular_velocity(
    block: Block,
    key: str,
    frames: tuple[str, str],
    columns: tuple[int, ...],
    warnings: WarningTally,
) -> RateLayout | None:
    """Place components by the keyword that names their frame; None if that is a third frame."""
    entry = block.require(key, ", which says what frame the rates are in")
    word = standard_spelling(entry.value)
    if word in ("REF_FRAME_A", "REF_FRAME_B", "EULER_FRAME_A", "EULER_FRAME_B"):
        is_a, is_b = word.endswith("A"), word.endswith("B")
    else:
        is_a, is_b = (word == standard_spelling(frame) for frame in frames)
    if is_a == is_b:
        warnings.add(
            "block", f"the rates were left out, as {key} does not pick out frame A or frame B."
        )
        return None
    return RateLayout(ANGVEL, columns, in_a=is_a)


def v1_rates(
    block: Block,
    frames: tuple[str, str],
    numbers: Mapping[str, Entry],
    columns: tuple[int, ...],
    meaning: str | None,
    warnings: WarningTally,
) -> RateLayout | None:
    """Read the ambiguous rates of version 1.0 as the caller says. `numbers` may name their axes."""
    if meaning is None:
        warnings.add(
            "block",
            "the rates were left out, as those of version 1.0 have two readings. Choose one with "
            + joined(" or ", (keyword("v1_rates", meaning) for meaning in V1_MEANINGS))
            + ".",
        )
        return None
    angles, named = (
        [numbers[key] for key in keys if key in numbers] for keys in (ANGLES, V1_RATES)
    )
    if meaning == "euler_derivatives":
        axes = euler_axes(block, named if any(entry.axis for entry in named) else angles)
        if angles and axes != euler_axes(block, angles):
            reason = "the angles and their rates are named for different axes. Make them agree."
            raise OffsetError(named[0].offset, reason)
        return RateLayout(ANGLE_RATES, columns, axes=axes)
    order = "".join(entry.axis for entry in named)
    if not order:
        axes = euler_axes(block, []) if "EULER_ROT_SEQ" in block.entries else (1, 2, 3)
        order = "XYZ" if axes[0] == axes[2] else "".join("XYZ"[axis - 1] for axis in axes)
    if sorted(order) != ["X", "Y", "Z"]:
        raise OffsetError(
            named[0].offset,
            f"rates about {', '.join(order)} are not the components of an angular velocity. Use "
            + keyword("v1_rates", "euler_derivatives")
            + ", or leave the option out.",
        )
    in_order = tuple(columns[order.index(axis)] for axis in "XYZ")
    return angular_velocity(block, "RATE_FRAME", frames, in_order, warnings)
