"""Rates and attitudes fitted over many samples: wide windows, automatic rates and `smooth`."""

import numpy as np

from attitude import _progress
from attitude._math import kinematics, polynomials, quaternions, vectors
from attitude._math.blocks import Floats, Integers, Mask, empty_planar, spans
from attitude._values import replaced
from attitude.errors import counted, warn
from attitude.history import adaptive, least_squares, rounding, spacing, stencils, wide_windows
from attitude.history.body_angles import Piece, pieces
from attitude.history.columns import Columns
from attitude.history.jitter import Jitter
from attitude.history.least_squares import Series
from attitude.history.rates import DEFAULT_ORDER, HIGHEST_ORDER, rates_in_to, storing
from attitude.time.counts import SECOND

_WIDEST_DIRECT = 64
"""Up to this many samples, a window is fitted term by term, which then costs little more."""
_SMOOTHING_DEGREE = 2
"""The lowest that follows a steady acceleration."""
_SHARING = 32
"""On uneven steps, one window serves this fraction of its samples, which is hardly off centre."""
_FAST_TURN = 0.3
"""Radians in a step, past which a polynomial follows the angles better than rotation vectors."""
_CLEAN = 3e-8
"""Radians of noise, less than any sensor has: such attitudes were computed."""
_CORNERS = 0.005
"""The share of the samples that may lie at corners, where no fit is as good as its noise."""
_TRUST = 1e-12
"""A variance scaled by this is one that no other fit improves on."""


def with_derived_rates(columns: Columns, order: int | None, size: int) -> Columns:
    """Store rates of a degree over `size` samples; with no degree, as the data call for."""
    count = len(columns.nanoseconds)
    rates = empty_planar(count, 3)
    if order is None:
        for piece in pieces(columns, adaptive.WINDOWS[-1], HIGHEST_ORDER):
            best, _ = _automatic(columns, piece, residuals=False)
            rates.T[:, piece.rows] = best.slopes[:, piece.kept]
    elif size == order + 1:
        for span in spans(count):
            _progress.report(span.start, count)
            rates.T[:, span] = rates_in_to(columns, np.arange(span.start, span.stop), order, size)
    else:
        size = min(size, max(int(columns.table.count.max()), order + 2))
        for piece in pieces(columns, size, DEFAULT_ORDER):
            rates.T[:, piece.rows] = _over_window(columns, piece, order, size)
    return storing(columns, rates)


def smoothed(columns: Columns, nanoseconds: int | None) -> Columns:
    """Replace each sample by a fit over some time around it, or over what the data call for."""
    _warn_of_lost_turns(columns)
    count = len(columns.nanoseconds)
    wxyz, rates = empty_planar(count, 4), empty_planar(count, 3)
    sizes = None if nanoseconds is None else _samples_within(columns, nanoseconds)
    margin = 2 * (adaptive.WINDOWS[-1] if sizes is None else int(sizes.max()))
    for piece in pieces(columns, margin, HIGHEST_ORDER if sizes is None else DEFAULT_ORDER):
        if sizes is None:
            slopes, errors = _smoothed_automatically(columns, piece)
        else:
            slopes, errors = _smoothed_over(columns, piece, sizes[piece.samples])
        rates.T[:, piece.rows] = slopes[:, piece.kept]
        seen = list(columns.wxyz[piece.rows].T)
        wxyz.T[:, piece.rows] = quaternions.turned(seen, list(-errors[:, piece.kept]))
    return storing(replaced(columns, wxyz=wxyz), rates)


def _over_window(columns: Columns, piece: Piece, order: int, size: int) -> Floats:
    """Fit turns from each sample itself, unless they would wrap; then fit the body's angles."""
    angles, sample = piece.angles, np.arange(piece.kept.start, piece.kept.stop)
    first, end = angles.bounds(sample)
    low, sizes = spacing.first_of_stencil(sample, size, first, end), np.minimum(end - first, size)
    path = np.cumsum(vectors.norm(list(piece.turns)))
    reach = np.maximum(path[sample] - path[low], path[low + sizes - 1] - path[sample])
    unwrapped = (reach >= stencils.REACH) & (sizes > order + 1)
    wide = (sizes > _WIDEST_DIRECT) & ~unwrapped
    wide[wide] = angles.is_even(low[wide], sizes[wide])
    rates, own = np.empty((3, len(sample))), sample + piece.samples.start
    direct = ~unwrapped & ~wide
    rates[:, direct] = rates_in_to(columns, own[direct], order, size)
    for width in np.unique(sizes[wide]).tolist():
        rows = wide & (sizes == width)
        rates[:, rows] = wide_windows.rates_over(columns, own[rows], width, order)
    rates[:, unwrapped] = _sliding(
        columns, piece, angles, sample[unwrapped], sizes[unwrapped], order
    )[0]
    return rates


def _sliding(
    columns: Columns,
    piece: Piece,
    series: Series,
    sample: Integers,
    sizes: Integers,
    degree: int,
    *,
    shares_windows: bool = False,
) -> Floats:
    """Slopes and residuals, shape (2, 3, n), of fits over the given number of samples."""
    result, start = np.empty((2, 3, len(sample))), piece.samples.start
    for size in np.unique(sizes).tolist():
        some = sample[rows := np.flatnonzero(sizes == size)]
        low = spacing.first_of_stencil(some, size, *series.bounds(some))
        most = stencils.most_gain(columns, some + start, low + start, size, min(degree, size - 1))
        hop = 1 + size // _SHARING if shares_windows else 1
        result[..., rows] = least_squares.sliding(series, some, size, degree, most, hop)
    return result


def _automatic(
    columns: Columns, piece: Piece, *, residuals: bool
) -> tuple[adaptive.Estimate, Floats]:
    """The best fit at each sample, and the noise there."""
    white, rounded = adaptive.noise_of(piece.angles), rounding.noise_of(columns.wxyz[piece.samples])
    noise = np.hypot(white, rounded)
    nearest, jitter, best = _with_calm_ends(columns, piece), Jitter.of(piece.angles), None
    # A staircase has no slope to move its samples along.
    if jitter.nanoseconds.any() and np.median(white) > max(_CLEAN, float(rounded.mean())):
        best = _on_even_steps(piece, jitter, noise, nearest, residuals)
    return best or _improved(piece, noise, nearest, residuals), noise


def _on_even_steps(
    piece: Piece, jitter: Jitter, noise: Floats, nearest: Floats, residuals: bool
) -> adaptive.Estimate | None:
    """The same with the samples moved, unless moving them errs by more than the fit's noise."""
    late, even = jitter.seconds, jitter.evened(nearest)
    start = nearest - late * piece.angles.derivative(nearest)
    best = _improved(piece._replace(angles=even), noise, start, residuals)
    change = even.derivative(best.slopes)
    bend = even.derivative(change)
    step = np.median(np.diff(even.nanoseconds)) / SECOND
    left_out = late * step**2 / 6 * even.derivative(bend)
    if np.mean((left_out**2 > best.variances) | (abs(bend * late**3) > noise)) > _CORNERS:
        return None
    slopes = best.slopes + late * (change + late / 2 * bend)
    if best.residuals is not None:
        best.residuals[...] += jitter.gained(nearest - slopes)
    return best._replace(slopes=slopes)


def _improved(piece: Piece, noise: Floats, nearest: Floats, residuals: bool) -> adaptive.Estimate:
    variances = (noise * _gains_of_nearest(piece.angles)) ** 2
    is_fast = vectors.norm(list(piece.turns)) > _FAST_TURN
    variances[:, _too_clean_for_angles(piece, noise)] *= _TRUST
    variances[:, is_fast | np.roll(is_fast, -1)] = np.inf
    best = adaptive.Estimate(nearest, variances, np.zeros_like(noise) if residuals else None)
    adaptive.improve(piece.angles, noise, best)
    return best


def _with_calm_ends(columns: Columns, piece: Piece) -> Floats:
    """The highest order is one-sided at an interval's ends; keep it where the orders converge."""
    series, reach = piece.angles, np.arange(HIGHEST_ORDER // 2)[:, None]
    ends = np.clip([series.first + reach, series.end - 1 - reach], series.first, series.end - 1)
    rates, ends = piece.rates.copy(), np.unique(ends)
    for span in spans(len(ends)):
        sample = ends[span]
        low, middle = (
            np.nan_to_num(rates_in_to(columns, sample + piece.samples.start, order, order + 1))
            for order in (HIGHEST_ORDER - 4, HIGHEST_ORDER - 2)
        )
        high = rates[:, sample]
        diverges = np.linalg.norm(high - middle, axis=0) > np.linalg.norm(middle - low, axis=0)
        rates[:, sample] = np.where(diverges, low, high)
    return rates


def _too_clean_for_angles(piece: Piece, noise: Floats) -> Mask:
    """Tell where the noise is below the error that uneven steps leave in the series for coning."""
    coning = vectors.norm(list(piece.angles.changes - piece.turns))
    error = coning * vectors.dot(list(piece.turns), list(piece.turns)) / 60
    uneven = np.diff(piece.angles.irregular, prepend=0) > 0
    reach = adaptive.WINDOWS[0] // 2
    nearby = np.convolve(
        uneven & (noise.max(axis=0) < np.minimum(error, _CLEAN)), np.ones(2 * reach + 1)
    )
    return nearby[reach:-reach] > 0


def _gains_of_nearest(series: Series) -> Floats:
    """The noise gain of rates of the highest order through the nearest samples."""
    times, gains = series.nanoseconds, np.ones(len(series.nanoseconds))
    for span in spans(len(times)):
        sample = np.arange(span.start, span.stop)
        first, end = series.bounds(sample)
        sizes = np.minimum(end - first, HIGHEST_ORDER + 1)
        for size in (np.flatnonzero(np.bincount(sizes)[2:]) + 2).tolist():
            rows = np.flatnonzero(sizes == size)
            some, low = sample[rows], spacing.first_of_stencil(sample, size, first, end)[rows]
            step = (times[low + size - 1] - times[low]) / SECOND / (size - 1)
            gains[some] = spacing.even_gains(size, size - 1)[some - low] / step
            if (uneven := ~series.is_even(low, size)).any():
                some, low, rows = some[uneven], low[uneven], rows[uneven]
                nodes = (times[low + np.arange(size)[:, None]] - times[some]) / SECOND
                exact = np.linalg.norm(polynomials.weights(nodes, np.zeros(len(low)))[1], axis=0)
                gains[some] = exact
    return gains


def _smoothed_automatically(columns: Columns, piece: Piece) -> tuple[Floats, Floats]:
    (slopes, _, residuals), noise = _automatic(columns, piece, residuals=True)
    assert residuals is not None

    errors = np.zeros_like(noise)
    best = adaptive.Estimate(np.zeros_like(noise), np.full_like(noise, np.inf), errors)
    apart = piece.angles._replace(changes=_departures(columns, piece, residuals))
    adaptive.improve(apart, np.broadcast_to(noise.max(axis=0), noise.shape), best)
    return slopes, errors


def _smoothed_over(columns: Columns, piece: Piece, sizes: Integers) -> tuple[Floats, Floats]:
    first, end = piece.angles.bounds(np.arange(len(sizes)))
    sizes = np.minimum(sizes, end - first)
    sample = np.flatnonzero(sizes > _SMOOTHING_DEGREE + 1)

    def fitted(series: Series) -> Floats:
        result = np.stack([piece.rates, np.zeros_like(piece.rates)])
        result[..., sample] = _sliding(
            columns, piece, series, sample, sizes[sample], _SMOOTHING_DEGREE, shares_windows=True
        )
        return result

    slopes, residuals = fitted(piece.angles)
    # Only the drift is fitted again, so that about one axis this is the plain quadratic.
    errors = np.array(quaternions.rotate_back(list(columns.wxyz[piece.samples].T), list(residuals)))
    drift = _departures(columns, piece, residuals) - np.diff(errors, axis=1, prepend=0.0)
    return slopes, errors + fitted(piece.angles._replace(changes=drift))[1]


def _departures(columns: Columns, piece: Piece, residuals: Floats) -> Floats:
    """How far the samples move in each step, in FROM, from a body that follows the fit.

    Their sum is each sample's noise, and a slow drift, which a second fit must take out.
    """
    earlier = list(np.roll(columns.wxyz[piece.samples].T, 1, axis=1))
    change = list(np.diff(residuals, axis=1, prepend=0.0))
    in_to = kinematics.rate_of_turn(list(piece.turns), change)
    return np.array(quaternions.rotate_back(earlier, in_to))


def _samples_within(columns: Columns, nanoseconds: int) -> Integers:
    """For each sample, an odd count of those in a window of that length, kept in its interval."""
    times, table = columns.nanoseconds, columns.table
    sizes = np.empty(len(times), np.int64)
    for span in spans(len(times)):
        interval = columns.places_of(np.arange(span.start, span.stop)).interval
        start, stop = times[table.first[interval]], times[table.end[interval] - 1]
        length = np.minimum(stop - start, nanoseconds)
        low = start + np.clip(times[span] - start - length // 2, 0, stop - start - length)
        high = columns.places_in(interval, low + length).sample
        size = high - columns.places_in(interval, low).sample
        sizes[span] = _narrowed(columns, np.arange(span.start, span.stop), size, nanoseconds)
    return sizes


def _narrowed(columns: Columns, sample: Integers, size: Integers, nanoseconds: int) -> Integers:
    """Halve each window, which is centred by count, until it takes in no far distant sample."""
    times, table, interval = columns.nanoseconds, columns.table, columns.places_of(sample).interval
    first, end = table.first[interval], table.end[interval]
    while True:
        # Windows are fitted together by size, so only the first five bits of each are kept.
        unit = 2 ** np.maximum(np.frexp(size)[1] - 5, 1)
        odd: Integers = (size + unit // 2 - 1) // unit * unit + 1
        reach = odd + odd // _SHARING * 2
        low = spacing.first_of_stencil(sample, reach, first, end)
        elapsed = times[np.minimum(low + reach, end) - 1] - times[low]
        if not (far := (elapsed // 2 > nanoseconds) & (size > 1)).any():
            return odd
        size = np.where(far, size // 2, size)


def _warn_of_lost_turns(columns: Columns) -> None:
    if columns.rates is None:
        return
    turns = np.linalg.norm(columns.rates[:-1], axis=1) * np.diff(columns.nanoseconds) / SECOND
    turns[columns.table.first[1:] - 1] = 0.0
    if lost := np.count_nonzero(turns > np.pi):
        warn(
            f"the stored rates turn the body more than half round in {counted(int(lost), 'step')}, "
            "which a fit to the samples takes the short way. Resample more finely first."
        )
