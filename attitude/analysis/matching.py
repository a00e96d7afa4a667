"""Setting measured rates against the attitude, under any reading of either."""

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.analysis.noise import THIRD_DIFFERENCE_GAIN
from attitude.analysis.steps import TINY, Steps, lengths_of, typical, without_outliers
from attitude.history.series import ORDINARY_BIAS

FEWEST_STEPS = 3
"""Fewer steps cannot hold turns about three axes."""
PROBES = 20_000
"""Evenly spread steps that fix a statistic to about a percent, in a history of any length."""
_FEWEST_GROUPS = 24
"""Averaging stops short of leaving too few groups to show the shape of the motion."""
_NOISE_SHARE = 0.01
"""Averaging goes on until noise is this share of the motion, well below any fault reported."""
_NOISE_GROWTH = 1.5
"""From the second difference to the third, white noise grows by sqrt(20 / 6), or 1.83."""
_EVENTFUL = 8.0
"""How many times its usual distance from the median a rate must lie, to belong to a manoeuvre."""
_FAINTEST_EVENT = 1e-3
"""In data without noise, the share of the largest such distance that counts."""
_RARE = 0.25
"""Manoeuvres that take more than this share of the steps carry enough weight as they are."""
_GROUPS_IN_EVENT = 6
"""Groups that a manoeuvre must keep, or `typical` would take it for a glitch."""
_FEWEST_EVENTFUL = 12
"""And groups that all of them must keep together, to show their shape."""
_WILD_RATE = 20.0
"""A lone rate of this many times the highest lasting one is a fill value or a glitch."""
_NO_WEIGHT = 1e-12
"""Its share in the mean of a group; not zero, since it may be the whole group."""


class Matcher:
    """Averages the mean rates of steps in groups long enough for noise to fall below the motion.

    Groups count alike. So a rare manoeuvre is cut into as many as all the quiet time around it,
    which says little however long it lasts.
    """

    def __init__(self, steps: Steps, derived: Floats, measured: Floats) -> None:
        self.weights = _weights(steps.seconds, measured)
        """Of each step in its group: its seconds, unless its rate is wild."""
        count = len(steps.sample)
        eventful = _eventful(derived, self.weights) | _eventful(measured, self.weights)
        if 0 < np.count_nonzero(eventful) < _RARE * count:
            first = _groups_around(eventful, self.weights, derived, measured)
        else:
            size = _group_size(self.weights, derived, measured, count // _FEWEST_GROUPS)
            first = _evenly(count, size)
        self.first = first
        """The first step of each group."""
        self.seconds = (
            steps.seconds if len(first) == count else np.add.reduceat(steps.seconds, first)
        )

    def averaged(self, series: Floats) -> Floats:
        """The mean over each group of a series whose last axis has one value for each step."""
        return _means(series, self.weights, self.first)


def _evenly(count: int, size: int) -> Integers:
    """The first steps of groups of one size; the last takes what is left over."""
    return np.arange(0, count - size + 1, size)


def _means(series: Floats, weights: Floats, first: Integers) -> Floats:
    if len(first) == len(weights):
        return series
    sums: Floats = np.add.reduceat(series * weights, first, axis=-1)
    return sums / np.add.reduceat(weights, first)


def _weights(seconds: Floats, measured: Floats) -> Floats:
    speed = lengths_of(measured)
    wild = speed > _WILD_RATE * (without_outliers(speed).max() + ORDINARY_BIAS)
    return np.where(wild, _NO_WEIGHT * seconds, seconds) if wild.any() else seconds


def _group_size(weights: Floats, derived: Floats, measured: Floats, largest: int) -> int:
    size = 1
    while 4 * size <= largest:
        first = _evenly(len(weights), size)
        if max(_noise_share(_means(series, weights, first)) for series in (derived, measured)) < 1:
            break
        size *= 4
    return size


def _eventful(series: Floats, weights: Floats) -> Mask:
    """Tell which steps lie in a lasting departure from the usual rate, on any time scale."""
    found, size = np.zeros(len(weights), np.bool_), 1
    while len(weights) // size >= _FEWEST_GROUPS:
        first = _evenly(len(weights), size)
        means = _means(series, weights, first)
        probes = slice(None, None, max(len(first) // PROBES, 1))
        distance = lengths_of(means - np.median(means[:, probes], axis=1, keepdims=True))
        distance = without_outliers(distance)
        away = distance > _EVENTFUL * np.median(distance[probes]) + _FAINTEST_EVENT * distance.max()
        # A burst of noise departs too, but as far from one group to the next.
        inner = np.flatnonzero(away[1:] & away[:-1])
        change = lengths_of(means[:, inner + 1] - means[:, inner])
        if len(inner) and np.median(change) < np.median(distance[inner]):
            away = np.convolve(away, np.ones(3, np.bool_), "same")
            found |= np.repeat(away, np.diff(first, append=len(weights)))
        size *= 4
    return found


def _groups_around(eventful: Mask, weights: Floats, derived: Floats, measured: Floats) -> Integers:
    """The first steps of short groups in the manoeuvres, and of about as many between them."""
    starts = np.flatnonzero(np.append(True, eventful[1:] != eventful[:-1]))
    lengths, is_event = np.diff(starts, append=len(eventful)), eventful[starts]
    busy = int(lengths[is_event].sum())
    largest = min(busy // _FEWEST_EVENTFUL, np.median(lengths[is_event]) // _GROUPS_IN_EVENT)
    short = _group_size(weights[eventful], derived[:, eventful], measured[:, eventful], largest)
    long = max((len(eventful) - busy) // max(busy // short, _FEWEST_GROUPS), short)
    counts = np.maximum(lengths // np.where(is_event, short, long), 1)
    run = np.repeat(np.arange(len(starts)), counts)
    within = np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
    return np.asarray(starts[run] + within * lengths[run] // counts[run])


def over_steps(steps: Steps, rates: Floats) -> Floats:
    """The mean of the (n, 3) rates at the two ends of each step, shape (3, steps)."""
    means = np.empty((3, len(steps.sample)))
    for mean, column in zip(means, rates.T, strict=True):
        np.add(column[steps.sample], column[steps.sample + 1], out=mean)
    means *= 0.5
    return means


def misfit(derived: Floats, measured: Floats, factor: float | Floats = 1.0) -> float:
    """The typical difference, in rad/s, between two series of rates.

    The measured ones are first multiplied by `factor`: a number or a matrix.
    """
    sizes = np.empty(derived.shape[1])
    for span in spans(len(sizes)):
        part = measured[:, span]
        part = np.einsum("ij,jk->ik", factor, part) if np.ndim(factor) else factor * part
        sizes[span] = lengths_of(derived[:, span] - part)
    return typical(sizes)


def _noise_share(series: Floats) -> float:
    """White noise as a multiple of the share of the motion that may be left to it."""
    start = np.arange(0, series.shape[1] - 3, max(series.shape[1] // PROBES, 1))
    fours = series[:, start[:, None] + np.arange(4)]
    second, third = (float(np.median(lengths_of(np.diff(fours, n)))) for n in (2, 3))
    # Differencing magnifies noise, and shrinks motion that is resolved.
    if third <= _NOISE_GROWTH * second:
        return 0.0
    return third / THIRD_DIFFERENCE_GAIN / (_NOISE_SHARE * max(typical(lengths_of(series)), TINY))
