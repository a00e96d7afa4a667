"""Attitude and angular velocity at any place in a history, by each interval's own method."""

import math
from collections.abc import Iterator

import numpy as np

from attitude._math import kinematics, polynomials, quaternions, vectors
from attitude._math.blocks import (
    Components,
    Floats,
    Integers,
    Mask,
    Number,
    apply,
    clip,
    empty_planar,
    gather,
    spans,
    where,
)
from attitude.advice import either, keyword
from attitude.errors import warn
from attitude.geometry.frames import Side
from attitude.history import spacing
from attitude.history.columns import Columns, Places
from attitude.history.intervals import CONSTANT_RATE, HERMITE, LAGRANGE, SLERP
from attitude.history.rates import DEFAULT_ORDER, HIGHEST_ORDER, derived_rates
from attitude.history.spacing import Use
from attitude.history.stencils import stencils, turns_from, usual_step
from attitude.time.counts import SECOND

LARGEST_TURN = math.tau
"""Radians from a sample. A polynomial that turns further within one step is oscillating."""
OSCILLATION = (
    "the interpolating polynomial oscillates through whole turns between two samples, so the steps "
    "are too uneven or the rates do not fit. Mark the gaps with "
    + keyword("max_gap")
    + either(
        python=" or .split_gaps(), or use .with_interpolation('slerp').",
        shell=", or use `attitude convert --interpolation slerp`.",
    )
)

Recipe = tuple[int, int, bool]
"""An interval's method, its degree, and whether it holds rates."""


def attitude_at(columns: Columns, places: Places, *, trial: bool = False) -> Floats:
    """Return unit SPICE quaternions, shape (n, 4). A `trial` fit may oscillate with no warning."""
    result = empty_planar(len(places.nanoseconds), 4)
    for rows, recipe, block in _by_recipe(columns, places):
        wxyz = _attitude(columns, block, recipe, trial)
        for column, component in zip(result.T, wxyz, strict=True):
            column[rows] = component
    return result


def rate_at(columns: Columns, places: Places, side: Side, *, stored_first: bool = False) -> Floats:
    """Return angular velocity in FROM or TO components, shape (n, 3); NaN where there is none.

    Lagrange interpolation ignores stored rates, even at a sample, unless `stored_first`.
    """
    result = np.empty((len(places.nanoseconds), 3))
    for rows, recipe, block in _by_recipe(columns, places):
        method, _, has_rates = recipe
        rate = _rate_in_from(columns, block, recipe)
        if side == "to":
            rate = apply(quaternions.rotate, _attitude(columns, block, recipe), rate, width=3)
        if has_rates and (stored_first or method != LAGRANGE):
            on_sample = block.nanoseconds == columns.nanoseconds[block.sample]
            if on_sample.any():
                rate = list(np.where(on_sample, columns.stored_rates(block.sample, side), rate))
        result[rows] = np.transpose(rate)
    return result


def rates_of_samples(columns: Columns, side: Side, samples: slice = slice(None)) -> Floats:
    """Return the angular velocity at a run of samples, shape (n, 3): as stored, or else derived."""
    first, end, _ = samples.indices(len(columns.nanoseconds))
    result = np.empty((end - first, 3))
    for span in spans(len(result)):
        places = columns.places_of(np.arange(first + span.start, first + span.stop))
        held = columns.table.has_rates[places.interval]
        if held.any():
            result[span] = np.transpose(columns.stored_rates(places.sample, side))
        if not held.all():
            result[span][~held] = rate_at(columns, places.take(~held), side)
    return result


def stencil_size(method: Number, degree: Number) -> Number:
    """The number of samples that a Hermite or Lagrange polynomial passes through."""
    return where(method == HERMITE, (degree + 1) // 2, degree + 1)


def order_for_degree(degree: Number) -> Number:
    """The order to which rates are derived for a method that needs them and has none stored."""
    return clip(degree + 1, DEFAULT_ORDER, HIGHEST_ORDER)


def _by_recipe(
    columns: Columns, places: Places
) -> Iterator[tuple[Integers | slice, Recipe, Places]]:
    """Cut places into blocks whose intervals are all evaluated in one way."""
    table = columns.table
    for span in spans(len(places.nanoseconds)):
        block = places.take(span)
        at = block.interval
        codes = table.method_code[at] * 32 + table.degree[at] * 2 + table.has_rates[at]
        if (codes == codes[0]).all():
            yield span, _recipe(int(codes[0])), block
            continue
        for code in np.unique(codes).tolist():
            rows = np.flatnonzero(codes == code)
            yield rows + span.start, _recipe(code), block.take(rows)


def _recipe(code: int) -> Recipe:
    return code // 32, code % 32 // 2, bool(code % 2)


def _attitude(columns: Columns, places: Places, recipe: Recipe, trial: bool = False) -> Components:
    method = recipe[0]
    before = gather(columns.wxyz, places.sample)
    since = places.nanoseconds - columns.nanoseconds[places.sample]
    if not since.any():
        return before
    if method == SLERP:
        following, fraction = _step(columns, places)
        after = gather(columns.wxyz, following)
        return apply(quaternions.slerp, before, after, [fraction], width=4)
    if method == CONSTANT_RATE:
        turn = vectors.scaled(_carried_rates(columns, places, recipe), since / SECOND)
    else:
        turn, _ = _polynomial(columns, places, recipe)
        if not trial and (vectors.dot(turn, turn) > LARGEST_TURN**2).any():
            warn(OSCILLATION)
    return apply(quaternions.turned, before, list(np.where(since == 0, 0.0, turn)), width=4)


def _rate_in_from(columns: Columns, places: Places, recipe: Recipe) -> Components:
    method, _, has_rates = recipe
    if method == CONSTANT_RATE:
        return _carried_rates(columns, places, recipe)
    if method != SLERP:
        return apply(kinematics.rate_of_turn, *_polynomial(columns, places, recipe), width=3)
    if not has_rates:
        return list(derived_rates(columns, places, DEFAULT_ORDER, DEFAULT_ORDER + 1))
    following, fraction = _step(columns, places)
    ends = columns.stored_rates(places.sample, "from"), columns.stored_rates(following, "from")
    return vectors.between(*ends, fraction)


def _step(columns: Columns, places: Places) -> tuple[Integers, Floats]:
    """The sample that follows each place, and how far toward it the place lies."""
    start = columns.nanoseconds[places.sample]
    since = places.nanoseconds - start
    following = places.sample + (since > 0)
    return following, since / np.maximum(columns.nanoseconds[following] - start, 1)


def _sample_rates(columns: Columns, samples: Integers, recipe: Recipe) -> Components:
    """FROM components of the rates at samples; if derived, to an order that suits the degree."""
    _, degree, has_rates = recipe
    if has_rates:
        return columns.stored_rates(samples, "from")
    order = int(order_for_degree(degree))
    distinct, inverse = np.unique(samples.reshape(-1), return_inverse=True)
    rates = derived_rates(columns, columns.places_of(distinct), order, order + 1)
    return list(rates[:, inverse].reshape(3, *samples.shape))


def _carried_rates(columns: Columns, places: Places, recipe: Recipe) -> Components:
    """FROM components of the rate at which the sample before each place is carried forward."""
    rates = _sample_rates(columns, places.sample, recipe)
    if not recipe[2] and (long := _outlasts_derived_rates(columns, places, recipe)).any():
        start = places.sample[long]
        seconds = (columns.nanoseconds[start + 1] - columns.nanoseconds[start]) / SECOND
        for rate, turn in zip(rates, turns_from(columns, start, start + 1), strict=True):
            rate[long] = turn / seconds
    return rates


def _outlasts_derived_rates(columns: Columns, places: Places, recipe: Recipe) -> Mask:
    """Tell which steps would multiply the error of a rate derived from far shorter ones."""
    method, degree, _ = recipe
    size, table = int(order_for_degree(degree)) + 1, columns.table
    first, end = table.first[places.interval], table.end[places.interval]
    ends = places.sample, np.minimum(places.sample + 1, end - 1)
    seconds = (columns.nanoseconds[ends[1]] - columns.nanoseconds[ends[0]]) / SECOND
    outlasts = np.zeros(len(seconds), np.bool_)
    for sample in ends[: 2 if method == HERMITE else 1]:
        if len(
            rows := np.flatnonzero(spacing.is_uneven(columns.nanoseconds, sample, size, first, end))
        ):
            usual = usual_step(columns, sample[rows], size, first[rows], end[rows])
            outlasts[rows] |= seconds[rows] > spacing.MOST_AMPLIFICATION * usual
    return outlasts


def _polynomial(columns: Columns, places: Places, recipe: Recipe) -> tuple[Components, Components]:
    """The turn since the sample before each place, and its rate.

    One polynomial serves a whole step and passes through both ends, so the attitude is continuous.
    """
    method, degree, has_rates = recipe
    derives = method == HERMITE and not has_rates
    if derives and (long := _outlasts_derived_rates(columns, places, recipe)).any():
        fit = np.empty((2, 3, len(long)))
        without_rates = LAGRANGE, int(order_for_degree(degree)), False
        fit[..., long] = _fitted(columns, places.take(long), without_rates)
        fit[..., ~long] = _fitted(columns, places.take(~long), recipe)
    else:
        fit = _fitted(columns, places, recipe)
    return list(fit[0]), list(fit[1])


def _fitted(columns: Columns, places: Places, recipe: Recipe) -> Floats:
    method, degree, _ = recipe
    size, use = stencil_size(method, degree), Use.HERMITE if method == HERMITE else Use.VALUE
    seconds = (places.nanoseconds - columns.nanoseconds[places.sample]) / SECOND
    fit = np.empty((2, 3, len(seconds)))
    for stencil in stencils(columns, places.interval, places.sample, size, use, seconds):
        slopes = None
        if method == HERMITE or len(stencil.samples) == 1:
            rates = _sample_rates(columns, stencil.samples, recipe)
            slopes = kinematics.turn_rate(stencil.turns, rates)
        at = seconds[stencil.rows]
        fit[..., stencil.rows] = polynomials.through(stencil.seconds, stencil.turns, at, slopes)
    return fit
