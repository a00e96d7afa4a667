"""Angular velocity derived from the attitude samples alone."""

import numpy as np

from attitude._math import kinematics, polynomials, quaternions
from attitude._math.blocks import Components, Floats, Integers, apply, gather
from attitude._values import replaced
from attitude.advice import keyword
from attitude.errors import AttitudeError, counted, warn
from attitude.history.columns import Columns, Places
from attitude.history.spacing import Use
from attitude.history.stencils import Stencils, centred_stencils, most_gain, stencils
from attitude.time.counts import SECOND

DEFAULT_ORDER = 4
HIGHEST_ORDER = 8

_WORTH_SHARING = 64


def checked_fit(order: object, window: object) -> tuple[int | None, int]:
    """Return the degree of the fit, or None to choose it, and the samples that it takes."""
    if isinstance(order, str) and order.strip().lower() == "auto":
        if window is not None:
            raise AttitudeError(
                keyword("order", "auto")
                + " chooses the window too. Leave out "
                + keyword("window", window)
                + f", or give an order from 1 to {HIGHEST_ORDER}."
            )
        return None, 0
    if not isinstance(order, int | np.integer) or not 1 <= int(order) <= HIGHEST_ORDER:
        raise AttitudeError(
            f"order is 'auto' or a whole number from 1 to {HIGHEST_ORDER}; got {order!r}."
        )
    if window is None:
        return int(order), int(order) + 1
    if not isinstance(window, int | np.integer) or window <= order:
        raise AttitudeError(
            f"window is a whole number of samples, more than the order ({order}); got {window!r}."
        )
    return int(order), int(window)


def rates_in_to(columns: Columns, sample: Integers, order: int, size: int) -> Components:
    """The derived rates of some samples, in TO components."""
    in_from = derived_rates(columns, columns.places_of(sample), order, size)
    return apply(quaternions.rotate, gather(columns.wxyz, sample), list(in_from), width=3)


def storing(columns: Columns, rates: Floats) -> Columns:
    """Store derived rates, in TO components, at every sample that can have one."""
    table = columns.table
    derivable = table.count > 1
    rates[table.first[~derivable]] = np.nan
    # A lone sample that is carried forward at its stored rate cannot do without that rate.
    carried = ~derivable & (table.stop > table.start)
    carried |= ~derivable & (table.start.nanoseconds > columns.nanoseconds[table.first])
    if carried.any():
        kept = table.first[carried]
        rates[kept] = np.transpose(columns.stored_rates(kept, "to"))
    if lone := np.count_nonzero(~derivable):
        warn(f"no rate can be derived in {counted(int(lone), 'interval')} of one sample.")
    table = replaced(table, has_rates=derivable | carried)
    return Columns.of(columns.nanoseconds, columns.wxyz, rates, "to", table)


def derived_rates(columns: Columns, places: Places, order: int, size: int) -> Floats:
    """Differentiate a polynomial fitted to `size` samples about the nearest one.

    Returns FROM components, shape (3, n); NaN in an interval of one sample.
    """
    sample, count = places.sample, len(places.sample)
    is_run = count >= _WORTH_SHARING and (sample[1:] - sample[:-1] == 1).all()
    if not (
        is_run and size == order + 1 and (places.nanoseconds == columns.nanoseconds[sample]).all()
    ):
        return _fitted(columns, places, order, size)
    rates, done = np.empty((3, count)), np.zeros(count, np.bool_)
    first, end = (
        max(int(sample[0]), size),
        min(int(sample[-1]) + 1, len(columns.nanoseconds) - size),
    )
    inner = slice(first - sample[0], end - sample[0])
    seconds, turns, done[inner] = centred_stencils(columns, first, end, size)
    # Stencils that cross into another interval may hold equal times; they are done again below.
    with np.errstate(all="ignore"):
        rates[:, inner] = apply(polynomials.slope_at_zero, seconds, *turns, width=3)
    if len(rest := np.flatnonzero(~done)):
        rates[:, rest] = _fitted(columns, places.take(rest), order, size)
    return rates


def _fitted(columns: Columns, places: Places, order: int, size: int) -> Floats:
    nearest = _nearest_sample(columns, places)
    seconds = (places.nanoseconds - columns.nanoseconds[nearest]) / SECOND
    rates = np.empty((3, len(nearest)))
    use = Use.SLOPE if size == order + 1 else None
    for stencil in stencils(columns, places.interval, nearest, size, use, seconds):
        rows = stencil.rows
        if len(stencil.samples) > order + 1:
            most = most_gain(
                columns, nearest[rows], stencil.samples[0], len(stencil.samples), order
            )
            fit = polynomials.near(stencil.seconds, stencil.turns, seconds[rows], order, most)
            rates[:, rows] = kinematics.rate_of_turn(*fit)
        else:
            rates[:, rows] = _rate_in(stencil, seconds[rows])
    return rates


def _rate_in(stencil: Stencils, at: Floats) -> Components:
    if len(stencil.samples) == 1:
        return 3 * [np.full_like(at, np.nan)]
    if not at.any():
        return _rate_at_reference(stencil)
    fit = polynomials.through(stencil.seconds, stencil.turns, at)
    rate = apply(kinematics.rate_of_turn, *fit, width=3)
    return rate if at.all() else list(np.where(at == 0, _rate_at_reference(stencil), rate))


def _rate_at_reference(stencil: Stencils) -> Components:
    """There the turn is zero, and its slope is the angular velocity itself."""
    is_earlier = stencil.seconds[:-1] < 0

    def others(nodes: Floats) -> Floats:
        return np.where(is_earlier, nodes[:-1], nodes[1:])

    turns = list(zip(*map(others, stencil.turns), strict=True))
    return polynomials.slope_at_zero(list(others(stencil.seconds)), *turns)


def _nearest_sample(columns: Columns, places: Places) -> Integers:
    since = places.nanoseconds - columns.nanoseconds[places.sample]
    if not since.any():
        return places.sample
    following = np.minimum(places.sample + 1, columns.table.end[places.interval] - 1)
    return np.where(
        columns.nanoseconds[following] - places.nanoseconds < since, following, places.sample
    )
