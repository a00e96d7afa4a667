"""Stretches of exactly repeated attitude that the rest of the data contradicts.

A hold repeats its attitude too, so a repeat alone proves nothing.
"""

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.analysis.glitches import Survey
from attitude.analysis.noise import COARSE_GRID, ROUNDING_MARGIN
from attitude.analysis.steps import Steps, lengths_of, share_along, stretches

_CLEAR = 8.0
"""How many times a motion must exceed rounding, or the rates' own error, to count as evidence."""
_LONGEST_HOLD = 20
"""Repeats in a row that still look like a slow source copied into faster rows."""
_CLEAR_LEAP = 2.0
"""Glitch thresholds that the leap after a freeze must pass; it spans two steps or more."""
_CATCH_UP = 1.7
"""That leap is at least twice as fast as the motion after it, less a margin for noise."""
_SAME_MOTION = 10.0
"""The speeds before and after a freeze agree within this ratio if the motion went on."""
_KEEPS_MOVING = 0.5
"""The share of its speed that resumed motion keeps for another step, as a quick slew does not."""
_FEWEST_REPEATS = 3
"""Repeats in a row for stored rates to contradict; fewer may be the lag of a filter."""
_FEWEST_QUIET_STEPS = 8
"""Repeats in a row that a noisy sensor does not make by chance."""
_NOISY_STEPS = 24
"""Steps on one side of those that must all be noise: as many as in a block of `noise`."""
_SAME_SIZE = 1e-3
"""Turns within this share of each other are one step of a grid."""
_VARIED_SHARE = 0.75
"""Noise has more distinct sizes than this share; flicker in the last digit has few."""
_REVERSING_SHARE = 0.45
"""Steps of white noise reverse more than half of the time, and smooth motion hardly ever."""


def freezes(
    steps: Steps, rates: Floats, stored: Floats | None, still: Mask, survey: Survey
) -> tuple[Integers, Integers]:
    """The first and the last step of each freeze.

    `rates` and `stored` are each step's mean rate from the attitude and from the stored rates.
    """
    first, last = stretches(still, steps)
    frozen = np.zeros(len(first), np.bool_)
    speeds = lengths_of(rates)
    for span in spans(len(first)):
        frozen[span] = _catches_up(steps, speeds, first[span], last[span], survey)
    long = np.flatnonzero(last - first + 1 >= _FEWEST_QUIET_STEPS)
    for span in spans(len(long), 1024):
        some = long[span]
        frozen[some] |= _noise_stops(steps, rates, first[some], last[some], survey.quantum)
    if stored is not None and len(first):
        frozen |= _rates_go_on(steps, rates, stored, still, first, last, survey.quantum)
    return first[frozen], last[frozen]


def _catches_up(
    steps: Steps, speeds: Floats, first: Integers, last: Integers, survey: Survey
) -> Mask:
    """The motion stops dead, then leaps to where it has got to meanwhile."""
    low, high = steps.bounds(first)
    near = np.array([first - 2, first - 1, last + 1, last + 2, last + 3])
    step = np.clip(near, low, high)
    earlier, entry, leap, after, later = speeds[step]
    entry_turn, leap_turn = speeds[step[1:3]] * steps.seconds[step[1:3]]
    rounding = ROUNDING_MARGIN * survey.quantum
    moved = (entry_turn > rounding) & (leap_turn > _CLEAR_LEAP * survey.threshold(first))
    goes_on = (after > entry / _SAME_MOTION) & (after < _SAME_MOTION * entry)
    goes_on &= (later > _KEEPS_MOVING * after) & (earlier > 0)
    resumes = goes_on & (leap > _CATCH_UP * np.maximum(after, later))
    staircase = (earlier == 0) & (after == 0) & (last - first < _LONGEST_HOLD)
    # Rounded slow motion makes a staircase as well, but by the finest step that the data has.
    staircase &= np.minimum(entry_turn, leap_turn) > max(COARSE_GRID, rounding)
    return np.asarray((first > low) & (last < high) & ((moved & resumes) | staircase))


def _noise_stops(
    steps: Steps, rates: Floats, first: Integers, last: Integers, quantum: float
) -> Mask:
    """A sensor whose every sample differs from the last, by noise, suddenly repeats itself."""
    low, high = steps.bounds(first)
    offsets = np.arange(1, _NOISY_STEPS + 1)[:, None]
    stops = np.zeros(len(first), np.bool_)
    for near in (first - offsets, last + offsets):
        step = np.clip(near, low, high)
        around, seconds = rates[:, step], steps.seconds[step]
        moves = (near[-1] >= low) & (near[-1] <= high) & around.any(axis=0).all(axis=0)
        at_rest = _is_noise(around * seconds, 0.0)
        stops |= moves & (
            at_rest | _is_noise(_cross_track_turns(around, seconds), _CLEAR * quantum)
        )
    return stops


def _cross_track_turns(rates: Floats, seconds: Floats) -> Floats:
    """Turns that a steady acceleration leaves, less those along the path, which time tags make."""
    apart, path = 0.5 * (seconds[1:] + seconds[:-1]), rates[:, 1:]
    changes = np.diff(rates, axis=1) / apart
    changes -= np.median(changes, axis=1, keepdims=True)
    across = changes - share_along(changes, path) * path
    return np.asarray(across * apart * np.minimum(seconds[1:], seconds[:-1]))


def _is_noise(turns: Floats, floor: float) -> Mask:
    """Tell which series of turns, shape (3, length, n), go to and fro by over `floor` radians."""
    reverses = np.einsum("ijk,ijk->jk", turns[:, 1:], turns[:, :-1]) < 0
    sizes = np.sort(lengths_of(turns), axis=0)
    varied = (np.diff(sizes, axis=0) > _SAME_SIZE * sizes[1:]).mean(axis=0) > _VARIED_SHARE
    large = sizes[len(sizes) // 4] > floor
    return np.asarray(varied & large & (reverses.mean(axis=0) > _REVERSING_SHARE))


def _rates_go_on(
    steps: Steps,
    rates: Floats,
    stored: Floats,
    still: Mask,
    first: Integers,
    last: Integers,
    quantum: float,
) -> Mask:
    """Stored rates that are right elsewhere say that the body kept turning."""
    claimed = np.nan_to_num(lengths_of(stored))
    moving = ~still & (claimed > 0)
    if not moving.any():
        return np.zeros(len(first), np.bool_)
    error = np.median(lengths_of(stored[:, moving] - rates[:, moving]))
    edges = np.column_stack([first, last + 1]).ravel()
    turn, seconds = (
        np.add.reduceat(np.append(column, 0.0), edges)[::2]
        for column in (claimed * steps.seconds, steps.seconds)
    )
    long = last - first + 1 >= _FEWEST_REPEATS
    return np.asarray(long & (turn > _CLEAR * np.maximum(error * seconds, quantum)))
