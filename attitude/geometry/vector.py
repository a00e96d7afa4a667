"""Vectors that know the frame of their components."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math import vectors
from attitude._math.blocks import Floats, Mask, broadcast_shape, run
from attitude._values import (
    Batched,
    Immutable,
    array_repr,
    as_finite,
    fault,
    first_true,
    index_batch,
)
from attitude.advice import keyword
from attitude.errors import AttitudeError, FrameError
from attitude.geometry import arguments, frames
from attitude.geometry.arguments import Count, Seed
from attitude.geometry.frames import Tag, Tags


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Vector(Batched):
    """Components of shape (..., 3), in any unit, and the frame that they are expressed in.

    Two vectors combine only if their frames agree, and `rotation @ vector` takes one from the
    rotation's FROM frame to its TO frame. `*` and `/` scale by a number, or by one for each vector.

    A boresight is known in the body, so the inverse of the attitude puts it on the sky:

    >>> body = Rotation.about("Z", 30, degrees=True, from_frame="J2000", to_frame="BODY")
    >>> boresight = ~body @ Vector([1, 0, 0], "BODY")
    >>> print(boresight.frame, boresight.xyz.round(3))
    J2000 [0.866 0.5   0.   ]
    """

    xyz: Floats
    frame: Tag

    def __init__(self, xyz: ArrayLike, frame: Tag = None) -> None:
        self._assign(xyz=as_finite(xyz, (3,), "a vector").copy(), frame=_checked_frame(frame))

    @classmethod
    def from_spherical(
        cls,
        range: ArrayLike,
        azimuth: ArrayLike,
        elevation: ArrayLike,
        *,
        up: str,
        degrees: bool = False,
        frame: Tag = None,
    ) -> Vector:
        """Take a length and two angles, which broadcast. Azimuth runs from +X toward +Y.

        Elevation runs from the XY plane toward `up`: "+Z" as in astronomy, or "-Z" as in a
        north-east-down frame.
        """
        length = as_finite(range, (), "range")
        if (negative := length < 0).any():
            reason = f"range must not be negative; got {length[first_true(negative)]}."
            raise fault(AttitudeError, negative, reason)
        coordinates = arguments.side_by_side(
            length,
            arguments.radians(azimuth, "azimuth", degrees),
            arguments.radians(elevation, "elevation", degrees) * _sign_of_up(up),
        )
        xyz = run(vectors.from_spherical, coordinates, width=3)
        return cls._unchecked(xyz=xyz, frame=_checked_frame(frame))

    @classmethod
    def random(cls, n: Count = None, rng: Seed = None, *, frame: Tag = None) -> Vector:
        """Draw unit vectors evenly over the sphere: one, n, or a batch of shape n.

        `rng` is a seed or a NumPy `Generator`.
        """
        xyz = run(vectors.unit, arguments.normal_samples(n, 3, rng), width=3)
        return cls._unchecked(xyz=xyz, frame=_checked_frame(frame))

    @classmethod
    def stack(cls, parts: Iterable[Vector]) -> Vector:
        """Join single vectors, or batches that broadcast, along a new last batch axis."""
        listed = list(parts)
        if not listed or not isinstance(listed[0], Vector):
            raise AttitudeError("to stack, give one Vector or more; for numbers, use Vector(xyz).")
        xyz = arguments.side_by_side(*(listed[0]._partner(part, "stack") for part in listed))
        return listed[0]._replacing(xyz=xyz.swapaxes(-1, -2))

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of the batch: `()` for a single vector."""
        return self.xyz.shape[:-1]

    def as_spherical(self, *, up: str, degrees: bool = False) -> tuple[Floats, Floats, Floats]:
        """Return range, azimuth in [-pi, pi] and elevation toward `up`, "+Z" or "-Z".

        Each has the batch's shape. An angle that the vector leaves open is 0.
        """
        flipped = self.xyz * [1.0, 1.0, _sign_of_up(up)]
        spherical = run(vectors.to_spherical, flipped, width=3, planar=True)
        azimuth, elevation = (arguments.in_unit(spherical[..., i], degrees) for i in (1, 2))
        return spherical[..., 0][()], azimuth, elevation

    def with_frame(self, frame: Tag) -> Vector:
        """Tag or rename the frame, leaving the numbers alone. `None` removes the tag."""
        return self._replacing(frame=_checked_frame(frame))

    def norm(self) -> Floats:
        """Return the length of each vector, in the batch's shape."""
        return run(lambda a: (vectors.norm(a),), self.xyz, width=1)[..., 0][()]

    def unit(self) -> Vector:
        """Return the vectors of length 1 in the same directions. Zero has none."""
        return self._replacing(xyz=arguments.directions(self.xyz, "a vector to normalise"))

    def dot(self, other: Vector) -> Floats:
        """Return the scalar product with a vector in the same frame, in the broadcast shape."""
        theirs = self._partner(other, "take the dot product of")
        return run(lambda a, b: (vectors.dot(a, b),), self.xyz, theirs, width=1)[..., 0][()]

    def cross(self, other: Vector) -> Vector:
        """Return self x other, for a vector in the same frame."""
        theirs = self._partner(other, "take the cross product of")
        return self._with_xyz(run(vectors.cross, self.xyz, theirs, width=3))

    def angle_to(self, other: Vector, *, degrees: bool = False) -> Floats:
        """Return the angle, in [0, pi], to a vector in the same frame, in the broadcast shape."""
        pair = self.xyz, self._partner(other, "take the angle between")
        units = (arguments.directions(xyz, "each side of an angle") for xyz in pair)
        return arguments.in_unit(run(vectors.angle_between, *units, width=1)[..., 0], degrees)

    def is_close(self, other: Vector, atol: float = 1e-12) -> Mask:
        """Tell, for each element, whether `other` is within a distance of `atol`. Checks frames."""
        self._partner(other, "compare")
        return (self - other).norm() <= atol

    def cross_matrix(self) -> Floats:
        """Return the matrices K, of shape (..., 3, 3), for which K b = self x b."""
        return run(vectors.cross_matrix, self.xyz, width=9).reshape(*self.shape, 3, 3)

    def __add__(self, other: Vector) -> Vector:
        return self._with_xyz(self.xyz + self._partner(other, "add"))

    def __sub__(self, other: Vector) -> Vector:
        return self._with_xyz(self.xyz - self._partner(other, "subtract"))

    def __neg__(self) -> Vector:
        return self._replacing(xyz=0.0 - self.xyz)

    def __mul__(self, factor: ArrayLike) -> Vector:
        if isinstance(factor, Immutable):
            return NotImplemented
        return self._with_xyz(self.xyz * self._one_each(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Vector:
        if isinstance(divisor, Immutable):
            return NotImplemented
        given = self._one_each(divisor)
        if not given.all():
            raise ZeroDivisionError("a vector cannot be divided by zero.")
        return self._with_xyz(self.xyz / given)

    def __getitem__(self, index: Any) -> Vector:
        return self._replacing(xyz=index_batch(self.xyz, index))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Vector):
            return NotImplemented
        return frames.same_frame(self.frame, other.frame) and np.array_equal(self.xyz, other.xyz)

    def __hash__(self) -> int:
        self._require_single_to_hash()
        return hash((*self.xyz, frames.frame_key(self.frame)))

    def __repr__(self) -> str:
        frame = "" if self.frame is None else f", frame={self.frame!r}"
        return f"Vector({array_repr(self.xyz)}{frame})"

    def _with_xyz(self, xyz: Floats) -> Vector:
        return self._replacing(xyz=as_finite(xyz, (3,), "a vector"))

    def _one_each(self, factor: ArrayLike) -> Floats:
        given = as_finite(factor, (), "a vector's factor")
        broadcast_shape(self.shape, given.shape)
        return given[..., None]

    def _partner(self, other: object, action: str) -> Floats:
        """Return the components of a vector that can be combined with this one."""
        if not isinstance(other, Vector):
            raise TypeError(
                f"cannot {action} a Vector and a {type(other).__name__}. Say which frame the "
                "numbers are in: Vector(xyz, frame)."
            )
        if not frames.same_frame(self.frame, other.frame):
            raise FrameError(
                f"cannot {action} vectors in {_named(self.frame)} and {_named(other.frame)}. "
                "Re-express one with rotation @ vector or, if the frames are the same, tag or "
                "rename one: .with_frame(frame)."
            )
        broadcast_shape(self.shape, other.shape)
        return other.xyz


def require_in_from_frame(rotation: frames.Tagged, vector: Vector) -> None:
    """Check that a rotation starts from the frame that a vector is in."""
    if frames.same_frame(rotation.from_frame, vector.frame):
        return
    if vector.frame is None:
        fix = f"Tag the vector: .with_frame({rotation.from_frame!r})."
    elif rotation.from_frame is None:
        fix = "Tag the rotation: .with_frames(from_frame, to_frame)."
    elif frames.same_frame(rotation.to_frame, vector.frame):
        fix = "It is in the TO frame already; to take it back, invert the rotation: ~r @ v."
    else:
        fix = f"Bring the vector into {rotation.from_frame!r} first, or rename: .with_frame()."
    raise FrameError(
        f"cannot apply ({frames.describe(rotation)}) to a vector in {_named(vector.frame)}. {fix}"
    )


def components_of_axis(axis: ArrayLike | Vector, tags: Tags) -> ArrayLike:
    """Return the components of an axis, which a tagged `Vector` must give in FROM or TO."""
    if not isinstance(axis, Vector):
        return axis
    if axis.frame is not None and not any(frames.same_frame(axis.frame, tag) for tag in tags):
        raise FrameError(
            f"the axis is in {axis.frame!r}, which must be one of the rotation's frames; got "
            + keyword("from_frame", tags[0])
            + ", "
            + keyword("to_frame", tags[1])
            + "."
        )
    return axis.xyz


def _named(frame: Tag) -> str:
    return "no named frame" if frame is None else repr(frame)


def _checked_frame(frame: Tag) -> Tag:
    return None if frame is None else frames.checked_tag(frame, "frame")


def _sign_of_up(up: object) -> float:
    name = up.strip().upper() if isinstance(up, str) else ""
    if name not in ("+Z", "Z", "-Z"):
        raise AttitudeError(
            "up says where a positive elevation points: '+Z' (astronomy, SPICE) or '-Z' "
            f"(north-east-down frames); got {up!r}."
        )
    return -1.0 if name == "-Z" else 1.0
