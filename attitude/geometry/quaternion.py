"""Quaternions that know their style."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math import kinematics, quaternions
from attitude._math.blocks import Floats, broadcast_shape, run
from attitude._values import array_repr, as_finite, fault, index_batch
from attitude.errors import NotARotationError, StyleError
from attitude.geometry import checks, frames
from attitude.geometry.form import RotationForm
from attitude.geometry.frames import Tag
from attitude.geometry.styles import checked_style, restyled
from attitude.geometry.vector import Vector

if TYPE_CHECKING:
    from attitude.geometry.euler import EulerSequence
    from attitude.geometry.rotation import Rotation

Scalar: TypeAlias = float | Real | np.floating[Any] | np.integer[Any]


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Quaternion(RotationForm):
    """Components of shape (..., 4) in a named style. Any norm and sign, so it can hold dq/dt.

    With (w, x, y, z) the SPICE quaternion of the matrix that takes FROM components to TO
    components, the styles are "spice" (w, x, y, z), "spice_xyzw" (x, y, z, w), "engineering"
    (-x, -y, -z, w) and "engineering_wxyz" (w, -x, -y, -z). In each, `p * q` stands for the matrix
    of p times the matrix of q. `==` compares style, frames and components, signs included.

    The same four numbers, in another style, are another attitude; here, the inverse:

    >>> q = Quaternion([0.8, 0, 0, 0.6], style="spice")
    >>> print(q.to_style("engineering").components)
    [ 0.   0.  -0.6  0.8]
    >>> misread = Quaternion([0.8, 0, 0, 0.6], style="engineering_wxyz")
    >>> print(misread.is_close(q), misread.is_close(q.inverse()))
    False True
    """

    components: Floats
    style: str
    from_frame: Tag
    to_frame: Tag

    def __init__(
        self, components: ArrayLike, *, style: str, from_frame: Tag = None, to_frame: Tag = None
    ) -> None:
        from_frame, to_frame = frames.checked_tags(from_frame, to_frame)
        self._assign(
            style=checked_style(style),
            components=as_finite(components, (4,), "a quaternion", NotARotationError).copy(),
            from_frame=from_frame,
            to_frame=to_frame,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of the batch: `()` for a single quaternion."""
        return self.components.shape[:-1]

    def norm(self) -> Floats:
        """Return the length of each quaternion, in the batch's shape."""
        norm: Floats = np.hypot.reduce(self.components, axis=-1)
        return norm

    def conjugate(self) -> Quaternion:
        """Negate the vector part, and swap FROM and TO."""
        wxyz = run(quaternions.conjugate, self._wxyz(), width=4)
        return self._in_own_style(wxyz, self.to_frame, self.from_frame)

    def inverse(self) -> Quaternion:
        """Return the conjugate over the squared norm, FROM and TO swapped."""
        norm = self._nonzero_norm("inverse")[..., None]
        conjugate = self.conjugate()
        return conjugate._replacing(components=conjugate.components / norm / norm)

    def normalized(self) -> Quaternion:
        """Return the quaternion scaled to norm 1, with its sign kept."""
        wxyz = checks.unit_quaternions(self.components, self.style, normalize=True)
        return self._in_own_style(wxyz, self.from_frame, self.to_frame)

    def positive(self) -> Quaternion:
        """Return whichever of q and -q has a scalar >= 0. Both give the same result."""
        wxyz = run(quaternions.positive, self._wxyz(), width=4)
        return self._in_own_style(wxyz, self.from_frame, self.to_frame)

    def to_style(self, style: str) -> Quaternion:
        """Return the same quaternion written in another style, exactly."""
        style = checked_style(style)
        return self._replacing(components=restyled(self.components, self.style, style), style=style)

    def as_rotation(self, *, normalize: bool = False) -> Rotation:
        """Return the `Rotation`. A norm more than 1e-3 from 1 needs `normalize=True`."""
        wxyz = checks.unit_quaternions(self.components, self.style, normalize=normalize)
        return self._rotation_from(wxyz)

    def derivative(self, angular_velocity: ArrayLike, *, frame: str) -> Quaternion:
        """Return dq/dt, per second, in this style and with these tags.

        `angular_velocity` is that of TO relative to FROM, shape (..., 3), in rad/s. `frame` names
        the frame of its components: one of the tags, "from" or "to".
        """
        in_from = frames.side_of(self, frame) == "from"
        formula = kinematics.quaternion_rate_from if in_from else kinematics.quaternion_rate_to
        rate = as_finite(angular_velocity, (3,), "angular velocity")
        wxyz = run(formula, self._wxyz(), rate, width=4)
        return self._in_own_style(wxyz, self.from_frame, self.to_frame)

    def angular_velocity(self, derivative: Quaternion, *, frame: str) -> Floats:
        """Return the angular velocity of TO relative to FROM, shape (..., 3), in rad/s.

        `derivative` is dq/dt per second, with the same style and tags. `frame` names the frame
        of the result's components: one of the tags, "from" or "to".
        """
        if not isinstance(derivative, Quaternion):
            raise TypeError(
                f"derivative must be a Quaternion; got {type(derivative).__name__}. "
                f"Wrap it: Quaternion(numbers, style={self.style!r}{frames.tags_repr(self)})."
            )
        self._require_alike(derivative, "take a rate from")
        self._nonzero_norm("angular velocity")
        in_from = frames.side_of(self, frame) == "from"
        formula = kinematics.rate_in_from if in_from else kinematics.rate_in_to
        return run(formula, self._wxyz(), derivative._wxyz(), width=3)

    # Two quaternions give a quaternion, where any other two forms give a Rotation.
    @overload  # type: ignore[override]
    def __matmul__(self, other: Quaternion) -> Quaternion: ...
    @overload
    def __matmul__(self, other: Rotation | EulerSequence) -> Rotation: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Floats: ...
    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Quaternion):
            return super().__matmul__(other)
        self._require_same_style(other, "multiply")
        frames.require_meeting(self, other)
        wxyz = run(quaternions.product, self._wxyz(), other._wxyz(), width=4)
        return self._in_own_style(wxyz, other.from_frame, self.to_frame)

    @overload  # type: ignore[override]
    def __mul__(self, other: Quaternion | Scalar) -> Quaternion: ...
    @overload
    def __mul__(self, other: Rotation | EulerSequence) -> Rotation: ...
    def __mul__(self, other: Any) -> Any:
        return self.__rmul__(other) if isinstance(other, Real) else super().__mul__(other)

    def __rmul__(self, factor: Scalar) -> Quaternion:
        if not isinstance(factor, Real):
            return NotImplemented
        return self._with_components(self.components * float(factor))

    @overload  # type: ignore[override]
    def __truediv__(self, other: Quaternion | Scalar) -> Quaternion: ...
    @overload
    def __truediv__(self, other: Rotation | EulerSequence) -> Rotation: ...
    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, Real):
            return super().__truediv__(other)
        if other == 0:
            raise ZeroDivisionError("a quaternion cannot be divided by zero.")
        return self._with_components(self.components / float(other))

    def __add__(self, other: Quaternion) -> Quaternion:
        if not isinstance(other, Quaternion):
            return NotImplemented
        self._require_alike(other, "add or subtract")
        broadcast_shape(self.shape, other.shape)
        return self._with_components(self.components + other.components)

    def __sub__(self, other: Quaternion) -> Quaternion:
        return self + -other if isinstance(other, Quaternion) else NotImplemented

    def __neg__(self) -> Quaternion:
        return self._replacing(components=0.0 - self.components)

    def __getitem__(self, index: Any) -> Quaternion:
        return self._replacing(components=index_batch(self.components, index))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quaternion):
            return NotImplemented
        return (
            self.style == other.style
            and frames.same_frames(self, other)
            and np.array_equal(self.components, other.components)
        )

    def __hash__(self) -> int:
        return self._hash_with_frames(self.style, *self.components.flat[:4])

    def __repr__(self) -> str:
        numbers = array_repr(self.components)
        return f"Quaternion({numbers}, style={self.style!r}{frames.tags_repr(self)})"

    def _wxyz(self) -> Floats:
        return restyled(self.components, self.style, "spice")

    def _in_own_style(self, wxyz: Floats, from_frame: Tag, to_frame: Tag) -> Quaternion:
        components = restyled(wxyz, "spice", self.style)
        return self._replacing(components=components, from_frame=from_frame, to_frame=to_frame)

    def _with_components(self, components: Floats) -> Quaternion:
        return self._replacing(
            components=as_finite(components, (4,), "a quaternion", NotARotationError)
        )

    def _nonzero_norm(self, result: str) -> Floats:
        norm = self.norm()
        if not norm.all():
            raise fault(NotARotationError, norm == 0, f"a quaternion of zeros has no {result}.")
        return norm

    def _require_same_style(self, other: Quaternion, action: str) -> None:
        if self.style != other.style:
            raise StyleError(
                f"cannot {action} quaternions in styles {self.style!r} and {other.style!r}. "
                f"Convert one: .to_style({self.style!r})."
            )

    def _require_alike(self, other: Quaternion, action: str) -> None:
        self._require_same_style(other, action)
        frames.require_same_frames(self, other, action)
