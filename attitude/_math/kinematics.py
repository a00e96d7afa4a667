"""Angular velocity (TO relative to FROM) and the rates of the forms that hold a rotation."""

from attitude._math import matrices, quaternions, vectors
from attitude._math.blocks import Components, Number, compilable, maximum, sin, sqrt, tan, where

_SERIES_BELOW = 1e-4
"""Squared angle below which a closed form cancels and its series is exact to rounding."""


def quaternion_rate_from(q: Components, rate_in_from: Components) -> Components:
    """dq/dt, given the angular velocity in FROM components."""
    return quaternions.product(q, (0.0, *vectors.scaled(rate_in_from, -0.5)))


def quaternion_rate_to(q: Components, rate_in_to: Components) -> Components:
    """dq/dt, given the angular velocity in TO components."""
    return quaternions.product((0.0, *vectors.scaled(rate_in_to, -0.5)), q)


def rate_in_from(q: Components, dq: Components) -> Components:
    """Angular velocity in FROM components, for a quaternion of any norm."""
    _, *vector = quaternions.product(quaternions.conjugate(q), dq)
    return vectors.scaled(vector, -2.0 / quaternions.dot(q, q))


def rate_in_to(q: Components, dq: Components) -> Components:
    """Angular velocity in TO components, for a quaternion of any norm."""
    _, *vector = quaternions.product(dq, quaternions.conjugate(q))
    return vectors.scaled(vector, -2.0 / quaternions.dot(q, q))


def matrix_rate(q: Components, rate_in_from: Components) -> Components:
    """dM/dt, row by row. Each row of M is an axis of TO in FROM components, and turns with it."""
    m = matrices.from_quaternion(q)
    return [c for row in (m[0:3], m[3:6], m[6:9]) for c in vectors.cross(rate_in_from, row)]


def rate_of_matrix(q: Components, dm: Components) -> Components:
    """The angular velocity in FROM that best explains dM/dt; the size of dM/dt and of the rest."""
    m = matrices.from_quaternion(q)
    moments = [vectors.cross(m[row : row + 3], dm[row : row + 3]) for row in (0, 3, 6)]
    rate = [0.5 * (a + b + c) for a, b, c in zip(*moments, strict=True)]
    rest = sum(abs(a - b) for a, b in zip(dm, matrix_rate(q, rate), strict=True))
    return *rate, sum(abs(c) for c in dm), rest


@compilable
def rate_of_turn(turn: Components, turn_rate: Components) -> Components:
    """Angular velocity of `quaternions.turned(q, turn)` as the turn changes; all in FROM."""
    squared, small, angle = _angle_of(turn)
    ratio = sin(0.5 * angle) / angle
    first = where(small, 1 / 2 - squared / 24 + squared * squared / 720, 2.0 * ratio * ratio)
    second = where(small, 1 / 6 - squared / 120, (angle - sin(angle)) / (angle * angle * angle))
    return _plus_cross_terms(turn, turn_rate, first, second)


def turn_rate(turn: Components, rate: Components) -> Components:
    """The inverse of `rate_of_turn`: how the turn changes under an angular velocity."""
    squared, small, angle = _angle_of(turn)
    half = 0.5 * angle
    second = where(small, 1 / 12 + squared / 720, (1.0 - half / tan(half)) / (angle * angle))
    return _plus_cross_terms(turn, rate, -0.5, second)


def _angle_of(turn: Components) -> tuple[Number, Number, Number]:
    squared = vectors.dot(turn, turn)
    return squared, squared < _SERIES_BELOW, sqrt(maximum(squared, _SERIES_BELOW))


def _plus_cross_terms(turn: Components, v: Components, first: Number, second: Number) -> Components:
    once = x, y, z = vectors.cross(turn, v)
    i, j, k = vectors.cross(turn, once)
    return (
        v[0] + first * x + second * i,
        v[1] + first * y + second * j,
        v[2] + first * z + second * k,
    )
