"""Spikes and jumps: steps that the motion around them does not account for.

Running medians give the expected rate of each step. They follow ramps and corners exactly, so a
slew leaves no trace, while one bad sample spoils two steps and a jump spoils one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, Mask, gather, spans
from attitude.analysis import noise
from attitude.analysis.steps import Steps, lengths_of, median_of, reflected, share_along

FEWEST_STEPS = 6
"""A shorter run cannot outvote a bad sample."""

# What stands out from noise. A step's score is its departure over this threshold.
_SIGMAS = 7.5
"""Standard deviations of a step's noise, which white noise passes less than once in 1e11 steps."""
_BEYOND_THE_TAIL = 3.5
"""Multiples of the 95th percentile, where a real sensor has longer tails than white noise."""
_QUIETEST_AXIS = 0.25
"""The least share of the noisiest axis that another is given, since noise leaks between them."""
_TAG_RESOLUTION = 1e-6
"""Seconds by which any time tag may be off: many files keep only microseconds."""
_JITTER_MARGIN = 1.5
"""A step may be mistimed by as much as it differs from the usual one, and half as much again."""
_LARGEST_JITTER = 0.02
"""The share of a step beyond which that is a change of cadence, and excuses nothing more."""
_SHORT_STEP = 0.25
"""A step below this share of the usual one may be one sample that was tagged twice."""
_SHORT_STEP_ERROR = 1.2
"""So all of its time may be false, with a margin."""
_LONG_STEP = 10.0
"""In a step of this many usual ones, any turn may have happened unseen."""
_END_MARGIN = 3.0
"""An end step counts only past this many times the sharpest change of rate anywhere."""
_END_WEIGHT = 0.5
"""Even then it has half the evidence, with neighbours on one side only."""
_UNDECIDED = 0.99
"""Else its score stays below 1: it can be half of a spike, but no finding by itself."""

# What tells a spike from a jump, and both from a manoeuvre.
_LONGEST_SPIKE = 4
"""Bad samples in a row; more would outvote the running medians of nine steps."""
_LONGEST_JUMP = 3
"""Steps over which a jump may be spread; more would outvote the running median of seven."""
_SUDDEN = 10.0
"""How many times its steps must exceed the changes beside it, which those of a slew do not."""
_EVEN = 2.0
"""The ratio within which the steps around it have one length; a plan's are short at its ramps."""
_SUSPECT = 0.4
"""The score, of 3 standard deviations, from which a step may open or close a spike."""
_PAIR_SCORE = 2.0
"""The sum for the steps that open and close a spike: each stands out, on average."""
_ADJACENT_PAIR_SCORE = 1.5
"""Less for adjacent steps, since two that cancel are better evidence than one."""
_RETURNS = 0.5
"""A spike ends nearer to the expected path than this share of its offset; a jump stays away."""
_SHARPNESS = 4.0
"""How many times a glitch must exceed the departures beside it; real motion is not so abrupt."""
_LONE_SPIKE_SHARPNESS = 3.0
"""Less for one bad sample, whose way out and back no manoeuvre resembles."""
_ORDINARY = 2.0
"""The departure that noise often makes, in units of a sample's scatter."""
_LASTING_JERK = 3.0
"""A change of acceleration within this many times those further out is jerk, and no corner."""
_OFF_TRACK = 0.1
"""A jump that leaves its path by under this share, or 6 degrees, may be a step of the clock."""
_LONGEST_CLOCK_STEP = 100.0
"""Steps' worth of motion past which a jump lies along the path only by chance."""

# What is quantization, and no fault.
_HABITUAL = 6
"""Small jumps of one size, seen this often, are the quantum of the data."""
_HABITUAL_SHARE = 0.01
"""Amid noise a grid shows in more than this share of the steps; rarer jumps are still jumps."""
_ONE_SIZE = 2.0
"""The ratio of quartiles within which jumps have one size; a grid's diagonal is sqrt(3)."""

# The running medians, as offsets from a step.
_RATE_WINDOW = range(-3, 4)
"""Seven rates, or lengths of step, outvote three bad ones."""
_ACCELERATION_WINDOW = range(-4, 5)
"""Nine accelerations, since a bad sample spoils one more of these than of the rates."""
_JERK_WINDOW = range(-9, 10, 3)
"""Seven jerks, spread out because each is a difference over six steps."""
_ACROSS, _FURTHER_OUT = np.array([[-7], [7]]), np.array([[-20], [-12], [12], [20]])
"""Where accelerations are compared: around a short coast, and beyond the jerk's window."""
_FILTER_REACH = 32
"""Steps by which blocks overlap, for the running medians near their ends."""
_TICK = 1e-9
"""Seconds; the least by which two times can differ."""


class Glitches(NamedTuple):
    """Each glitch runs from its `first` step to its `last`; a jump is most often a single step."""

    first: Integers
    last: Integers
    size: Floats
    """Radians."""

    def take(self, chosen: Mask | Integers) -> "Glitches":
        return Glitches(self.first[chosen], self.last[chosen], self.size[chosen])


class Survey(NamedTuple):
    spikes: Glitches
    jumps: Glitches
    clock_steps: Floats
    """For each jump, the step of the clock in seconds that would make it, or NaN."""
    noise: Floats
    """Radians about each TO axis, by block of steps."""
    quantum: float
    """Radians by which rounding can move a sample."""

    def threshold(self, step: Integers) -> Floats:
        """The turn, in radians, that stands out at each of some steps."""
        level = lengths_of(self.noise[:, noise.block_of(step)])
        return np.maximum(_SIGMAS * level, noise.ROUNDING_MARGIN * self.quantum)


class _Expectation(NamedTuple):
    """What the neighbours of each step suggest for it."""

    rates: Floats
    """Shape (3, n), rad/s."""
    corner: Floats
    """Radians by which a sudden change of rate or acceleration nearby may mislead."""


def survey(steps: Steps, wxyz: Floats, rates: Floats, still: Mask) -> Survey:
    """Find the glitches, given the mean rates of at least one step in TO components."""
    expected, roughness = _expectation(steps, rates)
    level = noise.local_noise(roughness)
    del roughness
    level = np.maximum(level, _QUIETEST_AXIS * level.max(axis=0))
    quantum = max(noise.resolution(wxyz), noise.flicker(lengths_of(rates) * steps.seconds, still))
    size, score = _departures(steps, rates, expected.rates, level, quantum)
    spikes, jumps = _classified(steps, wxyz, expected, size, score, lengths_of(level))
    spread = _spread_jumps(steps, wxyz, rates, expected, size, score, level, [spikes, jumps])
    jumps = _joined([jumps, spread])
    if habitual := _habitual_size(jumps, still):
        quantum = max(quantum, habitual)
        rounding = noise.ROUNDING_MARGIN * quantum
        spikes, jumps = (found.take(found.size > rounding) for found in (spikes, jumps))
    clock_steps = _clock_steps(steps, rates, expected.rates, jumps.first)
    clock_steps[jumps.last > jumps.first] = np.nan
    return Survey(spikes, jumps, clock_steps, level, quantum)


def _clock_steps(steps: Steps, rates: Floats, expected: Floats, step: Integers) -> Floats:
    """The seconds of the expected motion that make up each of some jumps; NaN if none do."""
    path = expected[:, step]
    extra = rates[:, step] - path
    share = share_along(extra, path)
    along = lengths_of(extra - share * path) < _OFF_TRACK * lengths_of(extra)
    along &= abs(share) < _LONGEST_CLOCK_STEP
    return np.where(along, share * steps.seconds[step], np.nan)


def _expectation(steps: Steps, rates: Floats) -> tuple[_Expectation, NDArray[np.float32]]:
    """Also returns the third differences of the attitude, less their smooth part, in radians."""
    count, margin = len(steps.sample), _FILTER_REACH
    expected = _Expectation(np.empty_like(rates), np.empty(count))
    roughness = np.empty(rates.shape, np.float32)
    results: list[NDArray[Any]] = [*expected, roughness]
    for span in spans(count):
        wide = slice(max(span.start - margin, 0), min(span.stop + margin, count))
        low, high = steps.bounds(np.arange(wide.start, wide.stop))
        low, high = np.maximum(low, wide.start), np.minimum(high, wide.stop - 1)
        found = _filtered(rates[:, wide], steps.seconds[wide], low - wide.start, high - wide.start)
        for result, block in zip(results, found, strict=True):
            result[..., span] = block[..., span.start - wide.start : span.stop - wide.start]
    return expected, roughness


def _filtered(
    rates: Floats, seconds: Floats, low: Integers, high: Integers
) -> tuple[Floats, Floats, Floats]:
    """Take out the steady part of the jerk, then of the acceleration, then of the rate."""
    step = np.arange(len(seconds))
    last_but_one = np.maximum(high - 1, low)
    following = np.minimum(step + 1, high)
    apart = 0.5 * (seconds + seconds[following])
    elapsed = np.cumsum(apart) - 0.5 * apart
    window = [reflected(step + i, low, last_but_one) for i in _ACCELERATION_WINDOW]

    def median_around(values: Floats) -> Floats:
        return median_of([values.take(index, axis=1) for index in window])

    acceleration = (rates.take(following, axis=1) - rates) / apart
    rough = median_around(acceleration)
    before, after = (np.clip(step + i, low, last_but_one) for i in (-3, 3))
    jerk = (rough.take(after, 1) - rough.take(before, 1)) / np.maximum(
        elapsed[after] - elapsed[before], _TICK
    )
    wide_window = (reflected(step + i, low, last_but_one) for i in _JERK_WINDOW)
    jerk = median_of([jerk.take(index, axis=1) for index in wide_window])
    ramp = np.cumsum(jerk * np.diff(elapsed, prepend=elapsed[0]), axis=1)
    acceleration -= ramp
    steady = median_around(acceleration)
    trend = _sums_before((steady + ramp) * apart)
    level = rates - trend
    level = median_of([level.take(np.clip(step + i, low, high), 1) for i in _RATE_WINDOW])
    # The step at an end of a run would be its own median; it takes its neighbour's instead.
    level = level.take(np.clip(step, np.minimum(low + 1, high), last_but_one), axis=1)
    # Three accelerations: before the step, across it and after it.
    knots = np.clip(step + np.array([[-3], [-1], [1], [3]]), low, high)
    widths = np.diff(knots, axis=0)
    slopes = np.diff((level + _sums_before(steady * apart)).take(knots, 1), axis=1)
    slopes /= np.maximum(widths, 1)
    bends = lengths_of(np.diff(slopes, axis=1)) * (widths[1:] * widths[:-1] > 0)
    third = acceleration.take(window[4], axis=1) - acceleration.take(window[3], axis=1)
    # Two corners a few steps apart, as around a short coast, pass for a steady jerk. True jerk
    # goes on further out.
    outer, inner = (
        lengths_of(np.diff(rough.take(np.clip(step + reach, low, last_but_one), 1), axis=1))
        for reach in (_FURTHER_OUT, _ACROSS)
    )
    abrupt = inner[0] - _LASTING_JERK * np.minimum(outer[0], outer[2])
    corner = np.maximum(2 * bends.max(axis=0), 0.5 * abrupt * seconds)
    return level + trend, corner * seconds, abs(third) * (apart * seconds)


def _sums_before(changes: Floats) -> Floats:
    return np.cumsum(changes, axis=1) - changes


def _departures(
    steps: Steps, rates: Floats, expected: Floats, level: Floats, quantum: float
) -> tuple[Floats, Floats]:
    """Each step's unexplained turn in radians, and as a multiple of what would stand out."""
    count = len(steps.sample)
    size, score = np.empty((2, count))
    sharpest = 0.0
    for span in spans(count):
        step, seconds = np.arange(span.start, span.stop), steps.seconds[span]
        low, high = steps.bounds(step)
        usual = median_of([steps.seconds[reflected(step + i, low, high)] for i in _RATE_WINDOW])
        turn = (rates[:, span] - expected[:, span]) * seconds
        size[span] = lengths_of(turn)
        limit = _SIGMAS * np.sqrt(2) * level[:, noise.block_of(step)]
        limit = np.maximum(limit, noise.ROUNDING_MARGIN * quantum)
        turn, path = turn / limit, expected[:, span] / limit
        # Time tags that are a little off move a sample along its path.
        jitter = np.minimum(_JITTER_MARGIN * abs(seconds - usual), _LARGEST_JITTER * usual)
        repeat = np.where(seconds < _SHORT_STEP * usual, _SHORT_STEP_ERROR * seconds, 0.0)
        slack = np.maximum(_TAG_RESOLUTION + jitter, repeat)
        turn -= np.clip(share_along(turn, path), -slack, slack) * path
        # More can happen unseen in a long step.
        score[span] = lengths_of(turn) / np.maximum(seconds / usual, 1) ** 2
        score[span][(high - low + 1 < FEWEST_STEPS) | (seconds > _LONG_STEP * usual)] = 0.0
        change = lengths_of(expected.take(np.minimum(step + 1, high), 1) - expected[:, span])
        sharpest = max(sharpest, change.max())
    tail = noise.tails(score)
    tail *= _BEYOND_THE_TAIL
    score /= np.maximum(tail, 1.0, out=tail)
    # An end step has no neighbour beyond it to tell a glitch from the start of a manoeuvre.
    ends = np.union1d(steps.first[:-1], steps.first[1:] - 1)
    score[ends] = np.where(
        size[ends] > _END_MARGIN * sharpest * steps.seconds[ends],
        _END_WEIGHT * score[ends],
        np.minimum(score[ends], _UNDECIDED),
    )
    return size, score


def _classified(
    steps: Steps, wxyz: Floats, expected: _Expectation, size: Floats, score: Floats, level: Floats
) -> tuple[Glitches, Glitches]:
    free = score > _SUSPECT
    found = []
    for length in range(1, _LONGEST_SPIKE + 1):
        first = np.flatnonzero(free[:-length] & free[length:])
        last = first + length
        strong = score[first] + score[last] > (_ADJACENT_PAIR_SCORE if length == 1 else _PAIR_SCORE)
        first = first[strong & (last <= steps.bounds(first)[1])]
        offsets = _offsets(steps, wxyz, expected.rates, first, length + 1)
        returns = offsets[-1] < _RETURNS * offsets[:-1].min(axis=0)
        spikes = _apart(Glitches(first, first + length, offsets.max(axis=0)).take(returns))
        for i in range(length + 1):
            free[spikes.first + i] = False
        found.append(spikes)
    spikes = _joined(found)
    rest = np.where(free, size, 0.0)
    spikes = _stands_out(steps, expected.corner, rest, level, spikes)
    spikes = _outvoted(steps, spikes)
    step = np.flatnonzero(free & (score > 1))
    lone = _stands_out(steps, expected.corner, rest, level, Glitches(step, step, size[step]))
    # At the end of a run, the one sample beyond a jump is a spike.
    low, high = steps.bounds(lone.first)
    at_end = (lone.first == low) | (lone.first == high)
    return _joined([spikes, lone.take(at_end)]), lone.take(~at_end)


def _outvoted(steps: Steps, spikes: Glitches) -> Glitches:
    """Keep spikes that leave half of their run sound; else it is motion, coarsely sampled."""
    run = np.searchsorted(steps.first, spikes.first, side="right") - 1
    spoiled = 2 * np.bincount(run, minlength=len(steps.first) - 1)
    return spikes.take((2 * spoiled <= np.diff(steps.first))[run])


def _spread_jumps(
    steps: Steps,
    wxyz: Floats,
    rates: Floats,
    expected: _Expectation,
    size: Floats,
    score: Floats,
    noise_by_axis: Floats,
    known: list[Glitches],
) -> Glitches:
    """Shifts over a few steps, as when a filter or a resampling has smeared a jump."""
    free, level, found = score > 1, lengths_of(noise_by_axis), []
    for glitches in known:
        for i in range(_LONGEST_SPIKE + 1):
            free[np.minimum(glitches.first + i, glitches.last)] = False
    for length in range(2, _LONGEST_JUMP + 1):
        first = np.flatnonzero(free)
        low, high = steps.bounds(first)
        first = first[(first - 3 >= low) & (first + length + 2 <= high)]
        first = first[free[first + np.arange(length)[:, None]].all(axis=0)]
        around = first + np.arange(-3, length + 3)[:, None]
        seconds, inside = steps.seconds[around], around[3:-3]
        # A slew speeds up before its peak and slows down after it; other motion goes on alike.
        changes = (np.diff(rates[:, around], axis=1) * seconds[1:])[:, [0, 1, -2, -1]]
        uneven = lengths_of(changes - changes.mean(axis=1, keepdims=True)).max(axis=0)
        ordinary = _SIGMAS * level[noise.block_of(first)]
        beside = np.maximum(uneven - ordinary, 0.0)
        shift = _offsets(steps, wxyz, expected.rates, first, length)[-1]
        chosen = shift > np.maximum(_RETURNS * size[inside].sum(axis=0), _SUDDEN * length * beside)
        chosen &= seconds.max(axis=0) < _EVEN * seconds.min(axis=0)
        each = Glitches(first, first + length - 1, shift / length).take(chosen)
        each = _apart(_stands_out(steps, expected.corner, size, level, each))
        free[each.first + np.arange(length)[:, None]] = False
        found.append(each._replace(size=each.size * length))
    return _joined(found)


def _joined(parts: list[Glitches]) -> Glitches:
    return Glitches(*map(np.concatenate, zip(*parts, strict=True)))


def bad_samples(steps: Steps, spikes: Glitches) -> tuple[Integers, Integers]:
    """The first and the last bad sample of each spike."""
    at_end = spikes.first == spikes.last
    at_start = at_end & (spikes.first == steps.bounds(spikes.first)[0])
    first = steps.sample[spikes.first] + 1 - at_start
    return first, np.where(at_end, first, steps.sample[spikes.last])


def _offsets(steps: Steps, wxyz: Floats, expected: Floats, first: Integers, count: int) -> Floats:
    """Carry the attitude over `count` steps as expected; the angle from each sample reached."""
    carried = gather(wxyz, steps.sample[first])
    offsets = np.empty((count, len(first)))
    for i in range(count):
        turn = list(expected[:, first + i] * steps.seconds[first + i])
        carried = quaternions.product(quaternions.from_rotation_vector(turn), carried)
        (offsets[i],) = quaternions.angle_between(
            carried, gather(wxyz, steps.sample[first + i] + 1)
        )
    return offsets


def _apart(spikes: Glitches) -> Glitches:
    """Of spikes that share steps keep every other one: the good sample between two is no third."""
    index = np.arange(len(spikes.first))
    opens = np.append(True, spikes.first[1:] > spikes.last[:-1])[: len(index)]
    return spikes.take((index - np.maximum.accumulate(np.where(opens, index, 0))) % 2 == 0)


def _stands_out(
    steps: Steps, corner: Floats, rest: Floats, level: Floats, glitches: Glitches
) -> Glitches:
    """Keep the glitches that dwarf the departures beside them, and any corner of a slew there."""
    low, high = steps.bounds(glitches.first)
    near = np.array([glitches.first - 2, glitches.first - 1, glitches.last + 1, glitches.last + 2])
    beside = np.where((near >= low) & (near <= high), rest[np.clip(near, low, high)], 0.0)
    sharpness = np.where(glitches.last == glitches.first + 1, _LONE_SPIKE_SHARPNESS, _SHARPNESS)
    limit = np.maximum(corner[glitches.first], corner[glitches.last])
    limit *= np.maximum(glitches.last - glitches.first, 1)
    # What noise alone would put beside a glitch is no sign of a manoeuvre.
    ordinary = _ORDINARY * level[noise.block_of(glitches.first)]
    beside = np.sqrt(np.maximum(beside.max(axis=0) ** 2 - ordinary**2, 0.0))
    return glitches.take(glitches.size > np.maximum(sharpness * beside, limit - ordinary))


def _habitual_size(jumps: Glitches, still: Mask) -> float:
    """The size of the steps of a grid that the numbers do not show."""
    from_rest = still[jumps.first - 1]
    sizes = jumps.size[jumps.size < np.where(from_rest, noise.COARSE_GRID, noise.FINE_GRID)]
    is_rare = not from_rest.any() and len(sizes) < _HABITUAL_SHARE * len(still)
    if len(sizes) < _HABITUAL or is_rare:
        return 0.0
    low, middle, high = np.quantile(sizes, [0.25, 0.5, 0.75])
    return float(middle) if high < _ONE_SIZE * low else 0.0
