"""Between a caller's attitude parameters and unit SPICE quaternions `wxyz`, on plain arrays.

Each function checks its numbers and knows no frame tags. `Rotation`'s method of the like name
states its conventions.
"""

import math
import sys
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import euler, fitting, kinematics, quaternions, turns, vectors
from attitude._math.blocks import Components, Floats, Number, anywhere, run
from attitude._values import as_finite, fault
from attitude.advice import keyword
from attitude.errors import AttitudeError, NotARotationError
from attitude.geometry import arguments, checks
from attitude.geometry.frames import Side

Angles: TypeAlias = tuple[Floats, Floats, Floats]

_HALF_TURN_ROUNDING = 2 * sys.float_info.epsilon
"""A scalar part below this is what rounding leaves of cos(pi / 2)."""
_NO_RATE = 1e-12
"""Per second. Where two rates cancel, what is left of dM/dt is noise of any form."""


# One turn: axis and angle, rotation vector, Gibbs vector and modified Rodrigues parameters.


def from_axis_angle(axis: ArrayLike, angle: ArrayLike, sense: str, degrees: bool) -> Floats:
    unit = arguments.directions(axis, "an axis", NotARotationError)
    turn = _sign_of(sense) * arguments.radians(angle, "an angle", degrees)[..., None]
    return run(turns.from_axis_angle, unit, turn, width=4, planar=True)


def to_axis_angle(wxyz: Floats, sense: str, degrees: bool) -> tuple[Floats, Floats]:
    both = run(turns.to_axis_angle, _in_sense(wxyz, sense), width=4, planar=True)
    return both[..., :3].copy(), arguments.in_unit(both[..., 3].copy(), degrees)


def from_rotation_vector(v: ArrayLike, sense: str, degrees: bool) -> Floats:
    given = as_finite(v, (3,), "a rotation vector", NotARotationError)
    factor = _sign_of(sense) * (math.radians(1.0) if degrees else 1.0)
    return _of_finite_angles(partial(turns.from_rotation_vector, factor), given)


def to_rotation_vector(wxyz: Floats, sense: str, degrees: bool) -> Floats:
    return arguments.in_unit(run(_rotation_vector, _in_sense(wxyz, sense), width=3), degrees)


def from_gibbs(g: ArrayLike) -> Floats:
    given = as_finite(g, (3,), "a Gibbs vector", NotARotationError)
    return run(turns.from_gibbs, given, width=4, planar=True)


def to_gibbs(wxyz: Floats) -> Floats:
    if (half_turn := abs(wxyz[..., 0]) < _HALF_TURN_ROUNDING).any():
        reason = "a half turn has no Gibbs vector. Use as_mrp() or as_rotation_vector()."
        raise fault(AttitudeError, half_turn, reason)
    return run(turns.to_gibbs, wxyz, width=3)


def from_mrp(p: ArrayLike, scale: float) -> Floats:
    given = as_finite(p, (3,), "modified Rodrigues parameters", NotARotationError)
    return run(partial(turns.from_mrp, _checked_scale(scale)), given, width=4, planar=True)


def to_mrp(wxyz: Floats, scale: float, shadow: bool) -> Floats:
    formula = partial(turns.to_shadow_mrp if shadow else turns.to_mrp, _checked_scale(scale))
    with np.errstate(all="ignore"):
        parameters = run(formula, wxyz, width=3)
    if shadow and not (finite := np.isfinite(parameters)).all():
        reason = "a turn of zero has no shadow set, which would be infinite. Use "
        raise fault(AttitudeError, ~finite.all(axis=-1), reason + keyword("shadow", False) + ".")
    return parameters


def power(wxyz: Floats, exponent: ArrayLike) -> Floats:
    return _of_finite_angles(turns.power, wxyz, as_finite(exponent, (), "an exponent")[..., None])


def _in_sense(wxyz: Floats, sense: str) -> Floats:
    return wxyz if _sign_of(sense) > 0 else run(quaternions.conjugate, wxyz, width=4, planar=True)


def _of_finite_angles(formula: Callable[..., Components], *arrays: Floats) -> Floats:
    """Run a formula whose angle can overflow although its arguments are finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        wxyz = run(formula, *arrays, width=4, planar=True)
    if anywhere(lost := np.isnan(wxyz[..., 0])):
        raise fault(NotARotationError, lost, "the angle of the turn is too large for a float.")
    return wxyz


def _rotation_vector(q: Components) -> Components:
    return [component + 0.0 for component in quaternions.to_rotation_vector(q)]


def _sign_of(sense: object) -> float:
    if not isinstance(sense, str) or sense not in ("frame", "vector"):
        raise AttitudeError(f"sense says what turns: 'frame' or 'vector'; got {sense!r}.")
    return 1.0 if sense == "frame" else -1.0


def _checked_scale(scale: object) -> float:
    if not isinstance(scale, Real) or not 0 < float(scale) < math.inf:
        raise AttitudeError(f"scale must be a positive number, usually 1 or 4; got {scale!r}.")
    return float(scale)


# The direction of a boresight, and a turn about it.


class PointingAngles:
    """Three Euler angles, of which the middle one is measured from another origin."""

    def __init__(
        self, names: str, axes: tuple[int, int, int], middle: Callable[[Number], Number]
    ) -> None:
        """`middle` takes the convention's second angle to the Euler angle, and back again."""
        self.names, self.axes, self.middle = names.split(), axes, middle

    def quaternions(self, *angles: ArrayLike, degrees: bool) -> Floats:
        named = zip(angles, self.names, strict=True)
        given = arguments.side_by_side(*(arguments.radians(a, name, degrees) for a, name in named))
        return run(self._to_quaternion, given, width=4, planar=True)

    def angles(self, wxyz: Floats, degrees: bool) -> Angles:
        angles = run(self._from_quaternion, wxyz, width=3, planar=True)
        first, second, last = (arguments.in_unit(angles[..., i], degrees) for i in range(3))
        return first, second, last

    def _to_quaternion(self, angles: Components) -> Components:
        return euler.to_quaternion(self.axes, (angles[0], self.middle(angles[1]), angles[2]))

    def _from_quaternion(self, q: Components) -> Components:
        first, second, last = euler.from_quaternion(self.axes, q)
        return euler.within_one_turn(first), self.middle(second), euler.within_one_turn(last)


RA_DEC_ROLL = PointingAngles("ra dec roll", (3, 2, 1), lambda angle: 0.0 - angle)
RA_DEC_TWIST = PointingAngles("ra dec twist", (3, 2, 3), lambda angle: math.pi / 2 - angle)
CLOCK_CONE_TWIST = PointingAngles("clock cone twist", (3, 2, 3), lambda angle: angle)


# Davenport angles: Euler angles about gimbal axes that need not be those of the frame.


def from_davenport(axes: ArrayLike, angles: ArrayLike, degrees: bool, extrinsic: bool) -> Floats:
    order = -1 if extrinsic else 1
    rows = _gimbal_axes(axes)[::order]
    given = as_finite(angles, (3,), "Davenport angles", NotARotationError)

    def formula(turn: Components) -> Components:
        a, b, c = (turns.from_axis_angle(rows[i], (turn[i],)) for i in range(3))
        return quaternions.compose(c, quaternions.product(b, a))

    radians = (np.radians(given) if degrees else given)[..., ::order]
    return run(formula, radians, width=4, planar=True)


def to_davenport(wxyz: Floats, axes: ArrayLike, degrees: bool, extrinsic: bool) -> Floats:
    order = -1 if extrinsic else 1
    first, second, last = _gimbal_axes(axes)[::order]
    # Among axes with the first along X and the second along Y, and after an extra turn about Y
    # that brings the last onto X too, these are the Euler angles of the sequence 121.
    lean = vectors.dot(vectors.cross(first, last), second)
    sign = -1.0 if lean < -fitting.PARALLEL else 1.0
    offset = np.arctan2(abs(lean), vectors.dot(first, last))
    before = fitting.triad(first, vectors.scaled(second, sign))
    after = fitting.triad(last, vectors.scaled(second, sign))

    def formula(q: Components) -> Components:
        aligned = quaternions.product(after, quaternions.product(q, quaternions.conjugate(before)))
        a, b, c = euler.from_quaternion((1, 2, 1), aligned, zero_first=extrinsic)
        return (a, sign * (b - offset), c)[::order]

    return arguments.in_unit(run(formula, wxyz, width=3), degrees)


def _gimbal_axes(axes: ArrayLike) -> list[Components]:
    """Return three unit axes, with the rounding in their right angles removed."""
    rows = arguments.directions(axes, "axes")
    if rows.shape != (3, 3):
        raise AttitudeError(f"axes must have shape (3, 3), one axis in each row; got {rows.shape}.")
    first, second, last = rows.tolist()
    skew = max(abs(vectors.dot(outer, second)) for outer in (first, last))
    if skew > checks.ROUNDING:
        raise AttitudeError(
            f"the middle axis must be perpendicular to both others within {checks.ROUNDING}; it is "
            f"off by {skew:.3g}. For other axes, compose Rotation.from_axis_angle three times."
        )
    first, last = (
        vectors.unit(vectors.cross(vectors.cross(second, outer), second)) for outer in (first, last)
    )
    return [first, second, last]


# A rotation that changes: the derivative of its matrix, and the 6x6 state transformation.


def matrix_rate(wxyz: Floats, angular_velocity: ArrayLike, side: Side) -> Floats:
    rate = as_finite(angular_velocity, (3,), "angular velocity")
    if side == "to":
        rate = run(quaternions.rotate_back, wxyz, rate, width=3)
    flat = run(kinematics.matrix_rate, wxyz, rate, width=9)
    return flat.reshape(*flat.shape[:-1], 3, 3)


def angular_velocity(wxyz: Floats, derivative: ArrayLike, side: Side, normalize: bool) -> Floats:
    given = as_finite(derivative, (3, 3), "a matrix derivative")
    flat = given.reshape(*given.shape[:-2], 9)
    found = run(kinematics.rate_of_matrix, wxyz, flat, width=5, planar=True)
    rate, size, misfit = found[..., :3].copy(), found[..., 3], found[..., 4]
    if not normalize and (unrelated := misfit > checks.ROUNDING * size + _NO_RATE).any():
        reason = (
            "this is no derivative of the rotation's matrix M, for which Mt dM/dt is "
            "antisymmetric. Look for a transpose; if it is only rough, pass "
        )
        raise fault(NotARotationError, unrelated, reason + keyword("normalize", True) + ".")
    return run(quaternions.rotate, wxyz, rate, width=3) if side == "to" else rate


def to_state_transform(matrix: Floats, derivative: Floats) -> Floats:
    transform = np.zeros((*derivative.shape[:-2], 6, 6))
    transform[..., :3, :3] = transform[..., 3:, 3:] = matrix
    transform[..., 3:, :3] = derivative
    return transform


def split_state_transform(transform: ArrayLike) -> tuple[Floats, Floats]:
    """Return the blocks M and dM/dt."""
    given = as_finite(transform, (6, 6), "a state transformation", NotARotationError)
    matrix, derivative = given[..., :3, :3], given[..., 3:, :3]
    unequal = _largest(given[..., 3:, 3:] - matrix) > checks.ROUNDING
    filled = _largest(given[..., :3, 3:]) > checks.ROUNDING * _largest(derivative) + _NO_RATE
    if (malformed := unequal | filled).any():
        reason = (
            "a state transformation has the blocks [[M, 0], [dM/dt, M]]. If dM/dt is at the "
            "upper right, transpose it."
        )
        raise fault(NotARotationError, malformed, reason)
    return matrix, derivative


def _largest(blocks: Floats) -> Floats:
    largest: Floats = abs(blocks).max(axis=(-2, -1))
    return largest
