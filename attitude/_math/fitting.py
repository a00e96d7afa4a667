"""The rotation that takes given directions to others, and the mean of rotations."""

import numpy as np

from attitude._math import matrices, quaternions, vectors
from attitude._math.blocks import Components, Floats, Mask, run, where

PARALLEL = 1e-12
"""Directions closer than this, in radians, span no plane that their digits could fix."""

_UNDETERMINED = 1e-14
"""A best fit that stands out from its rivals by less than this fraction is rounding noise."""


def triad(primary: Components, secondary: Components) -> Components:
    """The quaternion that takes a unit vector to +X, and a second one into the +Y half plane."""
    # Crossing twice keeps the axes square when the two vectors are nearly parallel.
    y = vectors.unit(vectors.cross(vectors.cross(primary, secondary), primary))
    return matrices.to_quaternion((*primary, *y, *vectors.cross(primary, y)))


def shortest_turn(a: Components, b: Components) -> Components:
    """The quaternion of the smallest rotation with M a = b, for unit vectors."""
    near = [v - u for u, v in zip(a, b, strict=True)]
    far = [v + u for u, v in zip(a, b, strict=True)]
    cosine, sine = 0.5 * vectors.norm(far), 0.5 * vectors.norm(near)
    # Both give a x b; the shorter is an exact difference, so it keeps the digits.
    shorter = [where(sine < cosine, u, v) for u, v in zip(near, far, strict=True)]
    size, axis = vectors.length_and_direction(vectors.cross(a, shorter))
    # For opposite vectors any axis perpendicular to them serves.
    x, y, z = a
    use_xy = abs(x) > abs(z)
    spare = where(use_xy, -y, 0.0), where(use_xy, x, -z), where(use_xy, 0.0, y)
    axis = [where(size < 1e-16 * sine, u, v) for u, v in zip(spare, axis, strict=True)]
    axis = vectors.unit(vectors.cross(vectors.cross(a, axis), a))
    return quaternions.unit((cosine, *vectors.scaled(axis, sine)))


def best_fit(a: Floats, b: Floats, weights: Floats) -> tuple[Floats, Mask]:
    """Solve Wahba's problem for unit vectors (..., n, 3) and weights (..., n) of at most 1.

    Returns the quaternions with M a nearest to b, and where no single one is best.
    """
    left, sizes, right = np.linalg.svd(_weighted_outer(b, a, weights))
    handedness = np.sign(np.linalg.det(left @ right))
    left[..., 2] *= handedness[..., None]
    margin = sizes[..., 1] + handedness * sizes[..., 2]
    undetermined = margin <= _UNDETERMINED * weights.sum(axis=-1)
    wxyz = run(matrices.to_quaternion, (left @ right).reshape(*margin.shape, 9), width=4)
    if not undetermined.any():
        # The decomposition squares the condition of close or unevenly weighted directions.
        # Each Newton step on the residuals wins back at least a digit or two; most cases need one.
        for _ in range(8):
            step = _newton_step(wxyz, a, b, weights)
            wxyz = run(_followed_by_turn, wxyz, step, width=4)
            if not (abs(step) > 1e-13).any():
                break
    return wxyz, undetermined


def _newton_step(wxyz: Floats, a: Floats, b: Floats, weights: Floats) -> Floats:
    fitted = run(quaternions.rotate, wxyz[..., None, :], a, width=3)
    torque = np.einsum("...n,...ni->...i", weights, run(vectors.cross, b, fitted - b, width=3))
    step: Floats = np.linalg.solve(information(fitted, b, weights), torque[..., None])[..., 0]
    return step


def _followed_by_turn(q: Components, turn_in_to: Components) -> Components:
    return quaternions.compose(quaternions.from_rotation_vector(turn_in_to), q)


def information(fitted: Floats, seen: Floats, weights: Floats) -> Floats:
    """The curvature of Wahba's loss against a small turn, in the frame of the unit vectors."""
    profile = _weighted_outer(fitted, seen, weights)
    trace = np.einsum("...ii->...", profile)[..., None, None]
    curvature: Floats = trace * np.eye(3) - 0.5 * (profile + profile.swapaxes(-1, -2))
    return curvature


def mean(wxyz: Floats, weights: Floats) -> tuple[Floats, Mask]:
    """The quaternions whose matrices are nearest, in least squares, to those of (..., n, 4).

    Also returns where no single one is nearest.
    """
    scatter = _weighted_outer(wxyz, wxyz, weights)
    sizes, directions = np.linalg.eigh(scatter)
    # One more product restores the digits of small components.
    best = (scatter @ directions[..., 3:])[..., 0] / sizes[..., 3:]
    undetermined = sizes[..., 3] - sizes[..., 2] <= _UNDETERMINED * sizes[..., 3]
    return run(quaternions.unit, best, width=4, planar=True), undetermined


def _weighted_outer(a: Floats, b: Floats, weights: Floats) -> Floats:
    total: Floats = (a * weights[..., None]).swapaxes(-1, -2) @ b
    return total
