"""Attitude from directions that are known in both frames: TRIAD and Wahba's problem.

Only a vector's direction counts. A tagged `Vector` supplies its frame, or must match it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math import fitting, quaternions, vectors
from attitude._math.blocks import Floats, broadcast_shape, run
from attitude._values import Immutable, fault
from attitude.errors import AttitudeError, FrameError, NotARotationError
from attitude.geometry import arguments, frames
from attitude.geometry.axes import signed_axis
from attitude.geometry.frames import Tag, Tags, checked_tags
from attitude.geometry.vector import Vector

if TYPE_CHECKING:
    from attitude.geometry.rotation import Rotation

Directions: TypeAlias = "ArrayLike | Vector"
Pairs: TypeAlias = "Directions | Sequence[Vector]"


@attrs.frozen(init=False, eq=False, getstate_setstate=False)
class VectorFit(Immutable):
    """What `Rotation.fit_vectors` found.

    `residuals`, of shape (..., n), are the angles in radians between each direction seen in TO and
    the one that `rotation` predicts.
    """

    rotation: Rotation
    residuals: Floats
    _fitted: Floats = attrs.field(repr=False)
    _weights: Floats = attrs.field(repr=False)

    def __init__(self) -> None:
        raise TypeError("a VectorFit comes from Rotation.fit_vectors(in_from, in_to, weights).")

    def covariance(self, *, frame: str) -> Floats:
        """Return the covariance (..., 3, 3), in rad^2, of the small turn by which the fit is off.

        It holds if each weight is 1 / sigma^2, with sigma a direction's error in radians along each
        of the two axes across it. `frame` names the frame of the turn's components: one of the
        tags, "from" or "to".
        """
        fitted = self._fitted
        if frames.side_of(self.rotation, frame) == "from":
            fitted = ~self.rotation[..., None] @ fitted
        if fitted.shape[-2] == 1:
            raise AttitudeError(
                "one pair of vectors leaves the turn about them unknown, so it has no covariance. "
                "Give a second pair."
            )
        return np.linalg.inv(fitting.information(fitted, fitted, self._weights)).astype(np.float64)


def triad(
    primary: Directions,
    primary_axis: Directions,
    secondary: Directions,
    secondary_axis: Directions,
    from_frame: Tag,
    to_frame: Tag,
) -> tuple[Floats, Tags]:
    """Return the unit SPICE quaternions that hold the primary pair exact, and their tags."""
    in_from = {"primary": primary, "secondary": secondary}
    in_to = {"primary_axis": _axis(primary_axis), "secondary_axis": _axis(secondary_axis)}
    tags = _tags(in_from, in_to, from_frame, to_frame)
    return run(
        quaternions.difference, _triad_frame(in_to), _triad_frame(in_from), width=4, planar=True
    ), tags


def checked_pairs(
    in_from: Pairs, in_to: Pairs, weights: ArrayLike | None, from_frame: Tag, to_frame: Tag
) -> tuple[tuple[Floats, Floats, Floats], Tags]:
    """Return unit vectors (..., n, 3) in each frame and weights (..., n); then the tags."""
    ours, theirs = _stacked(in_from), _stacked(in_to)
    tags = _tags({"in_from": ours}, {"in_to": theirs}, from_frame, to_frame)
    known, seen = np.atleast_2d(_units(ours, "in_from"), _units(theirs, "in_to"))
    if known.shape[-2] != seen.shape[-2] or not known.shape[-2]:
        raise AttitudeError(
            "in_from and in_to must hold the same number of vectors, at least one; got "
            f"{known.shape[-2]} and {seen.shape[-2]}."
        )
    shape = broadcast_shape(known.shape[:-1], seen.shape[:-1])
    known, seen = (np.broadcast_to(side, (*shape, 3)) for side in (known, seen))
    return (known, seen, arguments.checked_weights(weights, shape, "pair of vectors")), tags


def wahba(known: Floats, seen: Floats, weights: Floats) -> Floats:
    """Return the unit SPICE quaternions that best take `known` directions to `seen` ones."""
    relative = arguments.relative_weights(weights)
    if known.shape[-2] == 1:
        return run(fitting.shortest_turn, known[..., 0, :], seen[..., 0, :], width=4, planar=True)
    wxyz, undetermined = fitting.best_fit(known, seen, relative)
    if undetermined.any():
        reason = (
            "no single rotation fits best: the vectors that carry weight are parallel, or "
            "contradict each other. Add a pair in another direction. To hold one pair exact, use "
            "from_two_vectors; for the shortest turn, give one pair alone."
        )
        raise fault(NotARotationError, undetermined, reason)
    return wxyz


def fit_of(rotation: Rotation, known: Floats, seen: Floats, weights: Floats) -> VectorFit:
    fitted = rotation[..., None] @ known
    residuals = run(vectors.angle_between, fitted, seen, width=1)[..., 0]
    return VectorFit._unchecked(
        rotation=rotation, residuals=residuals, _fitted=fitted, _weights=weights.copy()
    )


def _axis(axis: Directions) -> Directions:
    if not isinstance(axis, str | int | np.integer):
        return axis
    number, sign = signed_axis(str(axis))
    return [sign * (number == n) for n in (1, 2, 3)]


def _units(given: Directions, name: str) -> Floats:
    xyz = given.xyz if isinstance(given, Vector) else given
    return arguments.directions(xyz, name, NotARotationError)


def _tags(
    in_from: dict[str, Directions], in_to: dict[str, Directions], from_frame: Tag, to_frame: Tag
) -> Tags:
    return checked_tags(_frame(in_from, from_frame, "from"), _frame(in_to, to_frame, "to"))


def _frame(named: dict[str, Directions], frame: Tag, side: str) -> Tag:
    """Return the one frame that the argument and any tagged vectors give for a side."""
    source = f"{side}_frame"
    for name, given in named.items():
        if not isinstance(given, Vector) or given.frame is None:
            continue
        if frame is None:
            frame, source = given.frame, f"that of {name}"
        elif not frames.same_frame(frames.checked_tag(frame, source), given.frame):
            raise FrameError(
                f"{name} must be in the {side.upper()} frame; it is in {given.frame!r}, but "
                f"{source} is {frame!r}."
            )
    return frame


def _triad_frame(named: dict[str, Directions]) -> Floats:
    pair = [_units(given, name) for name, given in named.items()]
    sine = run(lambda a, b: (vectors.norm(vectors.cross(a, b)),), *pair, width=1)[..., 0]
    if (parallel := sine < fitting.PARALLEL).any():
        reason = (
            f"{' and '.join(named)} are parallel or opposite, which leaves the turn about them "
            "open. Choose a secondary that points elsewhere."
        )
        raise fault(NotARotationError, parallel, reason)
    return run(fitting.triad, *pair, width=4, planar=True)


def _stacked(given: Any) -> Any:
    listed = isinstance(given, list | tuple) and given and isinstance(given[0], Vector)
    return Vector.stack(given) if listed else given
