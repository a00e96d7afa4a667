"""Polynomials through, or near, vectors at uneven nodes.

Nodes have shape (k, n): k nodes for each of n independent problems. Values are components of
that shape. A fit returns the components of the value and of the slope at `at`, shape (n,).
"""

import numpy as np

from attitude._math.blocks import Components, Floats, Mask, Number, apply, compilable

_NO_SPREAD = 1e-14
"""Nodes that differ by less than this share of their span are one node, to rounding."""
_MOST_COMPILED = 10
"""Terms of a polynomial. The time to compile one grows as their square."""


def through(
    nodes: Floats, values: Components, at: Floats, slopes: Components | None = None
) -> tuple[Components, Components]:
    """Interpolate; with `slopes`, match those too."""
    by_node = [] if slopes is None else list(np.stack(slopes, axis=1))
    operands = list(nodes), list(np.stack(values, axis=1)), [at], by_node
    is_small = len(nodes) + len(by_node) <= _MOST_COMPILED
    value, slope = apply(newton, *operands, width=2) if is_small else newton(*operands)
    return list(value), list(slope)


@compilable
def newton(nodes: Components, values: Components, at: Components, slopes: Components) -> Components:
    """The value and slope at `at[0]` by divided differences; with any `slopes`, on doubled nodes.

    Here the sequences run over the nodes, and hold floats or arrays that broadcast.
    """
    table, first_level = list(values), 1
    if slopes:
        table, doubled = [values[0], slopes[0]], [nodes[0], nodes[0]]
        for i in range(1, len(nodes)):
            table += (values[i] - values[i - 1]) / (nodes[i] - nodes[i - 1]), slopes[i]
            doubled += nodes[i], nodes[i]
        nodes, first_level = doubled, 2
    last = len(nodes) - 1
    for level in range(first_level, last + 1):
        for i in range(last, level - 1, -1):
            difference = table[i] - table[i - 1]
            difference /= nodes[i] - nodes[i - level]
            table[i] = difference
    value = table[last]
    slope = 0.0 * value
    for i in range(last - 1, -1, -1):
        distance = at[0] - nodes[i]
        slope = slope * distance
        slope += value
        value = value * distance
        value += table[i]
    return value, slope


def weights(nodes: Floats, at: Floats) -> tuple[Floats, Floats]:
    """What each node counts for in the value and in the slope of `through`; each like `nodes`."""
    value, slope = np.ones_like(nodes), np.zeros_like(nodes)
    for j, node in enumerate(nodes):
        apart = nodes - node
        apart[j] = np.inf
        factor = (at - node) / apart
        factor[j] = 1.0
        slope = slope * factor + value / apart
        value *= factor
    return value, slope


def hermite_weights(nodes: Floats, at: Floats) -> Floats:
    """What each node's value counts for in the value of `through` with slopes."""
    own_slope = np.zeros_like(nodes)
    for j, node in enumerate(nodes):
        apart = nodes - node
        apart[j] = np.inf
        own_slope += 1.0 / apart
    result: Floats = (1.0 - 2.0 * own_slope * (at - nodes)) * weights(nodes, at)[0] ** 2
    return result


def orthonormal(nodes: Floats, at: Floats, degree: int) -> tuple[Floats, Floats, Floats]:
    """The polynomials up to `degree` that are orthonormal over each problem's nodes.

    Returns them at the nodes, shape (degree + 1, k, n); then their values and their slopes at the
    m points `at`, shape (degree + 1, m, n). A least-squares fit in this basis needs no solver, each
    coefficient has the scatter of one sample, and leaving out the last gives the lower degree.
    """
    count, middle, scale = len(nodes), 0.5 * (nodes[0] + nodes[-1]), nodes[-1] - nodes[0]
    points = (np.concatenate([nodes, at]) - middle) / scale
    basis, slopes = np.empty((degree + 1, *points.shape)), np.empty((degree + 1, *at.shape))
    basis[0], slopes[0], size = count**-0.5, 0.0, np.zeros_like(scale)
    for d in range(degree):
        last, following = basis[d], basis[d + 1]
        shifted = points - np.einsum("kn,kn,kn->n", points[:count], last[:count], last[:count])
        np.multiply(shifted, last, out=following)
        slope = shifted[count:] * slopes[d] + last[count:]
        if d:
            following -= size * basis[d - 1]
            slope -= size * slopes[d - 1]
        size = np.sqrt(np.einsum("kn,kn->n", following[:count], following[:count]))
        inverse = 1.0 / np.maximum(size, _NO_SPREAD)
        following *= inverse
        np.multiply(slope, inverse, out=slopes[d + 1])
    slopes /= scale
    return basis[:, :count], basis[:, count:], slopes


def near(
    nodes: Floats, values: Components, at: Floats, degree: int, most_gain: Number = np.inf
) -> tuple[Components, Components]:
    """Fit by least squares, to a lower degree where the slope's noise gain passes `most_gain`."""
    basis, value, slope = orthonormal(nodes, at[None], degree)
    residual, coefficients = np.array(values), np.empty((degree + 1, len(values), len(at)))
    for coefficient, polynomial in zip(coefficients, basis, strict=True):
        np.einsum("ckn,kn->cn", residual, polynomial, out=coefficient)
        residual -= coefficient[:, None] * polynomial
    coefficients *= within_gain(slope, most_gain)
    return list((coefficients * value).sum(axis=0)), list((coefficients * slope).sum(axis=0))


def within_gain(slopes: Floats, most_gain: Number) -> Mask:
    """Tell which degrees of `orthonormal` keep a slope's noise gain in bounds; a line does."""
    within: Mask = np.cumsum(slopes**2, axis=0) <= most_gain**2
    within[:2] = True
    return within


@compilable
def slope_at_zero(nodes: Components, *values: Components) -> Components:
    """The slope at 0 of the polynomial that is zero there, given each other node and its vector.

    This is the derivative of Lagrange's form, whose weights serve all three components.
    """
    slope: list[Number] = [0.0, 0.0, 0.0]
    for j, (node, vector) in enumerate(zip(nodes, values, strict=True)):
        weight = 1.0 / node
        for other in (*nodes[:j], *nodes[j + 1 :]):
            weight *= other / (other - node)
        for axis, component in enumerate(vector):
            slope[axis] += weight * component
    return slope
