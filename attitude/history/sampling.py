"""Evaluating a history at other times, and the steps between times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from attitude import limits
from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, Mask, run
from attitude._values import replaced
from attitude.history import coverage
from attitude.history.columns import Columns, Places
from attitude.history.coverage import Pieces
from attitude.history.interpolation import attitude_at, rate_at
from attitude.history.intervals import (
    CONSTANT_RATE,
    HERMITE,
    LAGRANGE,
    SLERP,
    Intervals,
    table_of_lengths,
    with_methods,
)
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

BYTES_PER_SAMPLE = 128
"""A sample with rates, and the working arrays that make it."""
_WILD_TURN = 8 * np.pi
"""Radians in a step. Samples are at most half a turn apart, so no fair fit comes near it."""


def sampled(
    columns: Columns, interval: Integers, nanoseconds: Integers, first: Integers | None = None
) -> Columns:
    """Evaluate given intervals at given times. New intervals start where the old ones change."""
    old, scale = columns.table, columns.table.start.scale
    if first is None:
        first = np.flatnonzero(np.diff(interval, prepend=-1))
    source = interval[first]
    recipes = old.method_code[source], old.degree[source], old.has_rates[source]
    table = table_over(nanoseconds, first, scale, *recipes)
    places, rates = columns.places_in(interval, nanoseconds), None
    if table.has_rates.any():
        rates = rate_at(columns, places, columns.rates_side, stored_first=True)
        rates[~old.has_rates[interval]] = np.nan
    return Columns.of(nanoseconds, attitude_at(columns, places), rates, columns.rates_side, table)


def table_over(
    nanoseconds: Integers,
    first: Integers,
    scale: str,
    method: NDArray[Any],
    degree: NDArray[Any],
    has_rates: Mask,
) -> Intervals:
    """The table of intervals that start at the samples `first`, and have no padding."""
    lengths = np.diff(first, append=len(nanoseconds))
    start, stop = (
        wrap_time(nanoseconds[first], scale),
        wrap_time(nanoseconds[first + lengths - 1], scale),
    )
    return table_of_lengths(lengths, start, stop, method, degree, has_rates)


def interval_of_samples(table: Intervals) -> Integers:
    return np.repeat(np.arange(len(table)), table.count)


def times_within(columns: Columns, spans: Pieces) -> tuple[Integers, Integers]:
    """The ends of each span and the sample times between them; and which span each is in."""
    low = columns.places_in(spans.interval, spans.start).sample
    last = columns.places_in(spans.interval, spans.stop).sample
    closing = (columns.nanoseconds[last] < spans.stop) & (spans.start < spans.stop)
    samples, owner = coverage.ranges(low, last + 1 + closing)
    nanoseconds = columns.nanoseconds[np.minimum(samples, len(columns.nanoseconds) - 1)]
    tail = np.cumsum(last + 1 + closing - low) - 1
    nanoseconds[tail], nanoseconds[np.append(0, tail[:-1] + 1)] = spans.stop, spans.start
    return nanoseconds, owner


def is_padded(columns: Columns) -> Mask:
    """Tell which intervals have a usable span other than that of their samples."""
    table = columns.table
    padded: Mask = table.start.nanoseconds != columns.nanoseconds[table.first]
    padded |= table.stop.nanoseconds != columns.nanoseconds[table.end - 1]
    return padded


def trimmed(columns: Columns) -> Columns:
    """Make each interval's samples run exactly from its usable start to its stop.

    A polynomial moves where it loses its padding, which `resampling.without_padding` makes up for.
    """
    table = columns.table
    if not is_padded(columns).any():
        return columns
    found = [times_within(columns, Pieces.of(table))]
    # A sample may be carried forward through many turns, which its two ends alone would hide.
    carried = np.flatnonzero(table.stop.nanoseconds > columns.nanoseconds[table.end - 1])
    if len(carried):
        last = table.end[carried] - 1
        start = np.maximum(columns.nanoseconds[last], table.start.nanoseconds[carried])
        runs = Pieces(carried, start, table.stop.nanoseconds[carried])
        speed = np.hypot.reduce(columns.stored_rates(last, columns.rates_side))
        quarter_turns = np.ceil(speed * (runs.stop - runs.start) / SECOND / (np.pi / 2))
        found.append(divided(runs, quarter_turns, len(columns.nanoseconds))[1])
    nanoseconds, interval = in_order(found)
    return sampled(columns, interval, nanoseconds)


def divided(steps: Pieces, parts: Floats, others: int) -> tuple[Pieces, tuple[Integers, Integers]]:
    """Cut steps into equal parts. Return the parts, and the new times with their intervals."""
    parts = np.minimum(parts, steps.stop - steps.start)
    steps, parts = steps.take(parts > 1), parts[parts > 1]
    require_room(others + parts.sum())
    part, owner = coverage.ranges(np.zeros(len(parts), np.int64), parts.astype(np.int64))
    whole = steps.take(owner)
    pieces = Pieces(
        whole.interval, *(along(whole, (part + side) / parts[owner]) for side in (0, 1))
    )
    return pieces, (pieces.start[part > 0], pieces.interval[part > 0])


def require_room(samples: float) -> None:
    limits.require_memory(samples * BYTES_PER_SAMPLE, f"the {samples:,.0f} samples needed")


def in_order(sets: list[tuple[Integers, Integers]]) -> tuple[Integers, Integers]:
    """Merge (times, span) pairs by span and time, without repeats. The first is in order."""
    others = [s for s in sets[1:] if len(s[0]) and not all(map(np.array_equal, s, sets[0]))]
    if not others:
        return sets[0]
    nanoseconds, span = map(np.concatenate, zip(sets[0], *others, strict=True))
    order = np.lexsort((nanoseconds, span))
    nanoseconds, span = nanoseconds[order], span[order]
    new = np.append(True, (nanoseconds[1:] != nanoseconds[:-1]) | (span[1:] != span[:-1]))
    return nanoseconds[new], span[new]


def steps_between(nanoseconds: Integers, span: Integers, chosen: Mask | None = None) -> Pieces:
    """The steps between neighbouring times of one span; if `chosen`, those that open at them."""
    is_step = span[1:] == span[:-1]
    if chosen is not None:
        is_step &= chosen[: len(is_step)]
    return Pieces(span[1:], nanoseconds[:-1], nanoseconds[1:]).take(is_step)


def speeds(columns: Columns, places: Places) -> Floats:
    """About how fast, in rad/s, the attitude turns in the step that each place lies in."""
    table, sample = columns.table, places.sample
    following = np.minimum(sample + 1, table.end[places.interval] - 1)
    seconds = np.maximum(columns.nanoseconds[following] - columns.nanoseconds[sample], 1) / SECOND
    result: Floats = angles(columns.wxyz[sample], columns.wxyz[following]) / seconds
    method = table.method_code[places.interval]
    if (carried := method == CONSTANT_RATE).any():
        rates = rate_at(columns, places.take(carried), "from")
        result[carried] = np.nan_to_num(np.linalg.norm(rates, axis=1))
    if columns.rates is not None and (led := method == HERMITE).any():
        for end in (sample[led], following[led]):
            result[led] = np.fmax(result[led], np.linalg.norm(columns.rates[end], axis=1))
    return result


def jumps(columns: Columns, places: Places) -> Floats:
    """Radians by which the attitude jumps at each place: a carried sample may miss the next one."""
    table, result = columns.table, np.zeros(len(places.nanoseconds))
    arrives = (table.method_code[places.interval] == CONSTANT_RATE) & on_sample(columns, places)
    arrives &= places.sample > table.first[places.interval]
    nanoseconds, interval, sample = places.take(arrives)
    arrival = attitude_at(columns, Places(nanoseconds, interval, sample - 1))
    result[arrives] = angles(arrival, columns.wxyz[sample])
    return result


def on_sample(columns: Columns, places: Places) -> Mask:
    on_sample: Mask = columns.nanoseconds[places.sample] == places.nanoseconds
    return on_sample


def oscillating(columns: Columns) -> Mask:
    """Tell in which intervals a polynomial oscillates through many turns between two samples."""
    wild = np.zeros(len(columns.table), np.bool_)
    is_polynomial = np.isin(columns.table.method_code, (HERMITE, LAGRANGE))
    if not is_polynomial.any():
        return wild
    steps = steps_between(*times_within(columns, Pieces.of(columns.table).take(is_polynomial)))
    steps = steps._replace(interval=np.flatnonzero(is_polynomial)[steps.interval])
    for fraction in (0.2, 0.8):
        places = columns.places_in(steps.interval, along(steps, fraction))
        speed = np.linalg.norm(rate_at(columns, places, "from"), axis=1)
        wild[steps.interval[speed * (steps.stop - steps.start) > _WILD_TURN * SECOND]] = True
    return wild


def along(steps: Pieces, fraction: Floats | float) -> Integers:
    offset = np.rint((steps.stop - steps.start) * fraction).astype(np.int64)
    return np.where(np.equal(fraction, 1), steps.stop, steps.start + offset)


def angles(a: Floats, b: Floats) -> Floats:
    """Radians between two series of unit quaternions."""
    return run(quaternions.angle_between, a, b, width=1)[:, 0]


def with_method_where(columns: Columns, chosen: Mask, method: int, degree: int) -> Columns:
    """Switch some intervals to another method, on the samples that they have."""
    table = columns.table
    methods = np.where(chosen, method, table.method_code), np.where(chosen, degree, table.degree)
    return replaced(columns, table=with_methods(table, *methods))


def as_slerp_where(columns: Columns, chosen: Mask) -> Columns:
    return with_method_where(columns, chosen, SLERP, 1)
