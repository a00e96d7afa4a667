"""Euler angles. Axes count from 1; each turn is about the axes that the last one left."""

import math
import sys
from collections.abc import Sequence

from attitude._math import quaternions, vectors
from attitude._math.angles import direction, phase
from attitude._math.blocks import Components, Number, anywhere, maximum, sqrt, where

LOCK_ROUNDING = 4 * sys.float_info.epsilon
"""Within this of gimbal lock, the split between the outer angles is rounding noise."""
_LOCK_SQUARED = LOCK_ROUNDING**2


def to_quaternion(axes: Sequence[int], angles: Components) -> Components:
    """The quaternion, of either sign, of a few turns listed in the order applied."""
    q: list[Number] = [1.0, 0.0, 0.0, 0.0]
    for turn, (axis, angle) in enumerate(zip(axes, angles, strict=True)):
        cos, sin = direction(-0.5 * angle)
        if not turn:
            q[0], q[axis] = cos, sin
            continue
        # A product with a quaternion of two non-zero components is two plane rotations.
        following = axis % 3 + 1
        for a, b in ((0, axis), (following, following % 3 + 1)):
            q[a], q[b] = cos * q[a] - sin * q[b], cos * q[b] + sin * q[a]
    return quaternions.normalized(q)


def from_quaternion(axes: Sequence[int], q: Components, *, zero_first: bool = False) -> Components:
    """Angles in the ranges of SPICE's m2eul, for one of the twelve sequences.

    The half sum and half difference of the outer angles are the phases of two complex numbers
    that are linear in q. Near gimbal lock one of them shrinks, and its phase matters less in the
    same proportion, so the rotation keeps its accuracy. At lock the last angle is 0, or the
    first if `zero_first`.
    """
    first, second, last = axes
    cyclic = second == first % 3 + 1
    across = q[6 - first - second]
    w, i, j, k = -q[0], q[first], q[second], across if cyclic else -across
    if first == last:
        sum_cos, sum_sin, diff_cos, diff_sin = w, i, j, k
    else:
        sum_cos, sum_sin, diff_cos, diff_sin = w + j, i + k, w - j, i - k
    sum_squared, diff_squared = sum_cos * sum_cos, diff_cos * diff_cos
    sum_squared += sum_sin * sum_sin
    diff_squared += diff_sin * diff_sin
    if first == last:
        middle = 2.0 * phase(sqrt(diff_squared), sqrt(sum_squared))
    else:
        middle = phase(2.0 * (w * j + i * k), sqrt(sum_squared * diff_squared))

    no_sum, no_diff = sum_squared < _LOCK_SQUARED, diff_squared < _LOCK_SQUARED
    if anywhere(no_sum | no_diff):
        mirror = -1.0 if zero_first else 1.0
        sum_cos = where(no_sum, diff_cos, sum_cos)
        sum_sin = where(no_sum, mirror * diff_sin, sum_sin)
        diff_cos = where(no_diff, sum_cos, diff_cos)
        diff_sin = where(no_diff, mirror * sum_sin, diff_sin)

    cos_cos, sin_sin = sum_cos * diff_cos, sum_sin * diff_sin
    sin_cos, cos_sin = sum_sin * diff_cos, sum_cos * diff_sin
    last_sin = sin_cos - cos_sin if first == last or cyclic else cos_sin - sin_cos
    return phase(sin_cos + cos_sin, cos_cos - sin_sin), middle, phase(last_sin, cos_cos + sin_sin)


def angular_velocity(axes: Sequence[int], angles: Components, rates: Components) -> Components:
    """Angular velocity in TO components, given the rates of the angles."""
    velocity: list[Number] = [0.0, 0.0, 0.0]
    for turn, (axis, angle, rate) in enumerate(zip(axes, angles, rates, strict=True)):
        if turn:
            velocity = list(vectors.in_turned_frame(axis, angle, velocity))
        velocity[axis - 1] = velocity[axis - 1] + rate
    return velocity


def angle_rates(axes: Sequence[int], angles: Components, velocity: Components) -> Components:
    """The inverse of `angular_velocity`, for one of the twelve sequences, away from lock."""
    first, second, last = axes
    # Before the last turn, two of the three axes of turning are axes of the frame.
    before = vectors.in_turned_frame(last, -angles[2], velocity)
    first_axis = vectors.in_turned_frame(second, angles[1], [1.0 * (first == n) for n in (1, 2, 3)])
    across = 5 - second - last
    first_rate = before[across] / first_axis[across]
    return first_rate, before[second - 1], before[last - 1] - first_rate * first_axis[last - 1]


def within_one_turn(angle: Number) -> Number:
    """Move an angle from (-pi, pi] into [0, 2 pi). What is zero to rounding stays at zero."""
    return where(angle < -2 * LOCK_ROUNDING, angle + math.tau, maximum(angle, 0.0))
