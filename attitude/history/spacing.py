"""Choosing a polynomial's samples on uneven steps, so that it does not amplify their noise.

The noise gain of a fit is the root sum of squares of its weights. A stencil whose gain is more
than `MOST_AMPLIFICATION` times that on even steps gives way to samples that are further apart,
and to fewer of them if need be.
"""

import enum
import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from attitude._math import polynomials
from attitude._math.blocks import Components, Floats, Integers, Mask
from attitude.time.counts import SECOND

MOST_AMPLIFICATION = 5.0
"""Jitter and a few dropped samples stay under this; a close pair or a long hold is far over it."""
SPARE = 4
"""The samples on each side of an uneven stencil from which others may be chosen."""

_EVEN = 2.1
"""Steps within this ratio of each other, as around one dropped sample, are used as they are."""
_APART = 0.4
"""Chosen samples are at least this share of the local step apart."""
_CONVERGENCE = 3.0
"""Each degree cuts a smooth motion's error by more than this. At a corner it only halves it."""
_PROBES = (0.3, 0.8)
"""The shares of a step at which fits are compared; uneven, so that symmetry hides nothing."""

Offsets = Callable[[Integers, Integers], Components]
"""The vectors that are fitted at samples (k, n), given the n reference samples."""


class Use(enum.Enum):
    """What a stencil is for."""

    VALUE = enum.auto()
    """Interpolating through a whole step, whose two ends it must hold."""
    HERMITE = enum.auto()
    """The same, with a slope at each sample."""
    SLOPE = enum.auto()
    """The slope at one place."""

    def looks_at(self, size: int) -> int:
        """How many samples decide whether steps are even. Two alone cannot show a close pair."""
        return max(size, 5) if self is Use.SLOPE else size


class Sites(NamedTuple):
    """Places that stencils serve, each some `seconds` from a `sample` of the run `first:end`."""

    sample: Integers
    seconds: Floats
    first: Integers
    end: Integers

    def take(self, chosen: Integers) -> "Sites":
        return Sites(
            self.sample[chosen], self.seconds[chosen], self.first[chosen], self.end[chosen]
        )


def first_of_stencil(
    reference: Integers, size: Integers | int, first: Integers | int, end: Integers | int
) -> Integers:
    """Centre a stencil on a sample, or on the step after it, and shift it into the interval."""
    low: Integers = np.maximum(np.minimum(reference - (size - 1) // 2, end - size), first)
    return low


def pool(
    sample: Integers, size: Integers | int, first: Integers, end: Integers
) -> tuple[Integers, Integers]:
    """The first and the end of the samples on which an uneven stencil may depend."""
    low = first_of_stencil(sample, size, first, end)
    return np.maximum(low - SPARE, first), np.minimum(low + size + SPARE, end)


def support(
    counts: Integers,
    low: Integers,
    last: Integers,
    size: Integers | int,
    first: Integers,
    end: Integers,
) -> tuple[Integers, Integers]:
    """The first and last samples on which the stencils of the samples `low` to `last` depend."""
    sizes = np.broadcast_to(size, low.shape)
    start = first_of_stencil(low, size, first, end)
    stop = np.minimum(first_of_stencil(last, size, first, end) + size, end)
    # Only the stencils nearest each end have spare samples that lie beyond it.
    early = _ratio_exceeds(counts, start, np.minimum(start + sizes + SPARE, stop)) & (sizes > 2)
    late = _ratio_exceeds(counts, np.maximum(stop - sizes - SPARE, start), stop) & (sizes > 2)
    return np.maximum(start - SPARE * early, first), np.minimum(stop + SPARE * late, end) - 1


def is_uneven(
    counts: Integers, sample: Integers, size: int, first: Integers | int, end: Integers | int
) -> Mask:
    """Tell which stencils have steps so unlike that their gain must be checked."""
    if size > 2 and len(sample):
        nearby = counts[max(int(sample.min()) - size, 0) : int(sample.max()) + size]
        steps = np.diff(nearby) if 1 < len(nearby) <= size * (len(sample) + 2) else None
        if steps is None or steps.max() > _EVEN * steps.min():
            low = first_of_stencil(sample, size, first, end)
            return _ratio_exceeds(counts, low, np.minimum(low + size, end))
    return np.zeros(len(sample), np.bool_)


def _ratio_exceeds(counts: Integers, low: Integers, high: Integers) -> Mask:
    widest = int((high - low).max(initial=2))
    step = np.maximum(np.minimum(low + np.arange(max(widest - 1, 1))[:, None], high - 2), low)
    steps = counts[np.minimum(step + 1, high - 1)] - counts[step]
    exceeds: Mask = steps.max(axis=0) > _EVEN * steps.min(axis=0)
    return exceeds


def usual_step(
    counts: Integers, sample: Integers, size: int, first: Integers, end: Integers
) -> Floats:
    """The mean step, in seconds, on whichever side of each sample is the denser.

    A close pair hardly lowers it, while the first sample of a dense run has that run's step.
    """
    low, high = pool(sample, size, first, end)
    # A side that the interval's end cuts short borrows from the other.
    steps = np.maximum(np.minimum(high - 1 - low, (size - 1) // 2 + SPARE), 1)
    starts = np.clip([sample - steps, sample], low, np.maximum(high - 1 - steps, low))
    elapsed = counts[np.minimum(starts + steps, high - 1)] - counts[starts]
    usual: Floats = elapsed.min(axis=0) / steps / SECOND
    return usual


@functools.lru_cache(maxsize=64)
def even_gains(size: int, degree: int) -> Floats:
    """The noise gain of a least-squares slope at each of `size` samples, one second apart."""
    nodes = np.arange(float(size))[:, None]
    gains: Floats = np.linalg.norm(polynomials.orthonormal(nodes, nodes, degree)[2][..., 0], axis=0)
    return gains


class _Fits(NamedTuple):
    """What each site asks of its stencil."""

    sample: Integers
    left: Integers
    right: Integers
    """The two ends of the step that the stencil must hold; or one sample, twice."""
    at: Floats
    """Seconds from `sample` to where the gain is measured."""
    step: Floats
    """The seconds that count as one step there."""

    def take(self, chosen: Integers | Mask) -> "_Fits":
        left, right = self.left[chosen], self.right[chosen]
        return _Fits(self.sample[chosen], left, right, self.at[chosen], self.step[chosen])


def stable(
    counts: Integers,
    sites: Sites,
    nearest: Integers,
    use: Use,
    offsets: Offsets,
    reach: Callable[[Sites], tuple[Integers, Integers]],
    usual: Floats | None,
) -> Iterator[tuple[Integers, Integers]]:
    """Given the `nearest` samples (k, n), yield groups of sites, each with the samples to use.

    `reach` gives the first and end of the samples to choose from; `usual`, for a slope, each site's
    `usual_step`. Nothing but the step decides for an interpolation, so it stays continuous.
    """
    fits = _asked(counts, sites, usual if use is Use.SLOPE else None)
    keeps = _in_bounds(counts, fits, nearest, use)
    if len(over := np.flatnonzero(~keeps)):
        low, high = reach(sites.take(over))
        keeps[over] = True
        for part, spread in _spread(counts, fits.take(over), low, high, len(nearest), use):
            rows = over[part]
            some = fits.take(rows)
            room = (nearest[0, rows] > low[part]) & (nearest[-1, rows] < high[part] - 1)
            smooth, skips_motion = _evidence(counts, some, nearest[:, rows], room, spread, offsets)
            keeps[rows] = smooth
            ends = np.stack([some.left, some.right])
            for chosen, samples in ((~skips_motion, spread), (skips_motion, ends)):
                if (chosen := chosen & ~smooth).any():
                    yield rows[chosen], samples[:, chosen]
    if keeps.any():
        yield np.flatnonzero(keeps), nearest[:, keeps]


def _asked(counts: Integers, sites: Sites, usual: Floats | None) -> _Fits:
    sample = sites.sample
    right = np.minimum(sample + (sites.seconds >= 0), sites.end - 1)
    left = right - 1
    step = (counts[right] - counts[left]) / SECOND
    if usual is None:
        return _Fits(sample, left, right, (counts[left] - counts[sample]) / SECOND + step / 2, step)
    spans_step = (sites.seconds != 0) & (step >= _APART * usual)
    left, right = np.where(spans_step, [left, right], sample)
    return _Fits(sample, left, right, sites.seconds, np.maximum(step * spans_step, usual))


def _seconds(counts: Integers, fits: _Fits, samples: Integers) -> Floats:
    seconds: Floats = (counts[samples] - counts[fits.sample]) / SECOND
    return seconds


def _in_bounds(counts: Integers, fits: _Fits, samples: Integers, use: Use) -> Mask:
    def squared_gain(nodes: Floats, at: Floats) -> Floats:
        if use is Use.HERMITE:
            weights = polynomials.hermite_weights(nodes, at)
        else:
            weights = polynomials.weights(nodes, at)[use is Use.SLOPE]
        total: Floats = (weights**2).sum(axis=0)
        return total

    at = fits.at / fits.step
    gain = squared_gain(_seconds(counts, fits, samples) / fits.step, at)
    # Even steps have few cases: each place in the stencil, to a quarter of a step.
    quarters = np.arange(-4, 4 * len(samples) + 1)
    nodes = np.arange(float(len(samples)))[:, None] + np.zeros(len(quarters))
    place = np.rint(4 * ((samples < fits.sample).sum(axis=0) + at)).astype(np.int64)
    within: Mask = gain <= MOST_AMPLIFICATION**2 * squared_gain(nodes, quarters / 4)[place + 4]
    return within


def _spread(
    counts: Integers, fits: _Fits, low: Integers, high: Integers, size: int, use: Use
) -> Iterator[tuple[Integers, Integers]]:
    """Yield groups of sites with as many well-parted samples, up to `size`, as stay in bounds."""
    apart = _APART * fits.step * SECOND
    earlier = _walk(counts, fits.left, low, -1, apart, size)
    later = _walk(counts, fits.right, high - 1, 1, apart, size)
    before, after = (earlier[1:] >= 0).sum(axis=0), (later[1:] >= 0).sum(axis=0)
    held = 1 + fits.right - fits.left
    waiting = np.ones(len(held), np.bool_)
    for count in range(size, 1, -1):
        if not len(rows := np.flatnonzero(waiting & (before + held + after >= count))):
            continue
        others = count - held[rows]
        behind = np.minimum(np.maximum(others // 2, others - after[rows]), before[rows])
        place = np.arange(count)[:, None] - behind
        ahead = np.maximum(place - held[rows] + 1, 0)
        samples = np.where(place <= 0, earlier[np.maximum(-place, 0), rows], later[ahead, rows])
        good = _in_bounds(counts, fits.take(rows), samples, use) | (count == 2)
        waiting[rows[good]] = False
        if good.any():
            yield rows[good], samples[:, good]


def _walk(
    counts: Integers, start: Integers, limit: Integers, way: int, apart: Floats, most: int
) -> Integers:
    """From `start` toward `limit`, each sample far enough from the last one taken; then -1."""
    taken = np.full((most, len(start)), -1)
    taken[0], last, count = start, counts[start], np.ones_like(start)
    room = (limit - start) * way
    for distance in range(1, int(room.max()) + 1):
        sample = start + way * np.minimum(distance, room)
        rows = np.flatnonzero((abs(counts[sample] - last) >= apart) & (count < most))
        taken[count[rows], rows], last[rows] = sample[rows], counts[sample[rows]]
        count[rows] += 1
    return taken


def _evidence(
    counts: Integers, fits: _Fits, nearest: Integers, room: Mask, spread: Integers, offsets: Offsets
) -> tuple[Mask, Mask]:
    """What the data say within a step. With `room`, there are samples either side of `nearest`.

    First, where they are so clean and smooth that the nearest samples are still the better choice.
    Then, where the spread samples pass over a quick motion, and so say nothing about this step.
    """
    smooth, skips_motion = np.zeros((2, len(fits.sample)), np.bool_)
    if not len(rows := np.flatnonzero(fits.left < fits.right)):
        return smooth, skips_motion
    fits, nearest, spread = fits.take(rows), nearest[:, rows], spread[:, rows]
    ends, size = np.stack([fits.left, fits.right]), len(nearest)
    start, stop = _seconds(counts, fits, ends)
    probes = start + np.array(_PROBES)[:, None] * (stop - start)

    def fitted(samples: Integers, at: Floats = probes) -> Floats:
        seconds, values = _seconds(counts, fits, samples), offsets(fits.sample, samples)
        return np.array([polynomials.through(seconds, values, t)[0] for t in at])

    def apart(a: Floats, b: Floats) -> Floats:
        distance: Floats = np.linalg.norm(a - b, axis=1).max(axis=0)
        return distance

    def converges(doubt: Floats, degrees: int) -> Mask:
        fast: Mask = doubt * _CONVERGENCE**degrees < apart(full, chord)
        return fast & (doubt * MOST_AMPLIFICATION < apart(full, safe))

    chord, safe, full = fitted(ends), fitted(spread), fitted(nearest)
    # On each side, the last sample skipped on the way from the step to the next one taken.
    beside = np.clip((spread < fits.left).sum(axis=0) + np.array([[-1], [2]]), 0, len(spread) - 1)
    taken = np.take_along_axis(spread, beside, axis=0)
    skipped = taken + np.sign(ends - taken)
    seen = np.swapaxes(offsets(fits.sample, skipped), 0, 1)
    miss = apart(fitted(spread, _seconds(counts, fits, skipped)), seen)
    skips_motion[rows] = miss > apart(safe, chord)
    if size > 4:
        doubt = np.maximum(apart(full, fitted(nearest[2:])), apart(full, fitted(nearest[:-2])))
        smooth[rows] = converges(doubt, size - 4)
    # Across a dropout in even steps, two more samples would magnify any noise, and so show it.
    wider = np.where(room[rows], nearest[0] + np.arange(-1, size + 1)[:, None], nearest[0])
    steps = np.sort(np.diff(counts[wider], axis=0), axis=0)
    if size > 3 and (is_dropout := room[rows] & (steps[-2] <= _EVEN * steps[0])).any():
        rows, fits, wider = rows[is_dropout], fits.take(is_dropout), wider[:, is_dropout]
        full, chord, safe = (fit[..., is_dropout] for fit in (full, chord, safe))
        smooth[rows] |= converges(apart(full, fitted(wider, probes[:, is_dropout])), size - 2)
    return smooth, skips_motion
