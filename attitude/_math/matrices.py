"""Rotation matrices, as nine components row by row, to and from SPICE quaternions."""

import numpy as np

from attitude._math import quaternions, vectors
from attitude._math.blocks import Components, Floats, Number, anywhere, compilable, maximum, where

_EXACT_ENOUGH = 1e-14
"""A matrix this close to orthonormal gains nothing from being replaced by the nearest rotation."""


@compilable
def from_quaternion(q: Components) -> Components:
    w, x, y, z = q
    scale = 2.0 / quaternions.dot(q, q)
    sx, sy, sz = scale * x, scale * y, scale * z
    xx, yy, zz = sx * x, sy * y, sz * z
    xy, xz, yz = sx * y, sx * z, sy * z
    wx, wy, wz = sx * w, sy * w, sz * w
    return (
        *(1.0 - (yy + zz), xy - wz, xz + wy),
        *(xy + wz, 1.0 - (xx + zz), yz - wx),
        *(xz - wy, yz + wx, 1.0 - (xx + yy)),
    )


def to_quaternion(m: Components, defect: Number = 0.0) -> Components:
    """Pivot on the largest component, so that no rotation loses accuracy.

    Given the small `defect` of a rounded matrix, find the quaternion of the nearest rotation.
    """
    m00, m01, m02, m10, m11, m12, m20, m21, m22 = m
    # Each name is four times the product of the two components that it spells.
    ww, xx = (1.0 + m00) + (m11 + m22), (1.0 + m00) - (m11 + m22)
    yy, zz = (1.0 - m00) + (m11 - m22), (1.0 - m00) - (m11 - m22)
    wx, wy, wz = m21 - m12, m02 - m20, m10 - m01
    xy, xz, yz = m01 + m10, m02 + m20, m12 + m21
    # Weights of 0 and 1 pick the row: on random data that is faster than branching.
    upper = 1.0 * (maximum(ww, xx) >= maximum(yy, zz))
    use_w = upper * (ww >= xx)
    use_x = upper - use_w
    use_y = (1.0 - upper) * (yy >= zz)
    use_z = (1.0 - upper) - use_y
    pick = use_w, use_x, use_y, use_z
    rows = (ww, wx, wy, wz), (wx, xx, xy, xz), (wy, xy, yy, yz), (wz, xz, yz, zz)
    q = [quaternions.dot(pick, row) for row in rows]
    # The nearest rotation is the leading eigenvector of `rows`. The other eigenvalues are smaller
    # by a factor of about `defect`, so each product with `rows` shrinks the error by that much.
    error = defect * (defect > _EXACT_ENOUGH)
    while anywhere(rough := error > 1e-16):
        better = [quaternions.dot(q, row) for row in rows]
        q = [where(rough, new, old) for new, old in zip(better, q, strict=True)]
        error = error * defect
    return quaternions.normalized(q)


@compilable
def defects(m: Components) -> Components:
    """The largest element of M Mt - I in size, and the determinant."""
    a, b, c = m[0:3], m[3:6], m[6:9]
    worst = abs(vectors.dot(a, a) - 1.0)
    for u, v, ideal in ((b, b, 1.0), (c, c, 1.0), (a, b, 0.0), (a, c, 0.0), (b, c, 0.0)):
        worst = maximum(worst, abs(vectors.dot(u, v) - ideal))
    return worst, vectors.dot(a, vectors.cross(b, c))


def nearest_rotation(matrices: Floats) -> Floats:
    """The rotations nearest to (..., 3, 3) matrices of positive determinant."""
    left, _, right = np.linalg.svd(matrices)
    nearest: Floats = left @ right
    return nearest
