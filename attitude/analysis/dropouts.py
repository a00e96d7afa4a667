"""Long steps inside an interval: those where data is missing, and those that are meant."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.analysis.steps import Steps, lengths_of, reflected, repeated

_NEIGHBOURS = 8
"""Steps on each side from which the usual step is judged."""
_DROPOUT = 3.5
"""Usual steps that make a dropout where samples come regularly: three are missing in a row."""
_IRREGULAR_DROPOUT = 20.0
_REACH = 24
"""Steps on each side among which a ramp is looked for."""
_RAMP = 6


def dropouts(counts: Integers, wxyz: Floats | None, joined: Mask) -> Mask:
    """Tell which of the joined steps are so much longer than those around that data is missing."""
    found = np.zeros_like(joined)
    sample = np.flatnonzero(joined)
    if len(sample) < 4:
        return found
    lengths = np.diff(counts)[joined]
    shorter = np.minimum(np.append(lengths[1], lengths[:-1]), np.append(lengths[1:], lengths[-2]))
    suspects = np.flatnonzero(lengths > _DROPOUT * np.minimum(shorter, np.median(lengths)))
    # Some intervals are sampled sparsely throughout, down to a single step.
    first = np.flatnonzero(np.diff(sample, prepend=-2) != 1)
    run = np.searchsorted(first, suspects, side="right") - 1
    others = np.diff(first, append=len(sample))[run] - 1
    rest = np.add.reduceat(lengths, first)[run] - lengths[suspects]
    suspects = suspects[(others > 0) & (lengths[suspects] > 2 * (rest / np.maximum(others, 1)))]
    offsets = np.arange(1, _NEIGHBOURS + 1) * np.array([[[-1]], [[1]]], np.int64)
    for span in spans(len(suspects)):
        step = suspects[span]
        sides = lengths[reflected(step[:, None] + offsets, 0, len(sample) - 1)]
        usual = np.median(sides, axis=2, keepdims=True)
        regular = (abs(sides - usual) <= 0.25 * usual).mean(axis=(0, 2)) >= 0.75
        limit = np.where(
            regular & (np.ptp(usual, axis=0)[:, 0] <= 0.1 * usual.max(axis=0)[:, 0]),
            _DROPOUT * usual.max(axis=0)[:, 0],
            _IRREGULAR_DROPOUT * np.quantile(sides, 0.75, axis=2).max(axis=0),
        )
        found[sample[step[lengths[step] > limit]]] = True
    if _are_planned(lengths, np.flatnonzero(found[sample])):
        found[:] = False
    if wxyz is not None and found.any():
        steps = Steps.of(counts, joined)
        long = np.flatnonzero(found[sample])
        # A planned hold needs only its two ends.
        meant = repeated(wxyz, sample[long]) | _are_steady_phases(steps, wxyz, long)
        found[sample[long[meant]]] = False
    return found


def _are_planned(lengths: Integers, long: Integers) -> bool:
    """Tell whether long steps come from a planner, which cuts short the step before each."""
    third, second, last = (lengths[np.maximum(long - i, 0)] for i in (3, 2, 1))
    cut_short = (abs(third - second) < 0.005 * second) & (last < 0.95 * second)
    return bool(np.count_nonzero(cut_short) >= max(2, 0.4 * len(long)))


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
    # Where many long steps of a run end a ramp, the others come from the same hand.
    run = np.unique(steps.bounds(long)[0], return_inverse=True)[1]
    thinned = np.bincount(run, likely) >= np.maximum(2, 0.3 * np.bincount(run))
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
    agree = (changes[..., 1:] * changes[..., :-1]).sum(axis=0) > 0.8 * sizes[:, 1:] * sizes[:, :-1]
    ramps = _in_a_row(agree, _RAMP - 2) & _in_a_row(relative <= _DROPOUT, _RAMP)
    # A ramp explains nothing if dense samples lie between it and the long step.
    ramps &= np.cumsum(relative < 1.5, axis=1)[:, : ramps.shape[1]] <= 3
    is_ramp, ramp = ramps.any(axis=1), ramps.argmax(axis=1)[:, None] + np.arange(_RAMP - 1)
    change, step = (np.median(np.take_along_axis(x, ramp, 1), axis=1) for x in (sizes, seconds))
    # Across lost samples the rate would change by half a step's change for each of them.
    limit = is_ramp * change * np.minimum(0.2 * steps.seconds[long] / step, 2.0)
    return np.array([leap, limit, (relative < 1.5).all(axis=1) & ~is_ramp])


def _in_a_row(chosen: Mask, count: int) -> Mask:
    """Tell where `count` chosen items in a row start, along the last axis."""
    return np.asarray(sliding_window_view(chosen, count, axis=1).all(axis=2))
