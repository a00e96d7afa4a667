"""Dropping the samples that interpolation can do without."""

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude._values import replaced
from attitude.history import coverage, refinement, sampling, windows
from attitude.history.columns import Columns, Places
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at
from attitude.history.intervals import CONSTANT_RATE, HERMITE, SLERP, with_methods
from attitude.history.refinement import motion_of, slerp_bound

_WIDEST_STEP = 1.5
"""Radians. Under a quarter turn, the samples that remain still show which way the body turns."""
_PROBES = 7
"""Samples tried in a step before all of them are; enough to fail most that will fail."""
_NEARLY_THERE = 8
"""A step that needs at most this many parts is cut evenly; a worse one, at its worst sample."""


def decimated(columns: Columns, tolerance: float) -> Columns:
    """Thin each interval for slerp, or for cubic Hermite if it is Hermite with rates.

    If that misses the motion even with every sample of some step, the interval takes the fewest
    samples among: that with samples added, a method that uses its rates, and itself unchanged.
    """
    table = columns.table
    is_cubic = (table.method_code == HERMITE) & table.has_rates
    samples = sampling.with_method_where(sampling.trimmed(columns), ~is_cubic, SLERP, 1)
    thin, missed = _thinned(
        columns, sampling.with_method_where(samples, is_cubic, HERMITE, 3), tolerance
    )
    if not len(missed.start):
        return thin
    hard = np.unique(missed.interval)
    easy = np.setdiff1d(np.arange(len(table)), hard)
    original = windows.whole_intervals(columns, hard)
    missed = missed._replace(interval=np.searchsorted(hard, missed.interval))
    options = [original, _mended(original, windows.whole_intervals(thin, hard), missed, tolerance)]
    if not is_cubic[hard].all():
        guided = _guided_by_rates(original)
        options.append(_mended(original, *_thinned(original, guided, tolerance), tolerance))
    choice = np.argmin([option.table.count for option in options], axis=0)
    return windows.spliced(
        (windows.whole_intervals(thin, easy), easy),
        *(
            (windows.whole_intervals(option, np.flatnonzero(choice == i)), hard[choice == i])
            for i, option in enumerate(options)
        ),
    )


def _guided_by_rates(columns: Columns) -> Columns:
    """The usable samples with rates, for constant rate where that was the method, else Hermite."""
    samples = sampling.trimmed(columns)
    samples = refinement.with_rates(samples, motion_of(columns), ~samples.table.has_rates)
    return sampling.with_method_where(
        samples, columns.table.method_code != CONSTANT_RATE, HERMITE, 3
    )


def _mended(original: Columns, thin: Columns, missed: Pieces, tolerance: float) -> Columns:
    """Add samples in the missed steps. An interval that cannot end up smaller is the original."""
    table, motion = thin.table, motion_of(original)
    # Jumps and oscillations are not worth following, and each missed step takes a sample or more.
    hopeless = (
        table.count + np.bincount(missed.interval, minlength=len(table)) >= original.table.count
    )
    has_misses = np.isin(np.arange(len(table)), missed.interval)
    hopeless |= has_misses & (
        (original.table.method_code == CONSTANT_RATE) | sampling.oscillating(original)
    )
    kept, left = np.flatnonzero(~hopeless), np.flatnonzero(hopeless)
    if not len(kept):
        return original
    span = sampling.interval_of_samples(table)
    found = [(thin.nanoseconds, span)]
    for method in (SLERP, HERMITE):
        steps = missed.take((~hopeless & (table.method_code == method))[missed.interval])
        if len(steps.start):
            found.append(
                refinement.times_to_add(motion, steps, table.start.scale, tolerance, method)
            )
    nanoseconds, span = sampling.in_order(found)
    refined = sampling.sampled(original, span[~hopeless[span]], nanoseconds[~hopeless[span]])
    refined = refinement.with_rates(refined, motion_of(original, kept), table.has_rates[kept])
    refined = replaced(
        refined, table=with_methods(refined.table, table.method_code[kept], table.degree[kept])
    )
    return windows.spliced((refined, kept), (windows.whole_intervals(original, left), left))


def _thinned(original: Columns, columns: Columns, tolerance: float) -> tuple[Columns, Pieces]:
    """Start from each interval's ends, and cut every step that is too far off until none is.

    `columns` holds the samples to choose from, with methods that depend on a step's own two samples
    alone, so a step that has passed stays passed. Also returns the steps that miss the original
    and have no sample left to cut at.
    """
    table = columns.table
    kept, stuck = np.zeros((2, len(columns.nanoseconds)), np.bool_)
    kept[table.first] = kept[table.end - 1] = True
    left, right, interval = table.first, table.end - 1, np.arange(len(table))
    is_slerp = (original.table.method_code == SLERP) & (table.method_code == SLERP)
    # A slerp step that drops no sample is the original's own.
    while (open_steps := right - left > is_slerp[interval]).any():
        left, right, interval = left[open_steps], right[open_steps], interval[open_steps]
        thin = windows.regrouped(columns, np.flatnonzero(kept))
        error, worst, inner = np.zeros(len(left)), left + 1, right - left > 1
        if inner.any():
            ends = left[inner], right[inner]
            error[inner], worst[inner] = _worst_in_steps(thin, columns, *ends, _PROBES)
        # A few probes can fail a step, but only all of its samples can pass it.
        if (unsure := (error <= _NEARLY_THERE**2 * tolerance) & (right - left > _PROBES + 1)).any():
            ends = left[unsure], right[unsure]
            error[unsure], worst[unsure] = _worst_in_steps(thin, columns, *ends, len(kept))
        turn = sampling.angles(columns.wxyz[left], columns.wxyz[right])
        too_wide = inner & (turn > _WIDEST_STEP) & (table.method_code[interval] != CONSTANT_RATE)
        doubtful = (error <= tolerance) & ~too_wide
        doubtful &= ~is_slerp[interval] | (slerp_bound(error, turn) > tolerance)
        if doubtful.any():
            ends = left[doubtful], right[doubtful]
            error[doubtful] = _worst_between(thin, original, columns, *ends, tolerance)
        failed = ~(error <= tolerance) | too_wide
        stuck[left[failed & ~inner]] = True
        failed &= inner
        excess = np.maximum(error[failed] / tolerance, 1.0)
        left, right = _cut(columns, left[failed], right[failed], worst[failed], excess)
        kept[left], interval = True, columns.places_of(left).interval
    missed = sampling.steps_between(columns.nanoseconds, sampling.interval_of_samples(table), stuck)
    return windows.regrouped(columns, np.flatnonzero(kept)), missed


def _worst_between(
    thin: Columns,
    original: Columns,
    columns: Columns,
    left: Integers,
    right: Integers,
    tolerance: float,
) -> Floats:
    """The largest error in each step, at any time."""
    sample, step = coverage.ranges(left, right)
    interval = columns.places_of(left).interval[step]
    steps = Pieces(interval, columns.nanoseconds[sample], columns.nanoseconds[sample + 1])
    errors = refinement.misses(motion_of(thin), motion_of(original), steps, tolerance)
    return np.maximum.reduceat(errors, np.cumsum(right - left) - (right - left))


def _worst_in_steps(
    thin: Columns, columns: Columns, left: Integers, right: Integers, most: int
) -> tuple[Floats, Integers]:
    """The largest error at up to `most` samples spread through each step, and where it is."""
    length = right - left
    count = np.minimum(length - 1, most)
    part, step = coverage.ranges(np.ones_like(count), count + 1)
    inner = left[step] + part * length[step] // (count[step] + 1)
    start = thin.places_in(columns.places_of(left).interval, columns.nanoseconds[left])
    places = Places(columns.nanoseconds[inner], start.interval[step], start.sample[step])
    errors = sampling.angles(attitude_at(thin, places, trial=True), columns.wxyz[inner])
    first = np.cumsum(count) - count
    largest = np.maximum.reduceat(errors, first)
    return largest, np.maximum.reduceat(np.where(errors == largest[step], inner, 0), first)


def _cut(
    columns: Columns, left: Integers, right: Integers, worst: Integers, excess: Floats
) -> tuple[Integers, Integers]:
    length = right - left
    is_cubic = columns.table.method_code[columns.places_of(left).interval] == HERMITE
    needed = np.ceil(1.02 * excess ** np.where(is_cubic, 1 / 4, 1 / 2))
    even = needed <= _NEARLY_THERE
    parts = np.minimum(np.where(even, needed, 2).astype(np.int64), length)
    # Keeping a cut away from the ends bounds the number of rounds.
    corner = np.clip(worst, left + length // 8, right - length // 8)
    part, step = coverage.ranges(np.zeros_like(parts), parts)

    def edge(position: Integers) -> Integers:
        evenly = left[step] + length[step] * position // parts[step]
        return np.where(~even[step] & (position == 1), corner[step], evenly)

    return edge(part), edge(part + 1)
