"""Quaternion formulas on SPICE-style components (w, x, y, z)."""

import sys

import numpy as np

from attitude._math import vectors
from attitude._math.blocks import (
    Components,
    Floats,
    Number,
    all_within,
    anywhere,
    arctan2,
    compilable,
    copysign,
    cos,
    maximum,
    run,
    sin,
    sqrt,
    where,
)

UNIT_SLACK = 6 * sys.float_info.epsilon
"""The most by which a squared norm can miss 1 just after normalising."""


def product(p: Components, q: Components) -> Components:
    """Hamilton's product: the matrix of p times the matrix of q."""
    pw, px, py, pz = p
    qw, qx, qy, qz = q
    # Sums are built in place, which keeps a block's temporaries in cache.
    w = pw * qw
    w -= px * qx
    w -= py * qy
    w -= pz * qz
    return (
        w,
        _vector_term(pw, qw, px, qx, py, qz, pz, qy),
        _vector_term(pw, qw, py, qy, pz, qx, px, qz),
        _vector_term(pw, qw, pz, qz, px, qy, py, qx),
    )


def _vector_term(
    pw: Number, qw: Number, pi: Number, qi: Number, pj: Number, qk: Number, pk: Number, qj: Number
) -> Number:
    """Grouped so that the turn from p to q is exactly minus the turn from q to p."""
    term, cross = pw * qi, pj * qk
    term += pi * qw
    cross -= pk * qj
    term += cross
    return term


def conjugate(q: Components) -> Components:
    w, x, y, z = q
    return w, -x, -y, -z


def dot(p: Components, q: Components) -> Number:
    total = p[0] * q[0]
    total += p[1] * q[1]
    total += p[2] * q[2]
    total += p[3] * q[3]
    return total


def unit(q: Components, squared_norm: Number = None) -> Components:
    """Normalise. What is unit to rounding keeps its bits, so that files round-trip exactly."""
    squared = dot(q, q) if squared_norm is None else squared_norm
    if all_within(squared, 1.0 - UNIT_SLACK, 1.0 + UNIT_SLACK):
        return q
    norm = where(abs(squared - 1.0) > UNIT_SLACK, sqrt(squared), 1.0)
    return [component / norm for component in q]


def normalized(q: Components) -> Components:
    """Normalise what is seldom unit already."""
    norm = sqrt(dot(q, q))
    return [component / norm for component in q]


@compilable
def compose(p: Components, q: Components) -> Components:
    """The product of unit quaternions, kept unit however long the chain."""
    return unit(product(p, q))


@compilable
def difference(p: Components, q: Components) -> Components:
    """The unit quaternion d for which p d = q."""
    return compose(conjugate(p), q)


def positive(q: Components) -> Components:
    """Of q and -q, the one whose first non-zero component is positive."""
    leading = q[0]
    for component in q[1:]:
        undecided = leading == 0
        if not anywhere(undecided):
            break
        leading = where(undecided, component, leading)
    sign = copysign(1.0, leading)
    return [component * sign + 0.0 for component in q]


@compilable
def rotate(q: Components, v: Components) -> Components:
    """M v, for a unit quaternion."""
    w, *axis = q
    x, y, z = vectors.cross(axis, v)
    twice = x, y, z = x + x, y + y, z + z
    i, j, k = vectors.cross(axis, twice)
    return v[0] + w * x + i, v[1] + w * y + j, v[2] + w * z + k


@compilable
def rotate_back(q: Components, v: Components) -> Components:
    """The transpose of M times v, for a unit quaternion."""
    return rotate((-q[0], q[1], q[2], q[3]), v)


def from_rotation_vector(v: Components) -> Components:
    """The frame turned right-handedly about v by its length."""
    # The floor stands in for the limit at zero, where sin(a / 2) / a is exactly one half.
    angle = maximum(sqrt(vectors.dot(v, v)), 1e-150)
    half = 0.5 * angle
    return cos(half), *vectors.scaled(v, -sin(half) / angle)


def to_rotation_vector(q: Components) -> Components:
    """The shortest turn of the frame that gives q; the same for q and -q."""
    if anywhere(q[0] == 0):
        q = conjugate(positive(conjugate(q)))
    w, *axis = q
    sine = maximum(sqrt(vectors.dot(axis, axis)), 1e-150)
    return vectors.scaled(axis, copysign(2.0 * arctan2(sine, abs(w)) / sine, -w))


def turn_between(p: Components, q: Components) -> Components:
    """The rotation vector, in FROM components, of the shortest turn from attitude p to q."""
    return to_rotation_vector(product(conjugate(p), q))


@compilable
def turned(q: Components, turn: Components) -> Components:
    """Attitude q after a turn given as a rotation vector in FROM components."""
    return compose(q, from_rotation_vector(turn))


@compilable
def slerp(p: Components, q: Components, fraction: Components) -> Components:
    """The attitude a fraction of the way along the shortest turn from p to q."""
    return turned(p, vectors.scaled(turn_between(p, q), fraction[0]))


def angle_between(p: Components, q: Components) -> Components:
    """The angle of the shortest turn from p to q, in [0, pi]."""
    # The chord keeps the digits of a tiny angle, which the dot product would lose.
    sign = np.copysign(1.0, dot(p, q))
    near = [a - sign * b for a, b in zip(p, q, strict=True)]
    far = [a + sign * b for a, b in zip(p, q, strict=True)]
    return (4.0 * np.arctan2(np.sqrt(dot(near, near)), np.sqrt(dot(far, far))),)


def continuous(wxyz: Floats) -> Floats:
    """Copy an (n, 4) series with signs such that neighbours never lie opposite each other.

    The first has a scalar >= 0, so the result does not depend on the signs given.
    """
    flips = np.zeros(len(wxyz), np.bool_)
    overlaps = np.einsum("ij,ij->i", wxyz[1:], wxyz[:-1])
    if not overlaps.all():
        # Across a half turn neither sign is nearer, so start from signs that the rotations fix.
        wxyz = run(positive, wxyz, width=4)
        overlaps = np.einsum("ij,ij->i", wxyz[1:], wxyz[:-1])
    if len(wxyz):
        flips[0] = np.dot(positive(wxyz[0]), wxyz[0]) < 0
        flips[1:] = overlaps < 0
    signs = np.where(np.logical_xor.accumulate(flips), -1.0, 1.0)
    result: Floats = np.multiply(wxyz, signs[:, None], order="C")
    result += 0.0
    return result
