"""Euler angles that know their axes."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math import euler
from attitude._math.blocks import Components, Floats, Mask, run
from attitude._values import array_repr, as_finite, fault, index_batch, set_field
from attitude.errors import AttitudeError, NotARotationError
from attitude.geometry import arguments, frames
from attitude.geometry.axes import Axes, axis_sequence, require_complete
from attitude.geometry.form import RotationForm
from attitude.geometry.frames import Tag

if TYPE_CHECKING:
    from attitude.geometry.rotation import Rotation


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class EulerSequence(RotationForm):
    """Three turns that take the FROM frame to the TO frame, listed in the order applied.

    `axes` is "321", "ZYX", "zyx", "3-2-1" or (3, 2, 1); letter case means nothing, and an axis
    may repeat. `angles` has shape (..., 3) and is held in radians. Each turn is about the axes
    that the last one left, so "ijk" with (a, b, c) gives M = [c]k [b]j [a]i. With
    `extrinsic=True` each is about FROM's fixed axes instead.

    Yaw, then pitch, then roll; in a product, the first turn stands last:

    >>> turns = EulerSequence("321", [30, 20, 10], degrees=True)
    >>> yaw, pitch, roll = map(Rotation.about, "ZYX", turns.angles)
    >>> print(turns.is_close(roll @ pitch @ yaw))
    True
    """

    axes: tuple[int, int, int]
    angles: Floats
    extrinsic: bool
    from_frame: Tag
    to_frame: Tag

    def __init__(
        self,
        axes: Axes,
        angles: ArrayLike,
        *,
        degrees: bool = False,
        extrinsic: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> None:
        from_frame, to_frame = frames.checked_tags(from_frame, to_frame)
        given = as_finite(angles, (3,), "Euler angles", NotARotationError)
        self._assign(
            axes=axis_sequence(axes),
            angles=np.radians(given) if degrees else given.copy(),
            extrinsic=bool(extrinsic),
            from_frame=from_frame,
            to_frame=to_frame,
        )

    @classmethod
    def from_spice(
        cls,
        angle3: ArrayLike,
        angle2: ArrayLike,
        angle1: ArrayLike,
        axis3: int,
        axis2: int,
        axis1: int,
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> EulerSequence:
        """Take the arguments of SPICE's eul2m, last turn first; the angles broadcast."""
        turns = (arguments.radians(a, "an angle", degrees) for a in (angle1, angle2, angle3))
        angles = arguments.side_by_side(*turns)
        return cls((axis1, axis2, axis3), angles, from_frame=from_frame, to_frame=to_frame)

    def as_spice(self) -> tuple[Floats, Floats, Floats, int, int, int]:
        """Return the arguments of SPICE's eul2m: three angles in radians, then three axes.

        The last turn comes first.
        """
        a, b, c = (self.angles[..., i].copy()[()] for i in range(3))
        i, j, k = self.axes
        return (a, b, c, i, j, k) if self.extrinsic else (c, b, a, k, j, i)

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of the batch: `()` for a single sequence."""
        return self.angles.shape[:-1]

    @property
    def is_singular(self) -> Mask:
        """Whether each element is in gimbal lock to rounding: two turns share one axis."""
        first, second, last = self.axes
        middle = self.angles[..., 1]
        distance = np.sin(middle) if first == last else np.cos(middle)
        locked: Mask = (abs(distance) < 4 * euler.LOCK_ROUNDING) | (second in (first, last))
        return locked

    def as_rotation(self) -> Rotation:
        """Return the same rotation, with the same tags, as a `Rotation`."""
        return self._rotation_from(quaternions_of_angles(self.axes, self.angles, self.extrinsic))

    def inverse(self) -> EulerSequence:
        """Return the turns undone in reverse order, FROM and TO swapped."""
        return self._replacing(
            axes=self.axes[::-1],
            angles=0.0 - self.angles[..., ::-1],
            from_frame=self.to_frame,
            to_frame=self.from_frame,
        )

    def angular_velocity(
        self, angle_rates: ArrayLike, *, frame: str, degrees: bool = False
    ) -> Floats:
        """Return the angular velocity of TO relative to FROM, shape (..., 3).

        `angle_rates`, shape (..., 3), are in the order of `angles`. `frame` names the frame of the
        result's components: one of the tags, "from" or "to". Both are in rad/s, or both in deg/s
        with `degrees=True`; the relation is linear, so the numbers are the same either way.
        """
        order, formula = self._toward(frame, euler.angular_velocity)
        rates = as_finite(angle_rates, (3,), "angle rates")
        return run(formula, self.angles, rates[..., ::order], width=3)

    def derivative(
        self, angular_velocity: ArrayLike, *, frame: str, degrees: bool = False
    ) -> Floats:
        """Return the rates of `angles`, shape (..., 3): the inverse of `angular_velocity`.

        `angular_velocity` is that of TO relative to FROM, with components in `frame`. Both are in
        rad/s, or both in deg/s with `degrees=True`. In gimbal lock the rates do not exist.
        """
        order, formula = self._toward(frame, euler.angle_rates)
        velocity = as_finite(angular_velocity, (3,), "angular velocity")
        require_complete(self.axes)
        if (locked := self.is_singular).any():
            reason = (
                "in gimbal lock, Euler angles have no rates. Use other axes here: "
                ".as_rotation().as_euler(axes)."
            )
            raise fault(AttitudeError, locked, reason)
        return np.ascontiguousarray(run(formula, self.angles, velocity, width=3)[..., ::order])

    def _toward(
        self, frame: str, formula: Callable[..., Components]
    ) -> tuple[int, Callable[[Components, Components], Components]]:
        """Fit a formula for TO components to `frame`; also return its turns' order, 1 or -1."""
        # Seen from TO, FROM is reached by the opposite turns in the opposite order.
        sign = 1 if frames.side_of(self, frame) == "to" else -1
        order = -sign if self.extrinsic else sign
        axes = self.axes[::order]
        return order, lambda angles, rates: formula(
            axes, [sign * a for a in angles[::order]], rates
        )

    def __getitem__(self, index: Any) -> EulerSequence:
        return self._replacing(angles=index_batch(self.angles, index))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EulerSequence):
            return NotImplemented
        return (
            (self.axes, self.extrinsic) == (other.axes, other.extrinsic)
            and frames.same_frames(self, other)
            and np.array_equal(self.angles, other.angles)
        )

    def __hash__(self) -> int:
        return self._hash_with_frames(self.axes, self.extrinsic, *self.angles.flat[:3])

    def __repr__(self) -> str:
        axes = "".join(map(str, self.axes))
        options = (", extrinsic=True" if self.extrinsic else "") + frames.tags_repr(self)
        return f"EulerSequence({axes!r}, {array_repr(self.angles)}{options})"


def euler_of(wxyz: Floats, axes: Axes, extrinsic: bool, tagged: frames.Tagged) -> EulerSequence:
    """Return the angles of unit SPICE quaternions; with `_unchecked` unrolled for speed."""
    find = _remembered_formula if type(axes) is str else _formula_for
    numbers, formula = find(axes, extrinsic)
    angles = run(formula, wxyz, width=3, planar=True)
    angles.setflags(False)  # type: ignore[call-arg, unused-ignore]
    sequence = object.__new__(EulerSequence)
    set_field(sequence, "axes", numbers)
    set_field(sequence, "angles", angles[..., ::-1] if extrinsic else angles)
    set_field(sequence, "extrinsic", extrinsic)
    set_field(sequence, "from_frame", tagged.from_frame)
    set_field(sequence, "to_frame", tagged.to_frame)
    return sequence


def _formula_for(axes: Axes, extrinsic: bool) -> tuple[Axes, Callable[[Components], Components]]:
    numbers = axis_sequence(axes)
    require_complete(numbers)
    order = numbers[::-1] if extrinsic else numbers
    return numbers, lambda q: euler.from_quaternion(order, q, zero_first=extrinsic)


_remembered_formula = lru_cache(maxsize=64)(_formula_for)


def quaternions_of_angles(axes: tuple[int, int, int], angles: Floats, extrinsic: bool) -> Floats:
    """Return unit SPICE quaternions for finite (..., 3) angles in radians."""
    order = -1 if extrinsic else 1
    formula = partial(euler.to_quaternion, axes[::order])
    return run(formula, angles[..., ::order], width=4, planar=True)
