"""Fitting the errors of a gyro: its bias, scale, alignment and timing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude._units import DEGREE
from attitude.analysis.matching import misfit
from attitude.analysis.steps import TINY, lengths_of, typical
from attitude.history.series import ORDINARY_BIAS

ORDINARY_SCALE = 0.01
"""The share by which a working gyro may be off; even an uncalibrated MEMS one is so good."""
ORDINARY_ALIGNMENT = 1.0 * DEGREE
"""The like for its mounting."""
ORDINARY_LAG = 0.55
"""Steps; rates that are means over the step before or after are half of one off, and right."""

_TERM = np.array([0, 0, 0, 1, 1, 1, 2, 3])
"""Which of bias, alignment, scale and lag each parameter of the linear fit belongs to."""
_FIRST_DAMPING, _DAMPING_GROWTH, _DAMPINGS = 1e-6, 3.0, 40
"""A term is damped ever more until it is of ordinary size; these span 13 decades."""
_SHAPES_THE_FIT = 1.1
"""How much the other terms must shrink a misfit to be told from a bias; noise gives them 1.01."""
_SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9
"""Weights of a running mean that leaves a fifth of the noise of differenced attitudes."""
_FEWEST_TO_SMOOTH = 24
"""Groups below which too few independent ones would be left."""
_SURVIVES = 0.7
"""The share of the motion's variance that must outlast it."""
_SECOND_AXIS = 4.0
"""How many times the misfit the motion about a second axis must be, to fix a whole rotation."""
_LAG_POINTS = 1 << 16
"""The most points of the coarse search for a time offset, which bounds its memory."""
_LAG_STRIDES = 50
"""The most spacings by which the search may walk downhill first, which bounds its time."""
_LAG_REFINEMENTS = 6
"""Each quarters the spacing, so these reach beyond the three digits that are printed."""
_AS_GOOD_A_LAG = 0.05
"""Periodic motion matches at many lags; within this share of the best gain, the least wins."""
_EMPTY_OVERLAP = 1e-6
"""The share of the greatest power below which an overlap holds no motion to compare."""


class Pair(NamedTuple):
    """Two accounts of the mean rate over groups of steps, in one frame, each of shape (3, n)."""

    derived: Floats
    stored: Floats
    change: Floats
    """Of the stored rates over one step."""
    axes: Floats
    """The three TO axes in that frame, along which a bias is constant; shape (3, 3, n)."""
    seconds: Floats

    def take(self, chosen: Mask | Integers) -> Pair:
        return Pair(*(values[..., chosen] for values in self))

    def times(self, matrix: Floats) -> Pair:
        """With the stored rates multiplied by a matrix."""
        return self._replace(stored=matrix @ self.stored, change=matrix @ self.change)

    def less(self, bias: Floats) -> Pair:
        return self._replace(stored=self.stored - np.tensordot(bias, self.axes, 1))

    def steady_part(self, rates: Floats) -> Floats:
        """The mean over time of some rates, in TO components."""
        weighted = self.axes * self.seconds
        overlap = np.tensordot(weighted, self.axes, ([1, 2], [1, 2]))
        mean = np.linalg.lstsq(overlap, np.tensordot(weighted, rates, 2), rcond=None)[0]
        return np.asarray(mean, np.float64)

    def varying(self) -> Pair:
        """The part of both accounts that no bias could make."""
        derived = self.derived - np.tensordot(self.steady_part(self.derived), self.axes, 1)
        return self.less(self.steady_part(self.stored))._replace(derived=derived)

    @property
    def misfit(self) -> float:
        return misfit(self.derived, self.stored)

    @property
    def motion(self) -> float:
        return typical(lengths_of(self.derived))


def excused(pair: Pair, *, any_bias: bool = False) -> float:
    """The misfit, in rad/s, that is left beyond the errors that a working gyro may have."""
    if any_bias:
        pair = pair.less(pair.steady_part(pair.stored - pair.derived))
    terms = _ordinary_terms(pair)
    sizes = _ordinary_fit(terms, pair.stored - pair.derived, any_bias)
    error = pair.stored - np.tensordot(sizes, terms, 1) - pair.derived
    left = typical(lengths_of(error))
    if error.shape[1] < _FEWEST_TO_SMOOTH:
        return left
    # The attitude's noise cancels from one group to the next, and a fault of slow motion does not.
    before, after = (np.var(x, axis=1).sum() for x in (pair.derived, _smoothed(pair.derived)))
    return min(left, typical(lengths_of(_smoothed(error)))) if after > _SURVIVES * before else left


def _smoothed(rates: Floats) -> Floats:
    return np.array([np.convolve(row, _SMOOTHING, "valid") for row in rates])


def bias_of(pair: Pair) -> Floats:
    """The stored rates less the true ones, apart from what scale, alignment and lag add."""
    error = pair.stored - pair.derived
    bias = pair.steady_part(error)
    unbiased, terms = pair.less(bias), _ordinary_terms(pair)
    sizes = _ordinary_fit(terms, unbiased.stored - pair.derived, any_bias=True)
    left = unbiased.stored - np.tensordot(sizes, terms, 1)
    if _SHAPES_THE_FIT * misfit(pair.derived, left) >= unbiased.misfit:
        return bias
    return pair.steady_part(error - np.tensordot(sizes[3:], terms[3:], 1))


def _ordinary_terms(pair: Pair) -> Floats:
    """What each error of a gyro adds to its rates at its largest ordinary size; (8, 3, n)."""
    turned = np.cross(np.eye(3)[:, :, None], pair.stored[None], axis=1)
    scaled, delayed = ORDINARY_SCALE * pair.stored, ORDINARY_LAG * pair.change
    return np.array([*(ORDINARY_BIAS * pair.axes), *(ORDINARY_ALIGNMENT * turned), scaled, delayed])


def _ordinary_fit(terms: Floats, error: Floats, any_bias: bool) -> Floats:
    """Least squares, with no term larger than 1."""
    flat = terms.reshape(len(terms), -1)
    normal, overlap = flat @ flat.T, flat @ error.ravel()
    damping = _FIRST_DAMPING * np.bincount(_TERM, normal.diagonal())
    damping[damping == 0] = 1.0
    for _ in range(_DAMPINGS):
        sizes: Floats = np.linalg.solve(normal + np.diag(damping[_TERM]), overlap)
        too_large = np.bincount(_TERM, sizes**2) > 1
        too_large[0] &= not any_bias
        if not too_large.any():
            return sizes
        damping[too_large] *= _DAMPING_GROWTH
    return np.zeros(len(terms))


def best_order(pair: Pair) -> Floats:
    """The matrix that gives the stored columns the order and signs that fit best."""
    overlap = pair.derived @ pair.stored.T
    orders = map(list, itertools.permutations(range(3)))
    order = max(orders, key=lambda order: abs(overlap[range(3), order]).sum())
    return np.where(overlap[range(3), order] < 0, -1.0, 1.0)[:, None] * np.eye(3)[order] + 0.0


def best_scale(derived: Floats, stored: Floats) -> float:
    """The multiple of the derived rates that the stored ones are; noise in either is averaged."""
    return math.sqrt(max(np.sum(stored**2), TINY) / max(np.sum(derived**2), TINY))


def best_rotation(derived: Floats, stored: Floats) -> Floats:
    """The rotation matrix that takes the stored rates nearest to the derived ones."""
    left, _, right = np.linalg.svd(derived @ stored.T)
    return np.asarray(left * [1, 1, np.sign(np.linalg.det(left @ right))] @ right)


def best_turn(pair: Pair) -> tuple[Floats, bool]:
    """The rotation matrix that fits best, and whether the motion fixes all of it.

    Motion about one axis does not, and then the smallest rotation that fits is returned.
    """
    matrix = best_rotation(pair.derived, pair.stored)
    left, sizes, right = np.linalg.svd(pair.derived @ pair.stored.T)
    second = math.sqrt(sizes[1] / len(pair.seconds))
    noise = misfit(pair.derived, pair.stored, matrix)
    if second > max(_SECOND_AXIS * noise, ORDINARY_ALIGNMENT * pair.motion):
        return matrix, True
    start, end = right[0], left[:, 0]
    if (halfway := start + end) @ halfway < ORDINARY_ALIGNMENT**2:
        return matrix, False
    # Two reflections make the turn in the plane of the two directions.
    return _reflection(end) @ _reflection(halfway), False


def _reflection(normal: Floats) -> Floats:
    return np.asarray(np.eye(3) - 2 * np.outer(normal, normal) / (normal @ normal))


def refined_lag(misfit_at: Callable[[float], float], lag: float, spacing: float) -> float:
    # The coarse search closes up the gaps, which can put it several spacings off.
    for _ in range(_LAG_STRIDES):
        if (best := min([lag, lag - spacing, lag + spacing], key=misfit_at)) == lag:
            break
        lag = best
    for _ in range(_LAG_REFINEMENTS):
        lag = min((lag + spacing * np.linspace(-1, 1, 9)).tolist(), key=misfit_at)
        spacing /= 4
    return lag


def coarse_lag(
    seconds: Floats, derived: Floats, stored: Floats, factor: float, steps: int
) -> tuple[float, float]:
    """The smallest delay of `stored` that about matches best, and the spacing of those tried."""
    count = min(steps, _LAG_POINTS)
    elapsed = np.cumsum(seconds) - 0.5 * seconds
    grid, spacing = np.linspace(elapsed[0], elapsed[-1], count, retstep=True)
    a, b = (np.array([np.interp(grid, elapsed, row) for row in rows]) for rows in (derived, stored))
    b *= factor
    for series in (a, b):
        series -= np.median(series, axis=1, keepdims=True)

    def correlation(first: Floats, second: Floats) -> Floats:
        spectra = np.fft.rfft(first, 2 * count).conj() * np.fft.rfft(second, 2 * count)
        sums: Floats = np.fft.irfft(spectra)[lags]
        return sums

    lags: Integers = np.arange(-(count // 3), count // 3 + 1)
    ones = np.ones(count)
    power = correlation((a * a).sum(axis=0), ones) + correlation(ones, (b * b).sum(axis=0))
    # An axis at a time: the spectra of all three together would be the peak of a diagnosis.
    shared = sum(map(correlation, a, b))
    # Relative to the power, or sliding a lone slew out of the overlap would look like a match.
    cost = 1 - 2 * shared / np.maximum(power, _EMPTY_OVERLAP * power.max() + TINY)
    dips = np.append(True, cost[1:] <= cost[:-1]) & np.append(cost[:-1] <= cost[1:], True)
    good = lags[dips & (cost <= cost.min() + _AS_GOOD_A_LAG * (cost[count // 3] - cost.min()))]
    return float(good[abs(good).argmin()] * spacing), float(spacing)
