"""Vector algebra on components (x, y, z)."""

import numpy as np

from attitude._math.blocks import Components, Number, all_within, sqrt, where


def dot(a: Components, b: Components) -> Number:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Components, b: Components) -> Components:
    ax, ay, az = a
    bx, by, bz = b
    return ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx


def scaled(a: Components, factor: Number) -> Components:
    x, y, z = a
    return x * factor, y * factor, z * factor


def between(a: Components, b: Components, fraction: Number) -> Components:
    """The point a fraction of the way from a to b."""
    return [u + fraction * (v - u) for u, v in zip(a, b, strict=True)]


def norm(a: Components) -> Number:
    """The length, also where its square is out of range."""
    with np.errstate(over="ignore", under="ignore"):
        length = sqrt(dot(a, a))
    if all_within(length, 1e-140, 1e140):
        return length
    extreme = (length < 1e-140) | (length > 1e140)
    return where(extreme, np.hypot(np.hypot(a[0], a[1]), a[2]), length)


def length_and_direction(a: Components) -> tuple[Number, Components]:
    """The length and the unit vector, which is +X for the zero vector."""
    length = norm(a)
    zero = length == 0
    divisor = length + zero
    return length, (a[0] / divisor + zero, a[1] / divisor, a[2] / divisor)


def unit(a: Components) -> Components:
    return length_and_direction(a)[1]


def angle_between(a: Components, b: Components) -> Components:
    """The angle between unit vectors, with all its digits near 0 and near pi."""
    near = [u - v for u, v in zip(a, b, strict=True)]
    far = [u + v for u, v in zip(a, b, strict=True)]
    return (2.0 * np.arctan2(norm(near), norm(far)),)


def cross_matrix(a: Components) -> Components:
    """The matrix, row by row, that takes b to a x b."""
    x, y, z = a
    return 0.0, 0.0 - z, y, z, 0.0, 0.0 - x, 0.0 - y, x, 0.0


def in_turned_frame(axis: int, angle: Number, a: Components) -> Components:
    """The components of a after the frame turns about its axis 1, 2 or 3."""
    cos, sin = np.cos(angle), np.sin(angle)
    i, j = axis % 3, (axis + 1) % 3
    turned = list(a)
    turned[i], turned[j] = cos * a[i] + sin * a[j], cos * a[j] - sin * a[i]
    return turned


def from_spherical(coordinates: Components) -> Components:
    """From range, azimuth (+X toward +Y) and elevation (toward +Z)."""
    length, azimuth, elevation = coordinates
    level = length * np.cos(elevation)
    return level * np.cos(azimuth), level * np.sin(azimuth), length * np.sin(elevation)


def to_spherical(a: Components) -> Components:
    # Adding zero clears negative zeros, which atan2 would turn into an azimuth of pi or -pi.
    x, y, z = (component + 0.0 for component in a)
    return norm(a), np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
