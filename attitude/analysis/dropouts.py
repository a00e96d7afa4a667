"""Long steps inside an interval: those where data is missing, and those that are meant."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.analysis.steps import Steps, lengths_of, reflected, repeated

_FEWEST_STEPS = 4
"""With fewer, no majority shows the usual step."""
_FEW_STEPS = 8
"""In so few, the neighbours of a hole are holes too; a table's rule for gaps holds instead."""
_TABLE_GAP = 10.0
"""That rule: this many times the median step."""
_NEIGHBOURS = 8
"""Steps on each side from which the usual step is judged; their median outvotes three holes."""
_DROPOUT = 3.5
"""Usual steps that make a dropout where samples come regularly: three are missing in a row."""
_IRREGULAR_DROPOUT = 20.0
"""Upper-quartile steps that make one elsewhere; random arrivals pass this once in 4^20."""
_SPARSE_RUN = 2.0
"""A step within this many mean steps of the rest of its run is that run's own cadence."""
_JITTER = 0.25
"""The share by which a regular step may vary; a lost sample adds a whole one."""
_REGULAR_SHARE = 0.75
"""Of the neighbours, the share that must be regular; the others may be holes themselves."""
_SAME_CADENCE = 0.1
"""The two sides' usual steps agree within this share unless the sample rate changed."""

# A planned or decimated history has long steps on purpose.
_PLANNER_JITTER = 0.005
"""Computed steps are equal within this share, as telemetry with jitter is not."""
_CUT_SHORT = 0.95
"""A step below this share of those before it was cut to end a phase."""
_PLANNED_SHARE = 0.4
"""Of the long steps, the share so preceded that shows a planner; not every phase is cut."""
_THINNED_SHARE = 0.3
"""Of a run's long steps, the share that end a ramp for the rest to be taken as meant too."""
_FEWEST_SIGNS = 2
"""One such step may be chance."""
_REACH = 24
"""Steps on each side among which a ramp is looked for: four times its length."""
_RAMP = 6
"""Steps in a row with one direction of acceleration, which noise seldom keeps up."""
_SAME_DIRECTION = 0.8
"""The cosine, of 37 degrees, within which two changes of rate have one direction."""
_DENSE = 1.5
"""A step below this many of the shortest nearby has lost no sample."""
_MOST_DENSE_STEPS = 3
"""A ramp explains nothing if more dense steps than this lie between it and the long step."""
_LEAP_PER_STEP = 0.2
"""Across lost samples the rate would change by 0.5 of a step's change for each; this is less."""
_LARGEST_LEAP = 2.0
"""Steps' worth of change that the end of a ramp can leave, however long the coast after it."""


def dropouts(nanoseconds: Integers, wxyz: Floats | None, joined: Mask) -> Mask:
    """Tell which of the joined steps are so much longer than those around that data is missing."""
    found = np.zeros_like(joined)
    sample = np.flatnonzero(joined)
    if len(sample) < 2:
        return found
    lengths = np.diff(nanoseconds)[joined]
    shorter = np.minimum(np.append(lengths[1], lengths[:-1]), np.append(lengths[1:], lengths[-2]))
    suspects = np.flatnonzero(lengths > _DROPOUT * np.minimum(shorter, np.median(lengths)))
    # Some intervals are sampled sparsely throughout, down to a single step.
    first = np.flatnonzero(np.diff(sample, prepend=-2) != 1)
    run = np.searchsorted(first, suspects, side="right") - 1
    others = np.diff(first, append=len(sample))[run] - 1
    rest = np.add.reduceat(lengths, first)[run] - lengths[suspects]
    cadence = rest / np.maximum(others, 1)
    suspects = suspects[(others > 0) & (lengths[suspects] > _SPARSE_RUN * cadence)]
    offsets = np.arange(1, _NEIGHBOURS + 1) * np.array([[[-1]], [[1]]], np.int64)
    for span in spans(len(suspects)):
        step = suspects[span]
        sides = lengths[reflected(step[:, None] + offsets, 0, len(sample) - 1)]
        usual = np.median(sides, axis=2, keepdims=True)
        regular = (abs(sides - usual) <= _JITTER * usual).mean(axis=(0, 2)) >= _REGULAR_SHARE
        limit = np.where(
            regular & (np.ptp(usual, axis=0)[:, 0] <= _SAME_CADENCE * usual.max(axis=0)[:, 0]),
            _DROPOUT * usual.max(axis=0)[:, 0],
            _IRREGULAR_DROPOUT * np.quantile(sides, 0.75, axis=2).max(axis=0),
        )
        found[sample[step[lengths[step] > limit]]] = True
    if len(sample) <= _FEW_STEPS:
        usual = np.sort(lengths)[(len(lengths) - 1) // 2]
        found &= len(sample) >= _FEWEST_STEPS
        found[sample[suspects]] |= lengths[suspects] > _TABLE_GAP * usual
    if _are_planned(lengths, np.flatnonzero(found[sample])):
        found[:] = False
    if wxyz is not None and found.any():
        steps = Steps.of(nanoseconds, joined)
        long = np.flatnonzero(found[sample])
        # A planned hold needs only its two ends.
        meant = repeated(wxyz, sample[long]) | _are_steady_phases(steps, wxyz, long)
        found[sample[long[meant]]] = False
    return found


def _are_planned(lengths: Integers, long: Integers) -> bool:
    """Tell whether long steps come from a planner, which cuts short the step before each."""
    third, second, last = (lengths[np.maximum(long - i, 0)] for i in (3, 2, 1))
    cut_short = (abs(third - second) < _PLANNER_JITTER * second) & (last < _CUT_SHORT * second)
    return bool(np.count_nonzero(cut_short) >= max(_FEWEST_SIGNS, _PLANNED_SHARE * len(long)))


def _are_steady_phases(steps: Steps, wxyz: Floats, long: Integers) -> Mask:
    """Tell which long steps are the holds and coasts of a planned or decimated history.

    Such a history is dense only where the rate changes, and sparse just where it stops changing.
    Lost samples take no notice of the motion.
    """
    likely, sure = np.empty((2, len(long)), np.bool_)
    for span in spans(len(long), 1024):
        leaps, limits, idle = np.stack([_beside(steps, wxyz, long[span], i) for i in (-1, 1)], 1)
        likely[span] = (leaps < limits).any(axis=0) & ~idle.any(axis=0)
        sure[span] = likely[span] & (leaps.max(axis=0) < limits.max(axis=0))
    run = np.unique(steps.bounds(long)[0], return_inverse=True)[1]
    thinned = np.bincount(run, likely) >= np.maximum(
        _FEWEST_SIGNS, _THINNED_SHARE * np.bincount(run)
    )
    return np.asarray(sure | thinned[run])


def _beside(steps: Steps, wxyz: Floats, long: Integers, direction: int) -> Floats:
    """Look to one side of some long steps. Returns three rows.

    They are the change of rate to the next step; the most that this could be at the end of the
    nearest ramp, or 0 if there is none; and 1 where the samples are dense without any ramp.
    """
    low, high = (end[:, None] for end in steps.bounds(long))
    wanted = long[:, None] + direction * np.arange(_REACH + 1)
    near = np.clip(wanted, low, high)
    changes = np.diff(steps.take(near.ravel()).mean_rates(wxyz, "to").reshape(3, *near.shape))
    leap, changes, seconds = (
        lengths_of(changes[..., 0]),
        changes[..., 1:],
        steps.seconds[near[:, 1:]],
    )
    relative = np.where(near == wanted, steps.seconds[near], np.inf)[:, 1:]
    relative /= seconds.min(axis=1, keepdims=True)
    sizes = lengths_of(changes)
    overlap = (changes[..., 1:] * changes[..., :-1]).sum(axis=0)
    agree = overlap > _SAME_DIRECTION * sizes[:, 1:] * sizes[:, :-1]
    ramps = _in_a_row(agree, _RAMP - 2) & _in_a_row(relative <= _DROPOUT, _RAMP)
    ramps &= np.cumsum(relative < _DENSE, axis=1)[:, : ramps.shape[1]] <= _MOST_DENSE_STEPS
    is_ramp, ramp = ramps.any(axis=1), ramps.argmax(axis=1)[:, None] + np.arange(_RAMP - 1)
    change, step = (np.median(np.take_along_axis(x, ramp, 1), axis=1) for x in (sizes, seconds))
    limit = (
        is_ramp * change * np.minimum(_LEAP_PER_STEP * steps.seconds[long] / step, _LARGEST_LEAP)
    )
    return np.array([leap, limit, (relative < _DENSE).all(axis=1) & ~is_ramp])


def _in_a_row(chosen: Mask, count: int) -> Mask:
    """Tell where `count` chosen items in a row start, along the last axis."""
    return np.asarray(sliding_window_view(chosen, count, axis=1).all(axis=2))
