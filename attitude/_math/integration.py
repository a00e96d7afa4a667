"""Integrating rates over a step, to fourth order, and chaining the steps."""

import math

import numpy as np

from attitude._math import quaternions, vectors
from attitude._math.blocks import Components, Floats, Number, run

GAUSS_POINTS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)
"""The fractions of a step at which the formulas below take the rate: `early` and `late`."""


def integral(early: Components, late: Components, seconds: Number) -> Components:
    """The plain integral of the rate over a step; exact for a cubic."""
    return [0.5 * seconds * (a + b) for a, b in zip(early, late, strict=True)]


def turn_in_to(early: Components, late: Components, seconds: Number) -> Components:
    """The rotation vector of a step, for angular velocity in TO components (Magnus's series).

    The cross product is the coning term: what the integral misses when the axis moves.
    """
    coning = vectors.scaled(vectors.cross(early, late), math.sqrt(3) / 12 * seconds * seconds)
    return [a + b for a, b in zip(integral(early, late, seconds), coning, strict=True)]


def turn_in_from(early: Components, late: Components, seconds: Number) -> Components:
    """The same for FROM components, in which the coning term has the other sign."""
    return turn_in_to(late, early, seconds)


def accumulate(wxyz: Floats, *, on_left: bool) -> None:
    """Replace (n, 4) unit quaternions by their running product, each joining on one side.

    Neighbours are multiplied in pairs, then the pairs in pairs: 2n products in all, and rounding
    that grows only with log n.
    """
    if len(wxyz) < 2:
        return

    def join(earlier: Floats, later: Floats) -> None:
        factors = (later, earlier) if on_left else (earlier, later)
        np.copyto(later, run(quaternions.compose, *factors, width=4, planar=True))

    join(wxyz[:-1:2], wxyz[1::2])
    accumulate(wxyz[1::2], on_left=on_left)
    join(wxyz[1:-1:2], wxyz[2::2])


def bend_of_turn(turn: Components, before: Components, after: Components) -> Components:
    """The coefficient c of `integral_of_turn`, from the same arguments."""
    coning = vectors.cross(turn, [y - x for x, y in zip(before, after, strict=True)])
    terms = zip(before, after, turn, coning, strict=True)
    return [3 * (x + y) - 6 * t + z / 2 for x, y, t, z in terms]


def integral_of_turn(
    turn: Components, before: Components, after: Components, c: Components, d: Components
) -> Components:
    """The inverse of `turn_in_to`, to sixth order: the integral of the rate that gives a turn.

    In units of the step, the rate is a + b t + c t^2 + d t^3 about its middle, and `before` and
    `after` at its ends.
    """
    cross, b = vectors.cross, [y - x for x, y in zip(before, after, strict=True)]
    a = [(x + y) / 2 - z / 4 for x, y, z in zip(before, after, c, strict=True)]
    ab = cross(a, b)
    inner = cross(a, [x / 720 - y / 360 for x, y in zip(ab, c, strict=True)])
    with_a = cross(a, [x + y / 120 for x, y in zip(inner, d, strict=True)])
    with_b = cross(b, [(x + y) / 240 for x, y in zip(ab, c, strict=True)])
    return [t - x / 12 + y + z for t, x, y, z in zip(turn, ab, with_a, with_b, strict=True)]
