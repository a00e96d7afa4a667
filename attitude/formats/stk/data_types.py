"""What the numbers after each row's time mean: STK's data types."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude import advice
from attitude._math import vectors
from attitude._math.blocks import Floats, Mask
from attitude.errors import AttitudeError, FormatError, suggestion, warn
from attitude.formats.stk.header import Header, numbers
from attitude.geometry import EulerSequence, Rotation
from attitude.geometry.axes import axis_sequence, require_complete
from attitude.history import AttitudeHistory
from attitude.motion.arguments import rows_of
from attitude.motion.propagation import propagate, propagate_angles
from attitude.time import Time

Positions: TypeAlias = ArrayLike | Callable[[Time], ArrayLike]
YPR_RATE_ORDERS = ("ypr", "sequence")

_AXIS_OF_LETTER = str.maketrans("RPY", "123")
_ROTATE, _HOLD = (3, 2, 3), (2, 1, 3)
_SAME = 1e-12
"""Radians within which two sequences give one attitude, to rounding."""
_INITIAL_OF = {False: "InitialEulerAngle", True: "InitialYPRAngle"}


@attrs.frozen(kw_only=True)
class Block:
    """A block's rows, and all that is needed to interpret them."""

    header: Header
    times: Time
    columns: Floats
    frames: tuple[str, str]
    normalize: bool
    ypr_rates: str | None
    positions: Positions | None
    kept: Mask
    """Which of the file's rows these are."""
    of_sensor: bool


class Attitudes(NamedTuple):
    rotations: Rotation
    rates: Floats | None = None
    """TO components, in rad/s."""


class DataType(NamedTuple):
    name: str
    width: int
    """The numbers after the time."""
    interpret: Callable[[Block], Attitudes | AttitudeHistory]
    form: str | None = None
    """What a table would call the attitude that each row starts with, if it has one."""
    axes: str | None = None
    """The FROM frame, where the data type fixes it."""

    @property
    def is_integrated(self) -> bool:
        return self.form is None and self.axes is None

    @property
    def attitude_width(self) -> int:
        return {"quaternion": 4, "matrix": 9}.get(self.form or "", 3)


def data_type_of(header: Header) -> DataType:
    stated, line = header.data_type
    for data_type in _DATA_TYPES:
        if stated.lower() == f"attitudetime{data_type.name.lower()}":
            return data_type
    names = [data_type.name for data_type in _DATA_TYPES]
    raise FormatError(
        f"{stated[:60]!r} is not a form of attitude data.{suggestion(stated[12:], names)} After "
        f"AttitudeTime comes one of {', '.join(names)}.",
        line=line,
    )


def _quaternions(style: str, block: Block) -> Attitudes:
    components = block.columns[:, :4]
    rotations = Rotation.from_quaternion(components, style=style, normalize=block.normalize)
    return Attitudes(rotations, _rates_after(4, block))


def _matrices(block: Block) -> Attitudes:
    matrices = block.columns[:, :9].reshape(-1, 3, 3)
    return Attitudes(
        Rotation.from_matrix(matrices, normalize=block.normalize), _rates_after(9, block)
    )


def _rates_after(column: int, block: Block) -> Floats | None:
    return np.radians(block.columns[:, column:]) if block.columns.shape[1] > column else None


def _angles(block: Block, *, ypr: bool) -> Attitudes:
    sequence = _euler_sequence(_axes(block.header, ypr=ypr), block.columns[:, :3], ypr=ypr)
    if ypr and block.of_sensor and "Sequence" not in block.header.entries:
        other = _euler_sequence((3, 1, 2), block.columns[:, :3], ypr=True).as_rotation()
        if (apart := np.max(other.angle_to(sequence.as_rotation()))) > _SAME:
            warn(
                "the file has no Sequence, so 321 was used. STK may use 312 for a sensor, which "
                f"differs here by up to {np.degrees(apart):.3g} deg. Add the Sequence."
            )
    rates = _rates_after(3, block)
    if rates is not None and ypr:
        rates = _ypr_rates_that_fit(block, sequence, rates)
    if rates is not None:
        rates = sequence.angular_velocity(rates, frame="to")
    return Attitudes(sequence.as_rotation(), rates)


def _azimuth_and_elevation(block: Block) -> Attitudes:
    """Point +Z along a direction. The Sequence settles the turn about it."""
    azimuth, elevation = np.radians(block.columns.T)
    axes = _axes(block.header, ypr=False) if "Sequence" in block.header.entries else None
    if axes == _HOLD:
        x, y, z = vectors.from_spherical([np.ones_like(azimuth), azimuth, elevation])
        angles = [np.arctan2(x, z), np.arctan2(-y, np.hypot(x, z))]
    else:
        angles = [azimuth, np.pi / 2 - elevation]
    if axes not in (_HOLD, _ROTATE):
        warn(
            "the Sequence is neither 323 (rotate about the boresight) nor 213 (hold), so 323 was "
            "used. The boresight is the same either way; for X and Y, state one."
        )
    columns = np.column_stack([*angles, np.zeros_like(azimuth)])
    return Attitudes(Rotation.from_euler(_HOLD if axes == _HOLD else _ROTATE, columns))


def _from_body_rates(block: Block) -> AttitudeHistory:
    header = block.header
    given = [k for k in ("InitialQuaternion", *_INITIAL_OF.values()) if k in header.entries]
    keyword = given[0] if given else "InitialQuaternion"
    if keyword == "InitialQuaternion":
        with header.reading(keyword):
            components = numbers(_initial_words(header, keyword), 4)
            initial = Rotation.from_quaternion(
                components, style="engineering", normalize=block.normalize
            )
    else:
        initial = _initial_angles(header, ypr=keyword == _INITIAL_OF[True]).as_rotation()
    tagged = initial.with_frames(*block.frames)
    return propagate(tagged, block.times, block.columns, frame="to", degrees=True)


def _from_angle_rates(block: Block, *, ypr: bool) -> AttitudeHistory:
    initial = _initial_angles(block.header, ypr=ypr).with_frames(*block.frames)
    rates = np.radians(block.columns)
    if ypr:
        readings = _ypr_readings(block, initial, rates)
        if len(readings) > 1:
            raise FormatError(_ypr_doubt(initial), line=block.header.data_type.line)
        (rates,) = readings
    return propagate_angles(initial, block.times, rates)


def _from_body_x(block: Block) -> Attitudes:
    if block.positions is None:
        raise FormatError(
            f"{block.header.data_type.value} gives only the body's X axis; Z leans toward nadir, "
            "which needs the orbit. Give "
            + advice.keyword("positions")
            + f" in {block.frames[0]} axes, or export quaternions.",
            line=block.header.data_type.line,
        )
    if callable(block.positions):
        positions = rows_of(block.positions(block.times), len(block.times), "positions")
    else:
        positions = rows_of(block.positions, len(block.kept), "positions")[block.kept]
    return Attitudes(Rotation.from_two_vectors(block.columns, "+X", positions, "-Z"))


def _axes(header: Header, *, ypr: bool, stated: str | None = None) -> tuple[int, int, int]:
    """The axes in the order applied: as `stated`, or else by Sequence, or else the default."""
    text = (stated or header.get("Sequence") or ("321" if ypr else "313")).upper()
    with header.reading(_INITIAL_OF[ypr] if stated else "Sequence"):
        axes = axis_sequence(text.translate(_AXIS_OF_LETTER) if ypr and "R" in text else text)
        require_complete(axes)
        if ypr and axes[0] == axes[2]:
            raise AttitudeError(f"yaw, pitch and roll need three different axes; got {text}.")
    return axes


def _euler_sequence(axes: tuple[int, int, int], degrees: Floats, *, ypr: bool) -> EulerSequence:
    """Euler angles come in the order applied. YPR come as named, and turn about fixed axes."""
    angles = _in_order_applied(axes, degrees) if ypr else degrees
    return EulerSequence(axes, angles, degrees=True, extrinsic=ypr)


def _in_order_applied(axes: tuple[int, int, int], yaw_pitch_roll: Floats) -> Floats:
    return yaw_pitch_roll[..., [3 - axis for axis in axes]]


def _initial_words(header: Header, keyword: str) -> list[str]:
    if (text := header.get(keyword)) is None:
        raise AttitudeError("it is missing, and rates alone give no attitude. Add it.")
    return text.split()


def _initial_angles(header: Header, *, ypr: bool) -> EulerSequence:
    keyword = _INITIAL_OF[ypr]
    with header.reading(keyword):
        words = _initial_words(header, keyword)
        stated = words.pop(0) if len(words) == 4 else None
        angles = np.array(numbers(words, 3))
    axes = _axes(header, ypr=ypr, stated=stated)
    if "Sequence" in header.entries and axes != _axes(header, ypr=ypr):
        with header.reading(keyword):
            raise AttitudeError(f"its sequence {stated} differs from Sequence. Make them agree.")
    return _euler_sequence(axes, angles, ypr=ypr)


def _ypr_readings(block: Block, sequence: EulerSequence, rates: Floats) -> list[Floats]:
    """The rates in the order applied: one reading, or two where their order is in doubt."""
    as_named = _in_order_applied(sequence.axes, rates)
    if block.ypr_rates is None and not np.array_equal(as_named, rates):
        return [as_named, rates]
    return [rates if block.ypr_rates == "sequence" else as_named]


def _ypr_rates_that_fit(block: Block, sequence: EulerSequence, rates: Floats) -> Floats | None:
    """Where the order is in doubt, take the one that the angles themselves bear out."""
    readings = _ypr_readings(block, sequence, rates)
    if len(readings) == 1:
        return readings[0]
    if len(rates) > 1:
        half_steps = 0.5 * (block.times[1:] - block.times[:-1])[:, None]
        changes = np.diff(np.unwrap(sequence.angles, axis=0), axis=0)
        misses = [abs(changes - half_steps * (r[1:] + r[:-1])).sum(axis=1) for r in readings]
        for reading, own, other in zip(readings, misses, misses[::-1], strict=True):
            if np.count_nonzero(5 * own < other) > 10 * np.count_nonzero(5 * other < own):
                return reading
    warn("the rates are left out: " + _ypr_doubt(sequence))
    return None


def _ypr_doubt(sequence: EulerSequence) -> str:
    return (
        f"with Sequence {''.join(map(str, sequence.axes))}, the rate columns may be yaw, pitch and "
        "roll, or follow the sequence. Say which: "
        + advice.keyword("ypr_rates", "ypr")
        + " or 'sequence'."
    )


_DATA_TYPES = (
    DataType("Quaternions", 4, partial(_quaternions, "engineering"), "quaternion"),
    DataType("QuatScalarFirst", 4, partial(_quaternions, "engineering_wxyz"), "quaternion"),
    DataType("QuatAngVels", 7, partial(_quaternions, "engineering"), "quaternion"),
    DataType("DCM", 9, _matrices, "matrix"),
    DataType("DCMAngVels", 12, _matrices, "matrix"),
    DataType("EulerAngles", 3, partial(_angles, ypr=False), "euler"),
    DataType("EulerAnglesAndRates", 6, partial(_angles, ypr=False), "euler"),
    DataType("YPRAngles", 3, partial(_angles, ypr=True), "euler"),
    DataType("YPRAnglesAndRates", 6, partial(_angles, ypr=True), "euler"),
    DataType("AzElAngles", 2, _azimuth_and_elevation, "euler"),
    DataType("AngVels", 3, _from_body_rates),
    DataType("EulerAngleRates", 3, partial(_from_angle_rates, ypr=False)),
    DataType("YPRAngleRates", 3, partial(_from_angle_rates, ypr=True)),
    DataType("ECIVector", 3, _from_body_x, axes="Inertial"),
    DataType("ECFVector", 3, _from_body_x, axes="Fixed"),
)
