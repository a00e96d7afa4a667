"""From a caller's quaternions or matrices to unit quaternions, or to an error that says why not."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from attitude._math import matrices, quaternions
from attitude._math.blocks import Components, Floats, Mask, all_within, anywhere, run, where
from attitude._values import as_finite, as_floats, fault, first_true
from attitude.advice import keyword
from attitude.errors import NotARotationError
from attitude.geometry.styles import checked_style, restyle

ROUNDING = 1e-3
"""Norms and orthonormality this close to ideal count as rounding, which is removed."""
_SINGULAR = 1e-14
"""A determinant that rounding alone can leave, once the largest element is scaled to 1."""


def unit_quaternions(
    components: ArrayLike, style: str, *, normalize: bool, advice: str = ""
) -> Floats:
    """Return fresh unit SPICE quaternions for (..., 4) components in a style.

    `advice` replaces the usual one for a norm far from 1, where that could not be followed.
    """
    formula = partial(_unit_or_nan, checked_style(style))
    given = as_floats(components, (4,), "a quaternion", NotARotationError)
    with np.errstate(all="ignore"):
        wxyz = run(formula, given, width=4, planar=True)
    if anywhere(off := np.isnan(wxyz[..., 0])):
        _require_scalable(given, off, normalize, advice)
        # Dividing by the largest component first keeps the squares within range.
        scaled = given[off] / np.abs(given[off]).max(axis=-1, keepdims=True)
        wxyz[off] = run(lambda q: formula(quaternions.normalized(q)), scaled, width=4)
    return wxyz


def quaternions_of_matrices(matrix: ArrayLike, *, normalize: bool) -> Floats:
    """Return unit SPICE quaternions of the rotations nearest to (..., 3, 3) matrices."""
    given = as_floats(matrix, (3, 3), "a rotation matrix", NotARotationError)
    with np.errstate(all="ignore"):
        wxyz = run(_quaternion_or_nan, given.reshape(*given.shape[:-2], 9), width=4, planar=True)
    if anywhere(off := np.isnan(wxyz[..., 0])):
        _require_near_rotations(given, off, normalize)
        nearest = matrices.nearest_rotation(given[off])
        wxyz[off] = run(matrices.to_quaternion, nearest.reshape(-1, 9), width=4)
    return wxyz


# These two check and convert in one pass. NaN marks what is off by more than rounding.


def _unit_or_nan(style: str, given: Components) -> Components:
    q = restyle(style, "spice", given)
    squared = quaternions.dot(q, q)
    low, high = (1 - ROUNDING) ** 2, (1 + ROUNDING) ** 2
    if all_within(squared, low, high):
        return quaternions.unit(q, squared)
    near = (squared >= low) & (squared <= high)
    return quaternions.unit((where(near, q[0], math.nan), *q[1:]))


def _quaternion_or_nan(m: Components) -> Components:
    defect, determinant = matrices.defects(m)
    near = (defect <= ROUNDING) & (determinant > 0)
    w, *vector = matrices.to_quaternion(m, where(near, defect, 0.0))
    return where(near, w, math.nan), *vector


def _require_scalable(given: Floats, off: Mask, normalize: bool, advice: str) -> None:
    as_finite(given, (4,), "a quaternion", NotARotationError)
    if (zero := ~given.any(axis=-1)).any():
        reason = "a quaternion of zeros is no rotation. If it is a fill value, leave it out."
        raise fault(NotARotationError, zero, reason)
    if not normalize:
        reason = (
            f"a rotation's quaternion has norm 1 within {ROUNDING}; got "
            f"{math.hypot(*given[first_true(off)]):.6g}."
        )
        advice = advice or _advice(off, "If it only needs scaling")
        raise fault(NotARotationError, off, reason + advice)


def _require_near_rotations(given: Floats, off: Mask, normalize: bool) -> None:
    as_finite(given, (3, 3), "a rotation matrix", NotARotationError)
    largest = np.abs(given).max(axis=(-2, -1), keepdims=True)
    determinant = np.linalg.det(given / np.where(largest > 0, largest, 1.0))
    if (flat := abs(determinant) < _SINGULAR).any():
        reason = "a singular matrix is no rotation. If it is a fill value, leave it out."
        raise fault(NotARotationError, flat, reason)
    if (mirrored := determinant < 0).any():
        reason = (
            "a rotation matrix has determinant +1; this one is a reflection. Look for two "
            "swapped axes or one with the wrong sign."
        )
        raise fault(NotARotationError, mirrored, reason)
    if not normalize:
        defect, _ = matrices.defects(given[first_true(off)].ravel().tolist())
        reason = (
            f"a rotation matrix is orthonormal within {ROUNDING}; this one is off by {defect:.3g}."
        )
        raise fault(NotARotationError, off, reason + _advice(off, "For the nearest rotation"))


def _advice(off: Mask, purpose: str) -> str:
    """Scaling makes a rotation of a damaged value too, but a wrong one."""
    if 2 * np.count_nonzero(off) < np.size(off):
        return " Most of the others are sound, so it is damaged. Leave it out."
    return f" {purpose}, pass " + keyword("normalize", True) + "."
