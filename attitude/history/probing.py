"""Finding how large a vector function of time grows within steps, from few evaluations.

The function must be smooth inside each step: a known corner or jump belongs at a step's end.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from attitude._math.blocks import Floats, Integers, spans
from attitude.history import coverage
from attitude.history.coverage import Pieces
from attitude.history.sampling import along

Function: TypeAlias = Callable[[Integers, Integers], Floats]
"""Takes n span numbers and n times in nanoseconds, and returns n rows."""

PROBES = (0.2113, 0.5, 0.7887)
"""Fractions of a step: where the errors of slerp peak, the even part and the odd."""
ODD_PROBE = 0.381966
"""The golden section, at which turns or waves that look like rest at `PROBES` still show."""
_NODES = np.array([0.0, *PROBES, 1.0])
_QUARTIC = np.vander(np.linspace(0, 1, 17), 5) @ np.linalg.inv(np.vander(_NODES))
"""From values at the nodes to the polynomial through them, at 17 even fractions."""
_OFF_PARABOLA = np.eye(5)[1::2]
_OFF_PARABOLA[:, ::2] -= np.vander(_NODES[1::2], 3) @ np.linalg.inv(np.vander(_NODES[::2]))
"""From values at the nodes to how far the outer probes lie off the parabola through the rest."""

_RESOLVED_SWEEP = 1.0
"""Radians of turn over which five nodes follow a sine to a part in ten thousand."""
_MOST_PIECES = 1 << 20
"""Past this many extra pieces, fast spins are sampled at scattered phases instead of resolved."""
_CLEAR = 0.97
"""The share of a tolerance under which an estimate needs no search; 17 points miss under 2%."""
_MOST_SEARCHED = 256
"""Steps searched for a peak, by each of two rankings. The rest are as good as tied with them."""
NEGLIGIBLE = 1e-14
"""Radians or rad/s that rounding alone can make."""


class Estimate(NamedTuple):
    """The largest length of a function within each step."""

    seen: Floats
    """At the nodes, so never too large."""
    likely: Floats
    bound: Floats
    """With an allowance for a shape that five nodes do not pin down."""


class Peak(NamedTuple):
    size: float
    span: int
    nanoseconds: int


def estimated(function: Function, steps: Pieces) -> Estimate:
    """Estimate from the two ends of each step and three probes."""
    result = Estimate(*np.empty((3, len(steps.start))))
    for rows in spans(len(steps.start), 8000):
        block = steps.take(rows)
        times = block.start, *(along(block, fraction) for fraction in PROBES), block.stop
        values = np.array([function(block.interval, nanoseconds).T for nanoseconds in times])
        result.seen[rows] = _longest(values)
        result.likely[rows] = _longest(np.tensordot(_QUARTIC, values, 1))
        result.bound[rows] = result.likely[rows] + _longest(np.tensordot(_OFF_PARABOLA, values, 1))
    return result


def searched(function: Function, steps: Pieces, rounds: int = 4) -> tuple[Floats, Integers]:
    """The largest length in each step and its time, by a grid that narrows eightfold a round."""
    sizes, times = np.empty(len(steps.start)), np.empty_like(steps.start)
    for rows in spans(len(sizes), 1000):
        block = steps.take(rows)
        each = np.arange(len(block.start))
        for _ in range(rounds):
            nanoseconds = np.stack([along(block, f) for f in np.linspace(0, 1, 17)], axis=1)
            values = function(np.repeat(block.interval, 17), nanoseconds.reshape(-1))
            lengths = np.linalg.norm(values, axis=1).reshape(-1, 17)
            best = lengths.argmax(axis=1)
            sizes[rows], times[rows] = lengths[each, best], nanoseconds[each, best]
            around = np.maximum(best - 1, 0), np.minimum(best + 1, 16)
            block = Pieces(
                block.interval, nanoseconds[each, around[0]], nanoseconds[each, around[1]]
            )
    return sizes, times


def largest(function: Function, steps: Pieces, sweep: Floats, tolerance: float) -> Floats:
    """The largest length in each step, as exactly as it takes to set it against `tolerance`.

    `sweep` is the angle through which anything behind the function turns in each step.
    """
    if not len(steps.start):
        return np.empty(0)
    pieces, first = _resolved(steps, sweep)
    sizes = settled(function, pieces, estimated(function, pieces), tolerance, tolerance)
    return np.maximum.reduceat(sizes, first)


def settled(
    function: Function, steps: Pieces, estimate: Estimate, tolerance: float, failing: float
) -> Floats:
    """What was seen in each step, searched further if under `failing` but maybe over tolerance."""
    sizes = estimate.seen.copy()
    unsure = (sizes <= failing) & (estimate.bound > _CLEAR * tolerance)
    sizes[unsure] = searched(function, steps.take(unsure), rounds=2)[0]
    return sizes


def peak(function: Function, steps: Pieces, sweep: Floats, floor: float) -> Peak | None:
    """The largest length in any step, if it is above `floor` by more than rounding."""
    pieces, _ = _resolved(steps, sweep)
    seen, likely, bound = estimated(function, pieces)
    floor += NEGLIGIBLE + 1e-9 * floor
    rivals = np.flatnonzero(np.maximum(bound, seen) / _CLEAR > max(floor, seen.max(initial=0.0)))
    if not len(rivals):
        return None
    best = [highest(ranking[rivals], _MOST_SEARCHED) for ranking in (likely, bound)]
    pieces = pieces.take(rivals[np.union1d(*best)])
    sizes, times = searched(function, pieces)
    i = int(sizes.argmax())
    found = Peak(float(sizes[i]), int(pieces.interval[i]), int(times[i]))
    return found if found.size > floor else None


def highest(scores: Floats, count: int) -> Integers:
    """The indices of up to `count` of the highest scores, in rising order of index."""
    if len(scores) <= count:
        return np.arange(len(scores))
    return np.sort(np.argpartition(scores, -count)[-count:])


def _resolved(steps: Pieces, sweep: Floats) -> tuple[Pieces, Integers]:
    """Cut steps so that no turn hides between probes. Also return each one's first piece."""
    extra = np.floor(sweep / _RESOLVED_SWEEP)
    if not extra.any():
        return steps, np.arange(len(extra))
    extra *= min(1.0, max(_MOST_PIECES, 3 * len(extra)) / extra.sum())
    parts = 1 + np.ceil(extra).astype(np.int64)
    part, owner = coverage.ranges(np.zeros_like(parts), parts)
    whole = steps.take(owner)
    ends = (along(whole, (part + side) / parts[owner]) for side in (0, 1))
    return Pieces(whole.interval, *ends), np.cumsum(parts) - parts


def _longest(values: Floats) -> Floats:
    """The greatest length among vectors of shape (nodes, components, n)."""
    longest: Floats = np.sqrt(np.einsum("kcn,kcn->kn", values, values).max(axis=0))
    return longest
