"""Least-squares polynomials along three series, such as the angles that a body turns through."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from attitude._math import polynomials
from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude.history.spacing import first_of_stencil
from attitude.time.counts import SECOND

_NODES_PER_BLOCK = 32_000
_SAME_STEP = 1e-7
"""Steps that differ by less than this share, or by two nanoseconds, differ only by rounding."""


class Series(NamedTuple):
    """Three series at n times, in intervals. Held as changes, which never lose their digits."""

    nanoseconds: Integers
    changes: Floats
    """Shape (3, n): since the sample before; not used where an interval starts."""
    first: Integers
    end: Integers
    """Of each interval."""
    irregular: Integers
    """Shape (n,): how many steps so far have differed from the one before."""

    @classmethod
    def of(cls, nanoseconds: Integers, changes: Floats, first: Integers) -> "Series":
        steps = np.diff(nanoseconds)
        irregular = np.zeros(len(nanoseconds), np.int64)
        np.cumsum(abs(np.diff(steps)) > 2 + _SAME_STEP * steps[1:], out=irregular[2:])
        return cls(nanoseconds, changes, first, np.append(first[1:], len(nanoseconds)), irregular)

    def bounds(self, sample: Integers) -> tuple[Integers, Integers]:
        """The first and the end of each sample's interval."""
        interval = np.searchsorted(self.first, sample, side="right") - 1
        return self.first[interval], self.end[interval]

    def is_even(self, low: Integers, size: Integers | int) -> Mask:
        """Tell which windows of two samples or more have equal steps."""
        even: Mask = self.irregular[low + size - 1] == self.irregular[low + 1]
        return even

    def derivative(self, values: Floats) -> Floats:
        """Of values at these times, shape (3, n): the slope between each one's two neighbours."""
        index, times = np.arange(len(self.nanoseconds)), self.nanoseconds
        before, after = index - 1, index + 1
        before[self.first], after[self.end - 1] = self.first, self.end - 1
        change = np.take(values, after, axis=1) - np.take(values, before, axis=1)
        derivative: Floats = change * (SECOND / np.maximum(times[after] - times[before], 1))
        return derivative


class Fits(NamedTuple):
    """Polynomials over m windows of one size, each of which serves h samples in a row."""

    served: Integers
    """Shape (m, h)."""
    coefficients: Floats
    """Shape (3, m, degree + 1), of `polynomials.orthonormal`."""
    values: Floats
    slopes: Floats
    """That basis at the samples served: shape (m, degree + 1, h), or (1, ...) if all share it."""
    pace: Floats
    """Shape (m, 1): what turns those slopes into ones per second."""
    changes: Floats
    """Shape (3, m, size): those of the series in each window, the first of them zero."""
    place: Integers
    """Shape (m,): where in each window the samples served begin."""

    def take(self, chosen: Mask) -> "Fits":
        values, slopes = (b if len(b) == 1 else b[chosen] for b in (self.values, self.slopes))
        return Fits(
            self.served[chosen],
            self.coefficients[:, chosen],
            values,
            slopes,
            self.pace[chosen],
            self.changes[:, chosen],
            self.place[chosen],
        )

    def rates(self, coefficients: Floats) -> Floats:
        """The slopes, shape (3, m, h), that some of the coefficients give."""
        return _combined(coefficients * self.pace, self.slopes)

    def residuals(self, coefficients: Floats) -> Floats:
        """The series less the fit that some of the coefficients give, shape (3, m, h)."""
        runs = sliding_window_view(self.changes.cumsum(axis=-1), self.served.shape[1], axis=-1)
        seen: Floats = runs[:, np.arange(len(self.place)), self.place]
        return seen - _combined(coefficients, self.values)

    def variances(self, of_coefficients: Floats) -> Floats:
        """The variances of the slopes, shape (3, m, h), given those of the coefficients."""
        return _combined(of_coefficients * self.pace**2, self.slopes**2)


def _combined(coefficients: Floats, basis: Floats) -> Floats:
    if len(basis) == 1:
        combined: Floats = coefficients @ basis[0]
    else:
        combined = (coefficients.swapaxes(0, 1) @ basis).swapaxes(0, 1)
    return combined


def fits(
    series: Series, low: Integers, size: int, start: Integers, hop: int, degree: int
) -> Iterator[Fits]:
    """Fit windows of `size` samples from each `low`, to serve `hop` samples from each `start`."""
    degree, place = min(degree, size - 1), start - low
    # Even windows that serve the same place in them share one basis. Few places are worth that.
    even = series.is_even(low, size)
    places, uses = np.unique(place[even], return_counts=True)
    shared = places[(uses > 8) | (len(places) < 8)]
    for offset in [*shared.tolist(), None]:
        chosen = ~(even & np.isin(place, shared)) if offset is None else even & (place == offset)
        rows = np.flatnonzero(chosen)
        for span in spans(len(rows), max(_NODES_PER_BLOCK // size, 8)):
            yield _fitted(series, low[rows[span]], size, place[rows[span]], hop, degree, offset)


def _fitted(
    series: Series,
    low: Integers,
    size: int,
    place: Integers,
    hop: int,
    degree: int,
    shared_place: int | None,
) -> Fits:
    times, served = series.nanoseconds, (low + place)[:, None] + np.arange(hop)
    changes = sliding_window_view(series.changes, size, axis=1)[:, low]
    changes[..., 0] = 0.0
    if shared_place is not None:
        basis, slopes, of_changes = even_basis(size, degree)
        at = slice(shared_place, shared_place + hop)
        pace = ((size - 1) * SECOND / (times[low + size - 1] - times[low]))[:, None]
        return Fits(
            served,
            changes @ of_changes,
            basis[None, :, at],
            slopes[None, :, at],
            pace,
            changes,
            place,
        )
    nodes, points = (
        (times[i] - times[low]) / SECOND for i in (low + np.arange(size)[:, None], served.T)
    )
    basis, values, slopes = polynomials.orthonormal(nodes, np.ascontiguousarray(points), degree)
    # A steady turn is taken out first, lest it leak into terms that are not quite orthogonal to it.
    rest, coefficients = (
        changes.cumsum(axis=-1).transpose(0, 2, 1).copy(),
        np.empty((3, degree + 1, len(low))),
    )
    coefficients[:, :2] = np.einsum("ckm,pkm->cpm", rest, basis[:2])
    rest -= np.einsum("cpm,pkm->ckm", coefficients[:, :2], basis[:2])
    coefficients[:, 2:] = np.einsum("ckm,pkm->cpm", rest, basis[2:])
    values, slopes, pace = (
        values.transpose(2, 0, 1),
        slopes.transpose(2, 0, 1).copy(),
        np.ones((len(low), 1)),
    )
    return Fits(served, coefficients.transpose(0, 2, 1), values, slopes, pace, changes, place)


@functools.lru_cache(maxsize=32)
def even_basis(size: int, degree: int) -> tuple[Floats, Floats, Floats]:
    """The basis and its slopes, each (degree + 1, size); and what each change counts for in it."""
    nodes = np.arange(float(size))[:, None]
    basis, _, slopes = polynomials.orthonormal(nodes, nodes, degree)
    from_each_on = np.cumsum(basis[:, ::-1, 0], axis=1)[:, ::-1]
    return basis[..., 0], slopes[..., 0], from_each_on.T.copy()


def tiled(series: Series, size: int, hop: int, degree: int, longer_than: int) -> Iterator[Fits]:
    """Serve every sample of the intervals `longer_than` some count, `hop` at a time.

    An interval of fewer than `size` samples is one window.
    """
    lengths = series.end - series.first
    for length in np.unique(lengths[(lengths > longer_than) & (lengths <= size)]).tolist():
        first = series.first[lengths == length]
        yield from fits(series, first, length, first, length, degree)
    if (long := lengths > size).any():
        tiles = -(-lengths[long] // hop)
        first, end = np.repeat(series.first[long], tiles), np.repeat(series.end[long], tiles)
        number = np.arange(len(first)) - np.repeat(np.cumsum(tiles) - tiles, tiles)
        start = np.minimum(first + number * hop, end - hop)
        low = np.clip(start - (size - hop) // 2, first, end - size)
        yield from fits(series, low, size, start, hop, degree)


def sliding(
    series: Series, sample: Integers, size: int, degree: int, most_gain: Floats, hop: int = 1
) -> Floats:
    """Fit `size` samples around each of some; return slopes and residuals, shape (2, 3, n).

    Their intervals must hold that many. The degree drops where a slope's noise gain would pass
    `most_gain`. On uneven steps, `hop` samples in a row may share a window.
    """
    first, end = series.bounds(sample)
    low = first_of_stencil(sample, size, first, end)
    before, count = (size - 1) // 2, len(series.nanoseconds)
    result, bound = np.empty((2, 3, count)), np.full(count, np.inf)
    bound[sample] = most_gain
    head, tail = sample - low < before, sample - low > before
    centred = ~head & ~tail
    even = centred & series.is_even(low, size)
    rest = np.flatnonzero(centred & ~even)
    rest = rest[np.diff((sample[rest] - first[rest]) // hop + first[rest] * count, prepend=-1) != 0]
    heads, tails = np.unique(low[head]), np.unique(low[tail])
    for lows, starts, served in (
        (np.clip(low[rest] + hop // 2, first[rest], end[rest] - size), sample[rest], hop),
        (heads, heads, before),
        (tails, tails + before + 1, size - before - 1),
    ):
        for fit in fits(series, lows, size, starts, served, degree):
            slopes = (fit.slopes * fit.pace[..., None]).swapaxes(0, 1)
            within = polynomials.within_gain(slopes, bound[fit.served]).swapaxes(0, 1)
            if not within.all():
                fit = fit._replace(values=fit.values * within, slopes=fit.slopes * within)
            result[:, :, fit.served] = fit.rates(fit.coefficients), fit.residuals(fit.coefficients)
    if even.any():
        result[..., sample[even]] = _filtered(series, low[even], size, degree)
    return result[..., sample]


def _filtered(series: Series, low: Integers, size: int, degree: int) -> Floats:
    """On even steps a centred fit is a Savitzky-Golay filter, which costs the same at any width."""
    basis, slopes, of_changes = even_basis(size, min(degree, size - 1))
    middle = (size - 1) // 2
    residual = (np.arange(size) <= middle) - of_changes @ basis[:, middle]
    kernels = np.stack([of_changes @ slopes[:, middle], residual])[:, :0:-1]
    changes = series.changes[:, low[0] + 1 : low[-1] + size]
    length = 1 << (changes.shape[1] - 1).bit_length()
    spectra = np.fft.rfft(kernels, length)[:, None] * np.fft.rfft(changes, length)
    result: Floats = np.fft.irfft(spectra, length)[..., low - low[0] + size - 2]
    times = series.nanoseconds
    result[0] *= (size - 1) * SECOND / (times[low + size - 1] - times[low])
    return result
