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
from attitude._math.blocks import Components, Floats, Integers, Mask, clip
from attitude.time.counts import SECOND, Whole

MOST_AMPLIFICATION = 5.0
"""Jitter and a few dropped samples stay under this; a close pair or a long hold is far over it."""
SPARE = 4
"""The samples on each side of an uneven stencil from which others may be chosen."""

EVEN = 2.1
"""Steps within this ratio of each other, as around one dropped sample, are used as they are."""
_APART = 0.4
"""Chosen samples are at least this share of the local step apart."""
_CONVERGENCE = 2.0
"""At a corner, four more samples move a fit through k by over 1/k of its bulge; this is twice."""
_NOISE_MARGIN = 25.0
"""Three measures of the noise are hardly ever all this many times too small."""
_ROUNDING = 1e-16
"""The least noise that any number has."""
_NONE = -1
"""In place of a sample, after the last of a stencil that is shorter than others."""
_PROBES = (0.2, 0.85)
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
    reference: Whole, size: Whole | int, first: Whole | int, end: Whole | int
) -> Whole:
    """Centre a stencil on a sample, or on the step after it, and shift it into the interval."""
    low: Whole = clip(reference - (size - 1) // 2, first, end - size)
    return low


def pool(
    sample: Integers, size: Integers | int, first: Integers, end: Integers
) -> tuple[Integers, Integers]:
    """The first and the end of the samples on which an uneven stencil may depend."""
    low = first_of_stencil(sample, size, first, end)
    return np.maximum(low - SPARE, first), np.minimum(low + size + SPARE, end)


def support(
    nanoseconds: Integers,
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
    early = _ratio_exceeds(nanoseconds, start, np.minimum(start + sizes + SPARE, stop)) & (
        sizes > 2
    )
    late = _ratio_exceeds(nanoseconds, np.maximum(stop - sizes - SPARE, start), stop) & (sizes > 2)
    return np.maximum(start - SPARE * early, first), np.minimum(stop + SPARE * late, end) - 1


def is_uneven(
    nanoseconds: Integers, sample: Integers, size: int, first: Integers | int, end: Integers | int
) -> Mask:
    """Tell which stencils have steps so unlike that their gain must be checked."""
    if size > 2 and len(sample):
        nearby = nanoseconds[max(int(sample.min()) - size, 0) : int(sample.max()) + size]
        steps = np.diff(nearby) if 1 < len(nearby) <= size * (len(sample) + 2) else None
        if steps is None or steps.max() > EVEN * steps.min():
            low = first_of_stencil(sample, size, first, end)
            return _ratio_exceeds(nanoseconds, low, np.minimum(low + size, end))
    return np.zeros(len(sample), np.bool_)


def _ratio_exceeds(nanoseconds: Integers, low: Integers, high: Integers) -> Mask:
    widest = int((high - low).max(initial=2))
    step = np.maximum(np.minimum(low + np.arange(max(widest - 1, 1))[:, None], high - 2), low)
    steps = nanoseconds[np.minimum(step + 1, high - 1)] - nanoseconds[step]
    exceeds: Mask = steps.max(axis=0) > EVEN * steps.min(axis=0)
    return exceeds


def usual_step(
    nanoseconds: Integers, sample: Integers, size: int, first: Integers, end: Integers
) -> Floats:
    """The mean step, in seconds, on whichever side of each sample is the denser.

    A close pair hardly lowers it, while the first sample of a dense run has that run's step.
    """
    low, high = pool(sample, size, first, end)
    # A side that the interval's end cuts short borrows from the other.
    steps = np.maximum(np.minimum(high - 1 - low, (size - 1) // 2 + SPARE), 1)
    starts = np.clip([sample - steps, sample], low, np.maximum(high - 1 - steps, low))
    elapsed = nanoseconds[np.minimum(starts + steps, high - 1)] - nanoseconds[starts]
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
    nanoseconds: Integers,
    sites: Sites,
    nearest: Integers,
    use: Use,
    offsets: Offsets,
    reach: Callable[[Sites], tuple[Integers, Integers]],
    usual: Floats | None,
    slopes: Offsets | None = None,
) -> Iterator[tuple[Integers, Integers]]:
    """Given the `nearest` samples (k, n), yield groups of sites, each with the samples to use.

    `reach` gives the first and end of the samples to choose from; `usual`, for a slope, each site's
    `usual_step`. Nothing but the step decides for an interpolation, so it stays continuous.
    `slopes`, for Hermite, are those of the `offsets`; NaN where they are not known.
    """
    fits = _asked(nanoseconds, sites, usual if use is Use.SLOPE else None)
    each = alike = np.arange(len(fits.sample))
    if use is not Use.SLOPE:
        _, each, alike = np.unique(fits.sample + fits.left, return_index=True, return_inverse=True)
    fits, chosen = fits.take(each), nearest[:, each]
    if len(over := np.flatnonzero(~_in_bounds(nanoseconds, fits, chosen, use))):
        fits, (low, high) = fits.take(over), reach(sites.take(each[over]))
        spread = _spread(nanoseconds, fits, low, high, len(chosen), use)
        pooled = np.minimum(low + np.arange(int((high - low).max()))[:, None], high - 1)
        data = _Data(nanoseconds, fits, low, high, np.array(offsets(fits.sample, pooled)))
        chosen[:, over] = _borne_out(data, chosen[:, over], spread, use, slopes)
    sizes = (chosen != _NONE).sum(axis=0)[alike]
    for size in np.unique(sizes).tolist():
        rows = np.flatnonzero(sizes == size)
        yield rows, chosen[:size, alike[rows]]


def _asked(nanoseconds: Integers, sites: Sites, usual: Floats | None) -> _Fits:
    sample = sites.sample
    right = np.minimum(sample + (sites.seconds >= 0), sites.end - 1)
    left = right - 1
    step = (nanoseconds[right] - nanoseconds[left]) / SECOND
    if usual is None:
        return _Fits(
            sample, left, right, (nanoseconds[left] - nanoseconds[sample]) / SECOND + step / 2, step
        )
    spans_step = (sites.seconds != 0) & (step >= _APART * usual)
    left, right = np.where(spans_step, [left, right], sample)
    return _Fits(sample, left, right, sites.seconds, np.maximum(step * spans_step, usual))


def _seconds(nanoseconds: Integers, fits: _Fits, samples: Integers) -> Floats:
    seconds: Floats = (nanoseconds[samples] - nanoseconds[fits.sample]) / SECOND
    return seconds


def _squared_gain(nodes: Floats, at: Floats, use: Use) -> Floats:
    if use is Use.HERMITE:
        weights = polynomials.hermite_weights(nodes, at)
    else:
        weights = polynomials.weights(nodes, at)[use is Use.SLOPE]
    total: Floats = (weights**2).sum(axis=0)
    return total


@functools.lru_cache(maxsize=64)
def _squared_even_gains(size: int, use: Use) -> Floats:
    """Even steps have few cases: each quarter of a step, from one step before the first sample."""
    quarters = np.arange(-4, 4 * size + 1)
    nodes = np.arange(float(size))[:, None] + np.zeros(len(quarters))
    return _squared_gain(nodes, quarters / 4, use)


def _in_bounds(nanoseconds: Integers, fits: _Fits, samples: Integers, use: Use) -> Mask:
    at = fits.at / fits.step
    gain = _squared_gain(_seconds(nanoseconds, fits, samples) / fits.step, at, use)
    place = np.rint(4 * ((samples < fits.sample).sum(axis=0) + at)).astype(np.int64)
    within: Mask = gain <= MOST_AMPLIFICATION**2 * _squared_even_gains(len(samples), use)[place + 4]
    return within


def _spread(
    nanoseconds: Integers, fits: _Fits, low: Integers, high: Integers, size: int, use: Use
) -> Integers:
    """For each site, as many well-parted samples, up to `size`, as stay in bounds; then `_NONE`."""
    apart = _APART * fits.step * SECOND
    earlier = _walk(nanoseconds, fits.left, low, -1, apart, size)
    later = _walk(nanoseconds, fits.right, high - 1, 1, apart, size)
    before, after = (earlier[1:] >= 0).sum(axis=0), (later[1:] >= 0).sum(axis=0)
    held = 1 + fits.right - fits.left
    waiting, spread = np.ones(len(held), np.bool_), np.full((size, len(held)), _NONE)
    for count in range(size, 1, -1):
        if not len(rows := np.flatnonzero(waiting & (before + held + after >= count))):
            continue
        others = count - held[rows]
        behind = np.minimum(np.maximum(others // 2, others - after[rows]), before[rows])
        place = np.arange(count)[:, None] - behind
        ahead = np.maximum(place - held[rows] + 1, 0)
        samples = np.where(place <= 0, earlier[np.maximum(-place, 0), rows], later[ahead, rows])
        good = _in_bounds(nanoseconds, fits.take(rows), samples, use) | (count == 2)
        waiting[rows[good]] = False
        spread[:count, rows[good]] = samples[:, good]
    if len(rows := np.flatnonzero(waiting)):
        # No sample within reach is far enough away, so the farthest has to serve.
        own, first, last = fits.sample[rows], low[rows], high[rows] - 1
        is_earlier = nanoseconds[own] - nanoseconds[first] > nanoseconds[last] - nanoseconds[own]
        spread[:2, rows] = np.where(is_earlier, [first, own], [own, last])
    return spread


def _walk(
    nanoseconds: Integers, start: Integers, limit: Integers, way: int, apart: Floats, most: int
) -> Integers:
    """From `start` toward `limit`, each sample far enough from the last one taken; then `_NONE`."""
    taken = np.full((most, len(start)), _NONE)
    taken[0], last, count = start, nanoseconds[start], np.ones_like(start)
    room = (limit - start) * way
    for distance in range(1, int(room.max()) + 1):
        sample = start + way * np.minimum(distance, room)
        rows = np.flatnonzero((abs(nanoseconds[sample] - last) >= apart) & (count < most))
        taken[count[rows], rows], last[rows] = sample[rows], nanoseconds[sample[rows]]
        count[rows] += 1
    return taken


class _Data(NamedTuple):
    """The vectors at the samples from `low` to `high`, shape (3, k, n), around each site."""

    nanoseconds: Integers
    fits: _Fits
    low: Integers
    high: Integers
    vectors: Floats

    def nodes(self, samples: Integers) -> Floats:
        """Seconds. A missing sample is put so far away that it has no say in a fit."""
        far = 1e30 * np.arange(1, len(samples) + 1)[:, None]
        return np.where(samples == _NONE, far, _seconds(self.nanoseconds, self.fits, samples))

    def at(self, samples: Integers) -> Floats:
        count = len(self.low)
        flat = np.maximum(samples - self.low, 0) * count + np.arange(count)
        return np.where(samples == _NONE, 0.0, np.take(self.vectors.reshape(3, -1), flat, axis=1))

    def fitted(self, samples: Integers, at: Floats, *, slope: Mask | bool = False) -> Floats:
        """The polynomial through some samples, shape (3, m, n), at m places."""
        nodes, vectors = self.nodes(samples), list(self.at(samples))
        value, rate = polynomials.through(nodes, vectors, at[:, None])
        return np.where(slope, rate, value).swapaxes(0, 1)

    def run(self, start: Integers, length: Integers, most: int) -> Integers:
        place = np.arange(most)[:, None]
        return np.where(place < length, np.clip(start, self.low, self.high - length) + place, _NONE)

    def noise(self, samples: Integers) -> Floats:
        """Their highest divided difference, scaled to leave white noise at its own size."""
        nodes = self.nodes(samples)
        weights = polynomials.weights(nodes[1:], nodes[0])[0]
        vectors = self.at(samples)
        miss = vectors[:, 0] - (weights * vectors[:, 1:]).sum(axis=1)
        noise: Floats = np.sqrt((miss**2).sum(axis=0) / (1 + (weights**2).sum(axis=0)))
        return noise


def _apart(a: Floats, b: Floats) -> Floats:
    distance: Floats = np.sqrt(((a - b) ** 2).sum(axis=0).max(axis=0))
    return distance


def _borne_out(
    data: _Data, nearest: Integers, spread: Integers, use: Use, slopes: Offsets | None
) -> Integers:
    """Choose by the data among the `nearest` samples, the `spread` ones, and the step's two ends.

    The ends serve where the spread samples pass over a quick motion, and so say nothing about this
    step. The nearest serve where their fit converges, and the noise that it amplifies is small.
    """
    fits, size = data.fits, len(nearest)
    at_sample = fits.left == fits.right
    ends = data.run(fits.left, np.full_like(fits.left, 2), size)
    start, stop = data.nodes(ends[:2])
    probes = np.where(at_sample, fits.at, start + np.array(_PROBES)[:, None] * (stop - start))
    chord, safe, full = (
        data.fitted(s, probes, slope=at_sample) for s in (ends[:2], spread, nearest)
    )

    # On each side, the last sample skipped on the way from the step to the next one taken.
    held = spread != _NONE
    beside = (held & (spread < fits.left)).sum(axis=0) + np.array([[-1], [2]])
    taken = np.take_along_axis(spread, np.clip(beside, 0, held.sum(axis=0) - 1), axis=0)
    skipped = taken + np.sign(ends[:2] - taken)
    miss = _apart(data.fitted(spread, data.nodes(skipped)), data.at(skipped))
    skips_motion = ~at_sample & (miss > _apart(safe, chord))
    change = _apart(full, np.where(skips_motion, chord, safe))

    # A fit through more samples shows this one's error. With too few to spare, one through fewer.
    length = np.minimum(data.high - data.low, size + SPARE)
    is_short = length < size + 2
    centred = nearest[0] - (length - size) // 2
    other = data.run(centred, length, size + SPARE)
    other[:, is_short] = data.run(nearest[0] + 1, np.full_like(length, size - 2), size + SPARE)[
        :, is_short
    ]
    doubt = _apart(full, data.fitted(other, probes, slope=at_sample))
    converges = doubt * _CONVERGENCE * size < np.maximum(change, _apart(full, chord))
    converges &= ~is_short | (size > 4)

    runs = (data.run(first, length, size + SPARE) for first in (data.low, centred, data.high))
    noise = np.max([*map(data.noise, runs)], axis=0, initial=_ROUNDING)
    nodes = data.nodes(nearest)
    if slopes is not None:
        # Across the shortest step, a rate that does not fit the attitudes acts as noise in them.
        given = np.array(slopes(fits.sample, nearest))
        misfit = _apart(given, data.fitted(other, nodes, slope=True))
        noise = np.maximum(noise, misfit * np.diff(nodes, axis=0).min(axis=0))
    value = _squared_gain(nodes, (start + stop) / 2, Use.VALUE if use is Use.SLOPE else use)
    gain = np.sqrt(np.where(at_sample, _squared_gain(nodes, fits.at, Use.SLOPE), value))
    is_clean = _NOISE_MARGIN * gain * noise < change
    return np.where(converges & is_clean, nearest, np.where(skips_motion, ends, spread))
