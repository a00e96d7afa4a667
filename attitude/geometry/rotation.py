"""The rotation itself, whatever form it was written in."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any, Self, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._extras import require
from attitude._math import matrices, quaternions, turns
from attitude._math.blocks import Floats, run
from attitude._values import Immutable, array_repr, as_finite, as_floats, index_batch
from attitude.advice import keyword
from attitude.errors import NotARotationError, StyleError
from attitude.geometry import arguments, batches, checks, frames, observations, parameters
from attitude.geometry.arguments import Count, Seed
from attitude.geometry.axes import Axes, axis_sequence, signed_axis
from attitude.geometry.euler import (
    EulerSequence,
    euler_of,
    quaternions_of_angles,
)
from attitude.geometry.form import RotationForm, checked_form, common_quaternions
from attitude.geometry.frames import Tag, checked_tags
from attitude.geometry.observations import Directions, Pairs, VectorFit
from attitude.geometry.parameters import Angles
from attitude.geometry.quaternion import Quaternion
from attitude.geometry.styles import checked_style, restyle, restyled
from attitude.geometry.vector import Vector, components_of_axis, require_in_from_frame


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Rotation(RotationForm):
    """One rotation or a batch, whose matrix M re-expresses a vector: v_TO = M v_FROM.

    Build one with a `from_*` method, `about` or `identity`. Every angle turns the frame
    right-handedly, in radians unless `degrees=True`. In `b @ a`, a acts first and must end in the
    frame where b starts. `~r` is the inverse, `b / a` is `b @ ~a`, and `r @ vectors` takes
    (..., 3) FROM components to TO components.

    The body has turned 30 degrees about Z, so it sees the reference's +X off toward its -Y:

    >>> body = Rotation.about("Z", 30, degrees=True, from_frame="J2000", to_frame="BODY")
    >>> print((body @ [1, 0, 0]).round(3))
    [ 0.866 -0.5    0.   ]
    >>> mount = Rotation.about("Y", 20, degrees=True, from_frame="BODY", to_frame="CAMERA")
    >>> camera = mount @ body
    >>> camera.from_frame, camera.to_frame
    ('J2000', 'CAMERA')
    >>> body @ mount
    Traceback (most recent call last):
    attitude.errors.FrameError: cannot compose (J2000 -> BODY) @ (BODY -> CAMERA): ...
    """

    _wxyz: Floats
    from_frame: Tag
    to_frame: Tag

    def __init__(self, *numbers: object, **options: object) -> None:
        raise TypeError(
            "say what the numbers mean: use Rotation.from_matrix(m), "
            "Rotation.from_quaternion(q, style=...), Rotation.from_euler(axes, angles) or another "
            "from_* method."
        )

    @classmethod
    def _of(cls, wxyz: Floats, from_frame: Tag, to_frame: Tag) -> Self:
        """Wrap unit SPICE quaternions that nobody else holds; `_unchecked`, unrolled for speed."""
        rotation = object.__new__(cls)
        wxyz.setflags(False)  # type: ignore[call-arg, unused-ignore]
        _set_wxyz(rotation, wxyz)
        _set_from_frame(rotation, from_frame)
        _set_to_frame(rotation, to_frame)
        return rotation

    @property
    def shape(self) -> tuple[int, ...]:
        """Shape of the batch: `()` for a single rotation."""
        return self._wxyz.shape[:-1]

    @classmethod
    def identity(cls, *, from_frame: Tag = None, to_frame: Tag = None) -> Rotation:
        """Return the rotation between two frames whose axes coincide."""
        return cls._of(np.array([1.0, 0.0, 0.0, 0.0]), *checked_tags(from_frame, to_frame))

    @classmethod
    def about(
        cls,
        axis_name: str | int,
        angle: ArrayLike,
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Rotation:
        """Turn the frame about "X", "Y" or "Z" (SPICE's rotate). The batch has `angle`'s shape."""
        axis, sign = signed_axis(axis_name)
        turn = sign * arguments.radians(angle, "an angle", degrees)[..., None]
        wxyz = run(partial(turns.about, axis), turn, width=4, planar=True)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        *,
        normalize: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Take matrices of shape (..., 3, 3) with v_TO = M v_FROM.

        A matrix within 1e-3 of orthonormal becomes the nearest rotation; a rougher one does so
        only with `normalize=True`. Reflections are refused.
        """
        wxyz = checks.quaternions_of_matrices(matrix, normalize=normalize)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    @classmethod
    def from_quaternion(
        cls,
        components: ArrayLike | Quaternion,
        *,
        style: str | None = None,
        normalize: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Rotation:
        """Take components of shape (..., 4) in a `style`, or a `Quaternion`, which has its own.

        A norm more than 1e-3 from 1 needs `normalize=True`.
        """
        if not isinstance(components, Quaternion):
            wxyz = checks.unit_quaternions(components, checked_style(style), normalize=normalize)
            return cls._of(wxyz, *checked_tags(from_frame, to_frame))
        if style is not None and checked_style(style) != components.style:
            raise StyleError(
                keyword("style", style)
                + f" contradicts the Quaternion's own {components.style!r}. Leave style out."
            )
        wxyz = checks.unit_quaternions(components.components, components.style, normalize=normalize)
        rotation = cls._of(wxyz, components.from_frame, components.to_frame)
        if from_frame is None and to_frame is None:
            return rotation
        tagged = rotation.with_frames(from_frame, to_frame)
        if rotation.from_frame is not None:
            frames.require_same_frames(rotation, tagged, "reconcile")
        return tagged

    @classmethod
    def from_euler(
        cls,
        axes: Axes,
        angles: ArrayLike,
        *,
        degrees: bool = False,
        extrinsic: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Rotation:
        """Take angles of shape (..., 3) in the order applied, as `EulerSequence` does."""
        tags = checked_tags(from_frame, to_frame)
        given = as_finite(angles, (3,), "Euler angles", NotARotationError)
        radians = np.radians(given) if degrees else given
        return cls._of(quaternions_of_angles(axis_sequence(axes), radians, extrinsic), *tags)

    @classmethod
    def from_scipy(cls, r: Any, *, from_frame: Tag = None, to_frame: Tag = None) -> Rotation:
        """Take a SciPy `Rotation` whose `as_matrix()` takes FROM components to TO components.

        If it holds the body's orientation (body to reference), pass `r.inv()` for an attitude.
        """
        if not isinstance(r, _scipy_class()):
            raise TypeError(
                f"r must be a scipy.spatial.transform.Rotation; got {type(r).__name__}."
            )
        wxyz = checks.unit_quaternions(r.as_quat(), "spice_xyzw", normalize=False)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    def as_matrix(self) -> Floats:
        """Return matrices of shape (..., 3, 3) with v_TO = M v_FROM."""
        flat = run(matrices.from_quaternion, self._wxyz, width=9)
        return flat.reshape(3, 3) if flat.ndim == 1 else flat.reshape(*self.shape, 3, 3)

    def as_scipy(self) -> Any:
        """Return the SciPy `Rotation` with the same matrix, FROM to TO. The tags are lost."""
        return _scipy_class().from_quat(restyled(self._wxyz, "spice", "spice_xyzw"))

    def as_rotation(self) -> Rotation:
        """Return this rotation, so that all three forms can be treated alike."""
        return self

    def as_quaternion(self, style: str) -> Quaternion:
        """Return the unit `Quaternion` in a style, with its scalar >= 0 and these tags."""
        style = checked_style(style)
        return Quaternion._unchecked(
            components=run(
                lambda q: restyle("spice", style, quaternions.positive(q)), self._wxyz, width=4
            ),
            style=style,
            from_frame=self.from_frame,
            to_frame=self.to_frame,
        )

    def as_euler(self, axes: Axes, *, extrinsic: bool = False) -> EulerSequence:
        """Return the `EulerSequence` about `axes`, in radians, in the ranges of SPICE's m2eul.

        The outer angles are in (-pi, pi]. The middle one is in [0, pi] if the outer axes are the
        same, else in [-pi/2, pi/2]. In gimbal lock the last angle is 0.
        """
        return euler_of(self._wxyz, axes, bool(extrinsic), self)

    # One turn. Its axis has the same components in FROM and TO, so these name no frame.

    @classmethod
    def from_axis_angle(
        cls,
        axis: ArrayLike | Vector,
        angle: ArrayLike,
        sense: str = "frame",
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Turn right-handedly by `angle` about `axis`, of shape (..., 3) and any length but 0.

        With `sense="frame"`, TO is FROM turned so. With `sense="vector"`, M v is v turned so, as
        in SPICE's axisar; that is the inverse. Axes and angles broadcast.
        """
        tags = checked_tags(from_frame, to_frame)
        wxyz = parameters.from_axis_angle(components_of_axis(axis, tags), angle, sense, degrees)
        return cls._of(wxyz, *tags)

    def as_axis_angle(
        self, sense: str = "frame", *, degrees: bool = False
    ) -> tuple[Floats, Floats]:
        """Return unit axes (..., 3) and angles in [0, pi] by which the frame, or a vector, turns.

        With no turn the axis is +X.
        """
        return parameters.to_axis_angle(self._wxyz, sense, degrees)

    @classmethod
    def from_rotation_vector(
        cls,
        v: ArrayLike | Vector,
        sense: str = "frame",
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Turn about v, of shape (..., 3), by its length. `sense` is as in `from_axis_angle`."""
        tags = checked_tags(from_frame, to_frame)
        wxyz = parameters.from_rotation_vector(components_of_axis(v, tags), sense, degrees)
        return cls._of(wxyz, *tags)

    def as_rotation_vector(self, sense: str = "frame", *, degrees: bool = False) -> Floats:
        """Return axis times angle, shape (..., 3), for the turn of `as_axis_angle`."""
        return parameters.to_rotation_vector(self._wxyz, sense, degrees)

    @classmethod
    def from_gibbs(cls, g: ArrayLike, *, from_frame: Tag = None, to_frame: Tag = None) -> Self:
        """Take Gibbs vectors (..., 3): tan(angle / 2) times the axis of the frame's turn."""
        return cls._of(parameters.from_gibbs(g), *checked_tags(from_frame, to_frame))

    def as_gibbs(self) -> Floats:
        """Return the Gibbs vectors (..., 3) of the frame's turn. A half turn has none."""
        return parameters.to_gibbs(self._wxyz)

    @classmethod
    def from_mrp(
        cls, p: ArrayLike, scale: float = 1, *, from_frame: Tag = None, to_frame: Tag = None
    ) -> Self:
        """Take modified Rodrigues parameters (..., 3), of the near or the shadow set.

        They are `scale` tan(angle / 4) times the axis about which the frame turns. With
        `scale=4`, small ones approach the rotation vector.
        """
        return cls._of(parameters.from_mrp(p, scale), *checked_tags(from_frame, to_frame))

    def as_mrp(self, scale: float = 1, shadow: bool = False) -> Floats:
        """Return the modified Rodrigues parameters p (..., 3) of the frame's turn, |p| <= scale.

        With `shadow=True`, return the other set, -scale^2 p / |p|^2. A turn of zero has none.
        """
        return parameters.to_mrp(self._wxyz, scale, shadow)

    def magnitude(self, *, degrees: bool = False) -> Floats:
        """Return the angle, in [0, pi], of the turn from FROM to TO, in the batch's shape."""
        return arguments.in_unit(run(turns.to_angle, self._wxyz, width=1)[..., 0], degrees)

    # Pointing. The angles broadcast on the way in, and have the batch's shape on the way out.

    @classmethod
    def from_ra_dec_roll(
        cls,
        ra: ArrayLike,
        dec: ArrayLike,
        roll: ArrayLike,
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Point TO's +X at (ra, dec) in FROM and roll about it: M = [roll]1 [-dec]2 [ra]3."""
        wxyz = parameters.RA_DEC_ROLL.quaternions(ra, dec, roll, degrees=degrees)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    def as_ra_dec_roll(self, *, degrees: bool = False) -> Angles:
        """Return where TO's +X points in FROM, and the roll about it.

        RA and roll are in [0, 2 pi), Dec in [-pi/2, pi/2]. At a pole, RA takes the whole turn
        and roll is 0.
        """
        return parameters.RA_DEC_ROLL.angles(self._wxyz, degrees)

    @classmethod
    def from_ra_dec_twist(
        cls,
        ra: ArrayLike,
        dec: ArrayLike,
        twist: ArrayLike,
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Point TO's +Z at (ra, dec) in FROM and twist: M = [twist]3 [pi/2 - dec]2 [ra]3."""
        wxyz = parameters.RA_DEC_TWIST.quaternions(ra, dec, twist, degrees=degrees)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    def as_ra_dec_twist(self, *, degrees: bool = False) -> Angles:
        """Return where TO's +Z points in FROM, and the twist about it.

        RA and twist are in [0, 2 pi), Dec in [-pi/2, pi/2]. At a pole, RA takes the whole turn
        and twist is 0.
        """
        return parameters.RA_DEC_TWIST.angles(self._wxyz, degrees)

    @classmethod
    def from_clock_cone_twist(
        cls,
        clock: ArrayLike,
        cone: ArrayLike,
        twist: ArrayLike,
        *,
        degrees: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Point TO's +Z `cone` away from FROM's +Z and twist: M = [twist]3 [cone]2 [clock]3."""
        wxyz = parameters.CLOCK_CONE_TWIST.quaternions(clock, cone, twist, degrees=degrees)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    def as_clock_cone_twist(self, *, degrees: bool = False) -> Angles:
        """Return where TO's +Z points in FROM, and the twist about it.

        Clock and twist are in [0, 2 pi), cone in [0, pi]. At a pole, clock takes the whole turn
        and twist is 0.
        """
        return parameters.CLOCK_CONE_TWIST.angles(self._wxyz, degrees)

    @classmethod
    def from_davenport(
        cls,
        axes: ArrayLike,
        angles: ArrayLike,
        *,
        degrees: bool = False,
        extrinsic: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Turn the frame by `angles`, of shape (..., 3), about the three rows of `axes` in order.

        Each row holds components in the frame that the last turn left, or in FROM with
        `extrinsic=True`. The middle row must be perpendicular to both others.
        """
        wxyz = parameters.from_davenport(axes, angles, degrees, extrinsic)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    def as_davenport(
        self, axes: ArrayLike, *, degrees: bool = False, extrinsic: bool = False
    ) -> Floats:
        """Return the angles (..., 3) by which the frame turns about `axes`, as `from_davenport`.

        The outer angles are in (-pi, pi]. The middle one is in the half circle that contains 0
        and ends in gimbal lock on both sides. In gimbal lock the last angle is 0.
        """
        return parameters.to_davenport(self._wxyz, axes, degrees, extrinsic)

    # Rates and state transformations.

    def derivative(self, angular_velocity: ArrayLike, *, frame: str) -> Floats:
        """Return dM/dt, of shape (..., 3, 3), per second.

        `angular_velocity` is that of TO relative to FROM, shape (..., 3), in rad/s. `frame` names
        the frame of its components: one of the tags, "from" or "to".
        """
        return parameters.matrix_rate(self._wxyz, angular_velocity, frames.side_of(self, frame))

    def angular_velocity(
        self, derivative: ArrayLike, *, frame: str, normalize: bool = False
    ) -> Floats:
        """Return the angular velocity of TO relative to FROM, shape (..., 3), in rad/s.

        `derivative` is dM/dt, of shape (..., 3, 3), per second. `frame` names the frame of the
        result's components. If more than 1e-3 of dM/dt is no turning of M, the best fit is
        returned only with `normalize=True`.
        """
        side = frames.side_of(self, frame)
        return parameters.angular_velocity(self._wxyz, derivative, side, normalize)

    def as_state_transform(self, angular_velocity: ArrayLike, *, frame: str) -> Floats:
        """Return [[M, 0], [dM/dt, M]], of shape (..., 6, 6), as SPICE's rav2xf does.

        It takes position and velocity from FROM to TO. The arguments are those of `derivative`.
        """
        derivative = self.derivative(angular_velocity, frame=frame)
        return parameters.to_state_transform(self.as_matrix(), derivative)

    @classmethod
    def from_state_transform(
        cls,
        transform: ArrayLike,
        *,
        frame: str,
        normalize: bool = False,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> tuple[Self, Floats]:
        """Split (..., 6, 6) state transformations, FROM to TO, as SPICE's xf2rav does.

        Returns the rotation and the angular velocity of TO relative to FROM, in rad/s, with
        components in `frame`: one of the tags, "from" or "to".
        """
        matrix, derivative = parameters.split_state_transform(transform)
        rotation = cls.from_matrix(
            matrix, normalize=normalize, from_frame=from_frame, to_frame=to_frame
        )
        return rotation, rotation.angular_velocity(derivative, frame=frame, normalize=normalize)

    # Directions that are known in both frames.

    @classmethod
    def from_two_vectors(
        cls,
        primary: Directions,
        primary_axis: Directions,
        secondary: Directions,
        secondary_axis: Directions,
        *,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Put one axis of TO along `primary`, and another as near to `secondary` as it can be.

        `primary` and `secondary` are FROM components, of shape (..., 3). Each axis is a name such
        as "+Z" or "-X" (SPICE's twovec), or TO components of shape (..., 3) (the TRIAD method).
        All four broadcast.
        """
        wxyz, tags = observations.triad(
            primary, primary_axis, secondary, secondary_axis, from_frame, to_frame
        )
        return cls._of(wxyz, *tags)

    @classmethod
    def from_vectors(
        cls,
        in_from: Pairs,
        in_to: Pairs,
        weights: ArrayLike | None = None,
        *,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> Self:
        """Return the rotation that best takes FROM directions to TO directions (Wahba's problem).

        Both have shape (n, 3), or (..., n, 3) for a batch of fits, and `weights` (..., n). A
        vector's length is no weight. One pair, which may have shape (3,), gives the shortest turn.
        """
        pairs, tags = observations.checked_pairs(in_from, in_to, weights, from_frame, to_frame)
        return cls._of(observations.wahba(*pairs), *tags)

    @classmethod
    def fit_vectors(
        cls,
        in_from: Pairs,
        in_to: Pairs,
        weights: ArrayLike | None = None,
        *,
        from_frame: Tag = None,
        to_frame: Tag = None,
    ) -> VectorFit:
        """Do as `from_vectors`, and return the rotation with its residuals and covariance."""
        pairs, tags = observations.checked_pairs(in_from, in_to, weights, from_frame, to_frame)
        return observations.fit_of(cls._of(observations.wahba(*pairs), *tags), *pairs)

    # Batches. Whatever takes several rotations needs them to run between the same frames.

    @classmethod
    def random(
        cls, n: Count = None, rng: Seed = None, *, from_frame: Tag = None, to_frame: Tag = None
    ) -> Self:
        """Draw evenly from all rotations: one, n, or a batch of shape n.

        `rng` is a seed or a NumPy `Generator`.
        """
        wxyz = run(quaternions.unit, arguments.normal_samples(n, 4, rng), width=4, planar=True)
        return cls._of(wxyz, *checked_tags(from_frame, to_frame))

    @classmethod
    def concatenate(cls, rotations: Iterable[RotationForm], axis: int = 0) -> Self:
        """Join batches end to end along a batch axis. A single rotation is a batch of one."""
        parts, tags = common_quaternions(rotations, "concatenate")
        return cls._of(batches.concatenate(parts, axis), *tags)

    @classmethod
    def stack(cls, rotations: Iterable[RotationForm], axis: int = 0) -> Self:
        """Join single rotations, or batches of one shape, along a new batch axis."""
        parts, tags = common_quaternions(rotations, "stack")
        return cls._of(batches.stack(parts, axis), *tags)

    def reshape(self, *shape: int | tuple[int, ...]) -> Self:
        """Return the same rotations in another batch shape, as NumPy's `reshape` would."""
        return self._of(batches.reshape(self._wxyz, shape), self.from_frame, self.to_frame)

    def mean(self, weights: ArrayLike | None = None, *, axis: int | None = None) -> Self:
        """Return the rotation whose matrix is nearest to these, in weighted least squares.

        The mean is over the whole batch, or along one `axis`. `weights` are not negative, and
        have the batch's shape or one number for each place along `axis`.
        """
        return self._of(batches.mean(self._wxyz, weights, axis), self.from_frame, self.to_frame)

    def slerp(self, other: RotationForm, fraction: ArrayLike) -> Self:
        """Go a fraction of the way along the shortest turn to `other`, at a constant rate.

        0 gives this rotation and 1 the other; beyond them the turn carries on. The two batches
        and `fraction` broadcast.
        """
        frames.require_same_frames(self, checked_form(other, "other"), "interpolate between")
        wxyz = batches.slerp(self._wxyz, other.as_rotation()._wxyz, fraction)
        return self._of(wxyz, self.from_frame, self.to_frame)

    # Algebra.

    def inverse(self) -> Rotation:
        """Return the rotation the other way round, FROM and TO swapped."""
        wxyz = run(quaternions.conjugate, self._wxyz, width=4, planar=True)
        return self._of(wxyz, self.to_frame, self.from_frame)

    @overload
    def __matmul__(self, other: RotationForm) -> Rotation: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Floats: ...
    def __matmul__(self, other: RotationForm | Vector | ArrayLike) -> Rotation | Vector | Floats:
        if isinstance(other, RotationForm):
            if self.from_frame != other.to_frame:
                frames.require_meeting(self, other)
            first = other.as_rotation()._wxyz
            wxyz = run(quaternions.compose, self._wxyz, first, width=4, planar=True)
            return self._of(wxyz, other.from_frame, self.to_frame)
        if isinstance(other, Vector):
            require_in_from_frame(self, other)
            return Vector._unchecked(xyz=self @ other.xyz, frame=self.to_frame)
        if isinstance(other, Immutable):
            return NotImplemented
        return run(quaternions.rotate, self._wxyz, as_floats(other, (3,), "vectors"), width=3)

    def __pow__(self, exponent: ArrayLike) -> Self:
        """Multiply the angle of the shortest turn. Exponents broadcast with the batch."""
        frames.require_one_frame(self)
        return self._of(parameters.power(self._wxyz, exponent), self.from_frame, self.to_frame)

    def __getitem__(self, index: Any) -> Rotation:
        return self._of(index_batch(self._wxyz, index), self.from_frame, self.to_frame)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rotation):
            return NotImplemented
        if self.shape != other.shape or not frames.same_frames(self, other):
            return False
        p, q = self._wxyz, other._wxyz
        return bool(((p == q).all(axis=-1) | (p == -q).all(axis=-1)).all())

    def __hash__(self) -> int:
        return self._hash_with_frames(*np.abs(self._wxyz.flat[:4]))

    def __repr__(self) -> str:
        numbers = array_repr(self.as_quaternion("spice").components)
        return f"Rotation.from_quaternion({numbers}, style='spice'{frames.tags_repr(self)})"


RotationForm._rotation_class = Rotation
_set_wxyz, _set_from_frame, _set_to_frame = (
    getattr(Rotation, field.name).__set__ for field in attrs.fields(Rotation)
)

wrap_rotation = Rotation._of
"""Wrap, with no copy and no check, unit SPICE quaternions that nobody else writes to."""


def _scipy_class() -> Any:
    return require("scipy.spatial.transform", "converting to or from SciPy's Rotation").Rotation
