"""What `Rotation`, `Quaternion` and `EulerSequence` share.

The three convert into one another, but imports run one way: `rotation.py` imports the other forms,
which name `Rotation` only in annotations and build one through `_rotation_class`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, Self, overload

from numpy.typing import ArrayLike

from attitude._math import quaternions
from attitude._math.blocks import Floats, Mask, run
from attitude._values import Batched
from attitude.errors import AttitudeError
from attitude.geometry.frames import Tag, Tags, checked_tags, frame_key, require_same_frames
from attitude.geometry.vector import Vector

if TYPE_CHECKING:
    from attitude.geometry.rotation import Rotation


class RotationForm(Batched):
    """A way to write a rotation FROM one frame TO another. Mixed forms compose to a `Rotation`."""

    __slots__ = ()
    _rotation_class: ClassVar[type[Rotation]]
    from_frame: Tag
    to_frame: Tag

    def as_rotation(self) -> Rotation:
        """Return the same rotation, with the same tags, as a `Rotation`."""
        raise NotImplementedError

    def inverse(self) -> Self:
        """Return the rotation the other way round, FROM and TO swapped."""
        raise NotImplementedError

    def with_frames(self, from_frame: Tag, to_frame: Tag) -> Self:
        """Tag or rename the frames, leaving the numbers alone. Two `None`s remove the tags."""
        from_frame, to_frame = checked_tags(from_frame, to_frame)
        return self._replacing(from_frame=from_frame, to_frame=to_frame)

    def angle_to(self, other: RotationForm) -> Floats:
        """Return the angle, in radians in [0, pi], of the shortest turn to `other`.

        Both must run between the same frames. The result has the broadcast batch shape.
        """
        other = checked_form(other, "other")
        require_same_frames(self, other, "compare")
        pair = wxyz_of(self), wxyz_of(other)
        return run(quaternions.angle_between, *pair, width=1)[..., 0][()]

    def is_close(self, other: RotationForm, atol: float = 1e-12) -> Mask:
        """Tell, for each element, whether `other` is within `atol` radians. Checks frames."""
        return self.angle_to(other) <= atol

    def __invert__(self) -> Self:
        return self.inverse()

    @overload
    def __matmul__(self, other: RotationForm) -> Rotation: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Floats: ...
    def __matmul__(self, other: RotationForm | Vector | ArrayLike) -> Rotation | Vector | Floats:
        return self.as_rotation().__matmul__(other)

    def __mul__(self, other: RotationForm) -> Rotation:
        return self @ other if isinstance(other, RotationForm) else NotImplemented

    def __truediv__(self, other: RotationForm) -> Rotation:
        return self @ ~other if isinstance(other, RotationForm) else NotImplemented

    def _rotation_from(self, wxyz: Floats) -> Rotation:
        return self._rotation_class._of(wxyz, self.from_frame, self.to_frame)

    def _hash_with_frames(self, *numbers: object) -> int:
        self._require_single_to_hash()
        return hash((*numbers, frame_key(self.from_frame), frame_key(self.to_frame)))


def wxyz_of(form: RotationForm) -> Floats:
    """Return the unit SPICE quaternions of a rotation in any form; read-only, and not a copy."""
    return form.as_rotation()._wxyz


def checked_form(value: object, name: str) -> RotationForm:
    """Accept any of the three forms, but not bare numbers, whose convention is unknown."""
    if not isinstance(value, RotationForm):
        raise TypeError(
            f"{name} must be a Rotation, Quaternion or EulerSequence; got {type(value).__name__}. "
            "Say what the numbers mean, as in Rotation.from_quaternion(numbers, style=...)."
        )
    return value


def common_quaternions(rotations: Iterable[RotationForm], action: str) -> tuple[list[Floats], Tags]:
    """Return the unit SPICE quaternions of rotations between the same frames, and those tags."""
    forms = [checked_form(item, f"each item to {action}") for item in rotations]
    if not forms:
        raise AttitudeError(f"there is nothing to {action}; give at least one rotation.")
    for form in forms:
        require_same_frames(forms[0], form, action)
    return [wxyz_of(form) for form in forms], (forms[0].from_frame, forms[0].to_frame)
