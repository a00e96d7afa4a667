"""Angular acceleration: the slope of the angular velocity within one step between samples."""

import numpy as np

from attitude._math import polynomials, quaternions
from attitude._math.blocks import Floats, run, spans
from attitude.errors import counted, warn
from attitude.geometry.frames import Side
from attitude.history import sampling
from attitude.history.columns import Columns, Places
from attitude.history.interpolation import attitude_at, rate_at
from attitude.history.intervals import CONSTANT_RATE, LAGRANGE, SLERP
from attitude.history.rates import DEFAULT_ORDER
from attitude.time import Time
from attitude.time.counts import SECOND

_NODES = np.arange(5)[:, None]
_NODES_IN_STEP = 512
"""Five rates this close give a slope whose truncation and rounding are both near 1e-12 of it."""


def angular_acceleration(columns: Columns, times: Time | None, side: Side) -> Floats:
    """Return rad/s^2 in FROM or TO components, at some times or else at each sample."""
    table, count = columns.table, len(columns.nanoseconds)
    places = columns.places_of(np.arange(count)) if times is None else columns.locate(times)
    # Rates derived for slerp change their polynomial in mid-step; Lagrange's serves all of it.
    derived = (table.method_code == SLERP) & ~table.has_rates
    curved = sampling.with_method_where(columns, derived, LAGRANGE, DEFAULT_ORDER + 1)
    result = np.full((len(places.nanoseconds), 3), np.nan)
    carried = (table.method_code == CONSTANT_RATE) & (table.has_rates | (table.count > 1))
    result[carried[places.interval]] = 0.0
    sloping = np.flatnonzero((~carried & (table.count > 1))[places.interval])
    for span in spans(len(sloping)):
        result[sloping[span]] = _slope(curved, places.take(sloping[span]))
    if side == "to":
        result = run(quaternions.rotate, attitude_at(columns, places), result, width=3)
    if missing := np.count_nonzero(np.isnan(result[:, 0])):
        warn(
            f"the angular acceleration is NaN at {counted(int(missing), 'time')}: it cannot be "
            "derived in an interval of one sample."
        )
    return result if times is None else result.reshape(*times.shape, 3)


def _slope(columns: Columns, places: Places) -> Floats:
    """FROM components, shape (n, 3). The last sample of an interval takes the step before it."""
    sample = np.minimum(places.sample, columns.table.end[places.interval] - 2)
    start, stop = columns.nanoseconds[sample], columns.nanoseconds[sample + 1]
    apart = np.maximum((stop - start) // _NODES_IN_STEP, 1)
    nodes = np.maximum(np.minimum(places.nanoseconds - 2 * apart, stop - 4 * apart), start)
    nodes = nodes + apart * _NODES
    rates = [
        rate_at(columns, Places(nanoseconds, places.interval, sample), "from")
        for nanoseconds in nodes
    ]
    seconds = (nodes - places.nanoseconds) / SECOND
    _, slope = polynomials.through(seconds, list(np.transpose(rates, (2, 0, 1))), 0.0 * sample)
    return np.transpose(slope)
