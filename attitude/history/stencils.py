"""The samples around a place, as turns away from one of them: what polynomials are fitted to."""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from attitude._math import kinematics, quaternions, vectors
from attitude._math.blocks import Components, Floats, Integers, Mask, gather, spans
from attitude.history import spacing
from attitude.history.columns import Columns
from attitude.history.spacing import Sites, Use, first_of_stencil
from attitude.time.counts import SECOND

_NODES_PER_BLOCK = 12_000
REACH = 0.999 * math.pi
"""Radians from its reference within which a stencil stays, since a rotation vector wraps at pi."""
_LARGEST_NOISE = 0.01
"""Radians. A step of over half a degree is motion; each further one that way lowers it tenfold."""


class Stencils(NamedTuple):
    """Stencils of one size k, for n of the places asked about."""

    rows: Integers | slice
    """Which of the places these serve."""
    samples: Integers
    """Shape (k, n)."""
    seconds: Floats
    """Shape (k, n), from the reference sample."""
    turns: Components
    """Rotation vectors from the reference attitude, in FROM; each component of shape (k, n)."""


def stencils(
    columns: Columns,
    interval: Integers,
    reference: Integers,
    size: int,
    use: Use | None,
    seconds: Floats,
) -> Iterator[Stencils]:
    """Yield stencils of `size` samples, or fewer in a short interval or a fast turn.

    They serve places some `seconds` from each reference sample. On uneven steps they are chosen
    to be stable for their `use`; with none, they are always the nearest samples.
    """
    for span in spans(len(reference), max(_NODES_PER_BLOCK // size, 16)):
        centre, table = reference[span], columns.table
        first, end = table.first[interval[span]], table.end[interval[span]]
        rows = np.arange(span.start, span.stop)
        low = first_of_stencil(centre, size, first, end)
        samples, nodes, low, high = _in_reach(columns, centre, low, np.minimum(low + size, end))
        sizes = high - low
        uneven = np.zeros(len(rows), np.bool_)
        if use is not None:
            uneven = spacing.is_uneven(columns.nanoseconds, centre, use.looks_at(size), first, end)
        if (sizes == len(samples)).all() and not uneven.any():
            yield _relative(columns, span, centre, samples, nodes)
            continue
        for kind in np.unique(2 * sizes + uneven).tolist():
            some = np.flatnonzero(2 * sizes + uneven == kind)
            samples = low[some] + np.arange(kind // 2)[:, None]
            chosen: Iterable[tuple[Integers | slice, Integers]] = [(slice(None), samples)]
            if use is not None and kind % 2:
                sites = Sites(centre[some], seconds[span][some], first[some], end[some])
                chosen = _stable(columns, sites, samples, size, use)
            for part, samples in chosen:
                nodes = gather(columns.wxyz, samples)
                yield _relative(columns, rows[some][part], centre[some][part], samples, nodes)


def turns_from(columns: Columns, reference: Integers, samples: Integers) -> Components:
    """The rotation vectors, in FROM, from some samples to others."""
    return quaternions.turn_between(gather(columns.wxyz, reference), gather(columns.wxyz, samples))


def usual_step(
    columns: Columns, sample: Integers, size: int, first: Integers, end: Integers
) -> Floats:
    """The seconds over which a rate at each sample is measured; see `spacing.usual_step`.

    Short steps that together turn one way, further than noise would, are a quick slew and no
    cluster, so their rate is measured over one of them.
    """
    nanoseconds = columns.nanoseconds
    usual = spacing.usual_step(nanoseconds, sample, size, first, end)
    around = np.clip(sample + np.arange(-1, 2)[:, None], first, end - 1)
    beside = np.diff(nanoseconds[around], axis=0) / SECOND
    shortest = np.where(beside > 0, beside, np.inf).min(axis=0)
    if not len(rows := np.flatnonzero(shortest < 0.5 * usual)):
        return usual
    low, high = spacing.pool(sample[rows], size, first[rows], end[rows])
    pool = np.minimum(low + np.arange(size + 2 * spacing.SPARE)[:, None], high - 1)
    seconds = np.diff(nanoseconds[pool], axis=0) / SECOND
    turns = np.array(turns_from(columns, pool[:-1], pool[1:]))
    is_long = seconds >= 0.5 * usual[rows]
    longs_before = (is_long & (pool[:-1] < sample[rows])).sum(axis=0)
    in_run = (np.cumsum(is_long, axis=0) == longs_before) & ~is_long & (seconds > 0)
    excess = (turns - turns.sum(axis=1, keepdims=True) * seconds / seconds.sum(axis=0)) * in_run
    net, path = vectors.norm(list(excess.sum(axis=1))), vectors.norm(list(excess)).sum(axis=0)
    slews = rows[(net > 0.9 * path) & (net > _LARGEST_NOISE * 0.1 ** (in_run.sum(axis=0) - 1))]
    usual[slews] = shortest[slews]
    return usual


def most_gain(columns: Columns, sample: Integers, low: Integers, size: int, degree: int) -> Floats:
    """The bound on the noise gain, in 1/s, of slopes from least squares over `size` samples."""
    nanoseconds, table = columns.nanoseconds, columns.table
    interval = columns.places_of(sample).interval
    elapsed = nanoseconds[low + size - 1] - nanoseconds[low]
    usual = spacing.usual_step(nanoseconds, sample, 1, table.first[interval], table.end[interval])
    step = np.minimum(usual, elapsed / SECOND / (size - 1))
    gains = spacing.even_gains(size, degree)
    in_time = np.rint((nanoseconds[sample] - nanoseconds[low]) / elapsed * (size - 1)).astype(
        np.int64
    )
    most: Floats = (
        spacing.MOST_AMPLIFICATION * np.maximum(gains[sample - low], gains[in_time]) / step
    )
    return most


def _stable(
    columns: Columns, sites: Sites, samples: Integers, size: int, use: Use
) -> Iterator[tuple[Integers, Integers]]:
    seen, usual = use.looks_at(size), None
    if use is Use.SLOPE:
        usual = usual_step(columns, sites.sample, seen, sites.first, sites.end)

    def reach(some: Sites) -> tuple[Integers, Integers]:
        pool = spacing.pool(some.sample, seen, some.first, some.end)
        return _in_reach(columns, some.sample, *pool)[2:]

    def slopes(reference: Integers, some: Integers) -> Components:
        if columns.rates is None:
            return 3 * [np.full(some.shape, np.nan)]
        return kinematics.turn_rate(offsets(reference, some), columns.stored_rates(some, "from"))

    offsets, given = functools.partial(turns_from, columns), slopes if use is Use.HERMITE else None
    return spacing.stable(columns.nanoseconds, sites, samples, use, offsets, reach, usual, given)


def _in_reach(
    columns: Columns, centre: Integers, low: Integers, high: Integers
) -> tuple[Integers, Components, Integers, Integers]:
    """The samples from `low` to `high`, their attitudes, and the bounds of those that can serve."""
    samples = np.minimum(low + np.arange(int((high - low).max()))[:, None], high - 1)
    nodes = gather(columns.wxyz, samples)
    return samples, nodes, *_within_half_a_turn(nodes, low, high, centre)


def centred_stencils(
    columns: Columns, first: int, end: int, size: int
) -> tuple[Components, list[Components], Mask]:
    """The stencils of a run of samples, without their centres: seconds, turns, and which are valid.

    Neighbours share their turns, so this is several times faster than `stencils`, whose results
    it equals wherever a stencil stays centred, whole and even. The run needs room on both sides.
    """
    before, after, count = (size - 1) // 2, size // 2, end - first
    reach = slice(first - before, end + after)
    nanoseconds, wxyz = columns.nanoseconds[reach], np.ascontiguousarray(columns.wxyz[reach].T)
    seconds, turns = {}, {}
    for lag in range(1, after + 1):
        elapsed = (nanoseconds[lag:] - nanoseconds[:-lag]) / SECOND
        turn = quaternions.turn_between(list(wxyz[:, :-lag]), list(wxyz[:, lag:]))
        if lag == 1:
            unfit = vectors.dot(turn, turn) > (0.99 * REACH / after) ** 2
        ahead, behind = slice(before, before + count), slice(before - lag, before - lag + count)
        seconds[lag], turns[lag] = elapsed[ahead], [c[ahead] for c in turn]
        if lag <= before:
            seconds[-lag], turns[-lag] = -elapsed[behind], [-c[behind] for c in turn]
    starts = columns.table.first
    low, high = np.searchsorted(starts, [reach.start + 1, reach.stop])
    unfit[starts[low:high] - 1 - reach.start] = True
    valid = np.ones(count, np.bool_)
    for step in range(size - 1):
        valid &= ~unfit[step : step + count]
    run, seen = np.arange(first, end), Use.SLOPE.looks_at(size)
    valid &= ~spacing.is_uneven(columns.nanoseconds, run, seen, 0, len(columns.nanoseconds))
    lags = sorted(seconds)
    return [seconds[lag] for lag in lags], [turns[lag] for lag in lags], valid


def is_slow(least_cosine: float, steps: int) -> bool:
    """Tell from the least overlap of neighbouring quaternions that some steps stay in reach."""
    return least_cosine > math.cos(0.5 * REACH / steps)


def _within_half_a_turn(
    nodes: Components, low: Integers, high: Integers, centre: Integers
) -> tuple[Integers, Integers]:
    """Drop samples half a turn or more along the path, where a rotation vector would wrap."""
    steps = len(nodes[0]) - 1
    if steps < 2:
        return low, high
    cosines = abs(quaternions.dot([c[1:] for c in nodes], [c[:-1] for c in nodes]))
    if is_slow(cosines.min(), steps):
        return low, high
    path = np.zeros_like(nodes[0])
    np.cumsum(2.0 * np.arccos(np.minimum(cosines, 1.0)), axis=0, out=path[1:])
    offset = np.arange(steps + 1)[:, None] - (centre - low)
    distance = abs(path - path[centre - low, np.arange(len(low))])
    kept: Mask = (distance < REACH) | (abs(offset) <= 1)
    narrowed = low + kept.argmax(axis=0)
    return narrowed, np.minimum(narrowed + kept.sum(axis=0), high)


def _relative(
    columns: Columns, rows: Integers | slice, centre: Integers, samples: Integers, nodes: Components
) -> Stencils:
    reference = gather(columns.wxyz, centre)
    seconds = (columns.nanoseconds[samples] - columns.nanoseconds[centre]) / SECOND
    return Stencils(rows, samples, seconds, quaternions.turn_between(reference, nodes))
