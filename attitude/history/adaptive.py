"""Choosing the degree and the window of a fit from the data, for each axis and each stretch.

This is Lepski's method. Windows grow by steps. In each, the degree is the lowest that leaves out
nothing but noise. A fit replaces the one so far where it is less noisy and agrees with it.
"""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.history.least_squares import Fits, Series, tiled
from attitude.time.counts import SECOND

WINDOWS = (13, 19, 28, 42, 63, 96, 144, 216, 324, 486, 729, 1095, 1641, 2460)
"""In samples. A ratio of 1.5 keeps the nearest within a factor of 1.4 of the best one's error."""

_DEGREE = 12
"""Two more than the highest that is used: the last two terms show that nothing is left."""
_PRICE_OF_TERM = 7.0
"""Each term must explain this many times its share of the noise, on average, to be needed."""
_HIDDEN_CURVE = 3.0
"""In the same unit, the curvature that noise may hide from a straight line."""
_MEAN_DISAGREEMENT = 6.0
_WORST_DISAGREEMENT = 64.0
"""The squared difference from the fit so far, over its variance: on average, and at any sample."""
_GENTLE_DEGREE = 4
_PATIENCE = 2
"""After this many windows in a row that improve nothing, no wider one is tried."""
_NOISE_TERMS = 3
_NOISE_HOP = 6
_NOISE_STRETCH = 384
"""Samples whose noise is estimated together, which gives it to about a tenth."""
_MEDIAN_OF_NORMAL = 0.6745
_LEAST_NOISE = 1e-17
"""Radians, well under the rounding of an attitude; it keeps every variance above zero."""
_STILL = 0.005
"""A stretch is a staircase if its median noise is under this share of one count."""
_FEWEST_COUNTS = 3.5
"""Fewer spikes than this are glitches or corners."""
_LARGEST_COUNT = 2e-3
"""Radians: a quaternion printed to three decimals. A larger jump is motion."""
_FASTEST_STAIRS = 0.1
"""Radians in a step. A faster turn scrambles the rounding, which is then white noise."""


class Estimate(NamedTuple):
    """The best fit so far at each sample of a `Series`; each of shape (3, n)."""

    slopes: Floats
    variances: Floats
    """Of the slopes; infinite where there is no fit yet."""
    residuals: Floats | None


def noise_of(series: Series) -> Floats:
    """The scatter of each series about a smooth curve, near each sample; shape (3, n).

    The highest terms of short fits hold noise alone, and their median ignores corners. Short
    intervals confuse noise with motion, so they count only where there is little else.
    """
    count = len(series.nanoseconds)
    lengths = series.end - series.first
    has_long = lengths[lengths >= WINDOWS[0]].sum() > count / 4
    starts, terms = [], []
    for fit in tiled(series, WINDOWS[0], _NOISE_HOP, _DEGREE, WINDOWS[0] - 1 if has_long else 4):
        highest = fit.coefficients.shape[-1] - 1
        which = highest - np.arange(_NOISE_TERMS) * (highest == _DEGREE)
        starts.append(fit.served[:, 0])
        terms.append(abs(fit.coefficients[..., which]))
    if not starts:
        return np.full((3, count), _LEAST_NOISE)
    order = np.argsort(start := np.concatenate(starts))
    width = min(_NOISE_STRETCH // _NOISE_HOP, len(order))
    heads = np.minimum(np.arange(0, len(order), width), len(order) - width)
    sizes = np.concatenate(terms, axis=1)[:, order[heads[:, None] + np.arange(width)]]
    sizes = sizes.reshape(3, len(heads), -1)
    borders = np.append(0, start[order[heads[1:]]])
    noise = np.median(sizes, axis=-1) / _MEDIAN_OF_NORMAL
    noise = np.maximum(noise, _rounding_noise(series, borders, noise, sizes.max(axis=-1)))
    # Where the noise changes within a stretch, too much smoothing costs less than too little.
    padded = np.pad(noise + _LEAST_NOISE, ((0, 0), (1, 1)), mode="edge")
    noise = np.max([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]], axis=0)
    return np.repeat(noise, np.diff(borders, append=count), axis=1)


def _rounding_noise(series: Series, borders: Integers, median: Floats, largest: Floats) -> Floats:
    """The noise in each stretch where a slow motion moves by one whole count at a time.

    The `median` of the highest terms is then zero, unlike the `largest`. Each count is a spike in
    the slope.
    """
    seconds = np.diff(series.nanoseconds, prepend=0) / SECOND
    seconds[series.first] = np.nan
    slopes = np.pad(series.changes / seconds, ((0, 0), (2, 2)), constant_values=np.nan)
    earlier, here, later = slopes[:, 1:-3], slopes[:, 2:-2], slopes[:, 3:-1]
    excess = here - np.clip(here, np.minimum(earlier, later), np.maximum(earlier, later))
    spikes = abs(excess) * np.minimum(
        seconds, np.minimum(np.roll(seconds, 1), np.roll(seconds, -1))
    )
    # In a fast turn, what the series for coning leaves out of a long step is a spike too.
    is_slow = abs(series.changes).max(axis=0) < _FASTEST_STAIRS
    spikes = np.where(is_slow & (spikes < _LARGEST_COUNT), spikes**2, 0.0)
    total = np.add.reduceat(spikes, borders, axis=1) + _LEAST_NOISE**2
    squared_count = np.add.reduceat(spikes**2, borders, axis=1) / total
    # The peak of a smooth rate is a small spike too, but leaves nothing in the highest terms.
    is_staircase: Mask = (median**2 < _STILL**2 * squared_count) & (
        largest**2 > squared_count / 400
    )
    spike_count = np.divide(total, squared_count, out=np.zeros_like(total), where=is_staircase)
    if spike_count.sum(axis=1).max() < _FEWEST_COUNTS:
        return np.zeros_like(median)
    # Between rare counts the error is a sawtooth, which averages out only from one to the next.
    unrest = abs(slopes[:, :-4] - later) + abs(slopes[:, 4:] - earlier) + abs(later - earlier)
    alone = np.add.reduceat(spikes * (abs(excess) > 20 * unrest), borders, axis=1) > 0.8 * total
    tread = np.where(alone, _NOISE_STRETCH / 4 / np.maximum(spike_count, 1.0), 1.0)
    return np.where(is_staircase, np.sqrt(squared_count / 12 * np.maximum(tread, 1.0)), 0.0)


def improve(series: Series, noise: Floats, best: Estimate) -> None:
    """Replace parts of `best` by less noisy fits, wherever the data bear them out."""
    idle, narrower, skips = 0, 2, False
    for size in WINDOWS:
        if skips and size < WINDOWS[-1]:
            skips = False
            continue
        hop, gained, offered, curved = size // (2 if size < 20 else 3), 0, 0, 0
        for fit in tiled(series, size, hop, _DEGREE, longer_than=narrower):
            gains, needed = _offer(fit, noise, best)
            gained, offered = gained + gains, offered + needed.shape[1]
            curved += int(np.count_nonzero(needed.max(axis=0) > _GENTLE_DEGREE))
        idle = 0 if gained else idle + 1
        if idle == _PATIENCE:
            return
        # Where nearly all of the motion is gentle, the window after the next will fit as well.
        narrower, skips = size, curved < 0.01 * offered


def _offer(fit: Fits, noise: Floats, best: Estimate) -> tuple[int, Integers]:
    """Take these fits where they are better. Return how many gained, and the degrees needed."""
    terms, scatter = np.arange(fit.coefficients.shape[-1]), _variances_of_terms(fit, noise)
    worth = fit.coefficients**2 / scatter - _PRICE_OF_TERM
    left_out = worth @ (terms[:, None] > terms[1:]).astype(np.float64)
    needed = 1 + left_out.argmin(axis=-1)
    usable = needed <= (_DEGREE - 2 if terms[-1] == _DEGREE else terms[-1] - 1)
    if fit.changes.shape[-1] <= WINDOWS[0]:
        usable |= np.isinf(best.variances[0][fit.served]).any(axis=-1)
    if not (useful := usable.any(axis=0)).any():
        return 0, needed
    if not useful.all():
        fit = fit.take(useful)
        scatter, usable = scatter[:, useful], usable[:, useful]
    # Where the motion curves, the next term is seldom zero, though noise may hide it.
    kept = terms <= np.where(needed > 1, np.minimum(needed + 1, _DEGREE - 2), 1)[:, useful, None]
    coefficients = fit.coefficients * kept
    doubt = np.where(kept, 1.0, _HIDDEN_CURVE * (terms == 2))
    slopes, variances = fit.rates(coefficients), fit.variances(scatter * doubt)
    so_far, variances_so_far = (np.take(x, fit.served, axis=1) for x in best[:2])
    disagreement = (slopes - so_far) ** 2 / variances_so_far
    usable &= np.einsum("cmh->cm", disagreement) <= _MEAN_DISAGREEMENT * fit.served.shape[1]
    gains = (variances < variances_so_far) & (disagreement <= _WORST_DISAGREEMENT)
    gains &= usable[..., None]
    residuals = None if best.residuals is None else fit.residuals(coefficients)
    for axis, gained in enumerate(gains):
        samples = fit.served[gained]
        for column, offered in zip(best, (slopes, variances, residuals), strict=True):
            if column is not None and offered is not None:
                column[axis][samples] = offered[axis][gained]
    return int(np.count_nonzero(gains)), needed


def _variances_of_terms(fit: Fits, noise: Floats) -> Floats:
    """What noise alone puts in each coefficient, shape (3, m, degree + 1).

    Each step of a spinner is taken about a noisy axis, which adds a random walk across the spin.
    """
    white = noise[:, fit.served[:, fit.served.shape[1] // 2]] ** 2
    turned = fit.coefficients[..., 1] ** 2 * (12 / fit.changes.shape[-1])
    walk = turned[[1, 2, 0]] * white[[2, 0, 1]] + turned[[2, 0, 1]] * white[[1, 2, 0]]
    k = np.arange(fit.coefficients.shape[-1])
    variances: Floats = white[..., None] + walk[..., None] / abs(2 * (2 * k - 1) * (2 * k + 3))
    return variances
