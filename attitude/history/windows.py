"""Parts of a history that keep its own samples: windows, selections, splits and merges."""

import numpy as np

from attitude._math.blocks import Integers, Mask, empty_planar
from attitude.errors import CoverageError
from attitude.history import coverage, spacing
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.interpolation import order_for_degree, stencil_size
from attitude.history.intervals import CONSTANT_RATE, HERMITE, LAGRANGE, Intervals, table_of_lengths
from attitude.history.rates import HIGHEST_ORDER
from attitude.time import Time
from attitude.time.instant import wrap_time

MOST_NEIGHBOURS = 13 + 2 * spacing.SPARE
"""No window needs more than this many samples beyond either of its ends."""


def window_spans(table: Intervals, start: Time | None, stop: Time | None) -> Pieces:
    """The covered parts of a window whose ends, if given, are on the table's scale."""
    low = coverage.EARLIEST if start is None else int(start.nanoseconds)
    high = coverage.LATEST if stop is None else int(stop.nanoseconds)
    window = Pieces(np.array([0]), np.array([low]), np.array([high]))
    _, spans = coverage.common(window, Pieces.of(table))
    if not len(spans.start):
        raise CoverageError(
            f"there is no attitude between {start or 'the start'} and {stop or 'the end'}; "
            f"{nearest_coverage(table, low)}. Choose a window that reaches it."
        )
    return spans


def nearest_coverage(table: Intervals, count: int) -> str:
    following = int(np.searchsorted(table.start.nanoseconds, count))
    edges = [f"stops at {table.stop[following - 1]}"] if following else []
    edges += [f"starts at {table.start[following]}"] if following < len(table) else []
    return "the nearest coverage " + " and ".join(edges)


def cut(columns: Columns, spans: Pieces, *, keep_neighbours: bool = False) -> Columns:
    """Keep the spans, with the samples that `at` needs to answer in them as it did before.

    With `keep_neighbours`, also those that derived rates of any order need.
    """
    table = columns.table
    first, end = table.first[spans.interval], table.end[spans.interval]
    method, degree = (
        table.method_code[spans.interval],
        table.degree[spans.interval].astype(np.int64),
    )
    low = columns.places_in(spans.interval, spans.start).sample
    last = columns.places_in(spans.interval, spans.stop).sample
    after = np.minimum(last + (columns.nanoseconds[last] < spans.stop), end - 1)

    def widened(low: Integers, last: Integers, size: Integers | int) -> tuple[Integers, Integers]:
        return spacing.support(columns.nanoseconds, low, last, size, first, end)

    is_polynomial = np.isin(method, (HERMITE, LAGRANGE))
    low, last = widened(low, last, np.where(is_polynomial, stencil_size(method, degree), 1))
    if keep_neighbours:
        low, last = widened(low, np.maximum(last, after), HIGHEST_ORDER + 1)
    else:
        derives = np.isin(method, (HERMITE, CONSTANT_RATE)) & ~table.has_rates[spans.interval]
        low, last = widened(low, last, np.where(derives, order_for_degree(degree) + 1, 1))
    high = np.maximum(last, after) + 1
    return _assembled(columns, coverage.ranges(low, high)[0], high - low, spans)


def regrouped(columns: Columns, samples: Integers, splits: Mask | bool = False) -> Columns:
    """Keep some samples, in rising order, and start a new interval at each of `splits` too."""
    table = columns.table
    interval = columns.places_of(samples).interval
    first = np.flatnonzero((np.diff(interval, prepend=-1) != 0) | splits)
    lengths = np.diff(first, append=len(samples))
    head, tail, interval = samples[first], samples[first + lengths - 1], interval[first]
    stop = table.stop.nanoseconds[interval]
    spans = Pieces(
        interval,
        np.maximum(table.start.nanoseconds[interval], columns.nanoseconds[head]),
        np.where(
            tail == table.end[interval] - 1, stop, np.minimum(stop, columns.nanoseconds[tail])
        ),
    )
    usable = spans.start <= spans.stop
    if not usable.any():
        raise CoverageError("the selection holds no usable sample, and a history is never empty.")
    samples = samples[np.repeat(usable, lengths)]
    return _assembled(columns, samples, lengths[usable], spans.take(usable))


def split_gaps(columns: Columns, max_gap: float) -> Columns:
    """Start a new interval after each step of more than `max_gap` nanoseconds."""
    splits = np.diff(columns.nanoseconds, prepend=columns.nanoseconds[0]) > max_gap
    splits[columns.table.first] = False
    return regrouped(columns, np.arange(len(splits)), splits) if splits.any() else columns


def merged(parts: list[Columns]) -> Columns:
    """Join histories on one scale; the later wins where they overlap."""
    layers, intervals_so_far = [], 0
    for part in parts:
        spans = Pieces.of(part.table)
        layers.append(spans._replace(interval=spans.interval + intervals_so_far))
        intervals_so_far += len(part.table)
    stacked, showing = end_to_end(parts), coverage.overlaid(layers)
    if all(map(np.array_equal, showing, Pieces.of(stacked.table))):
        return stacked
    return cut(stacked, showing)


def end_to_end(parts: list[Columns]) -> Columns:
    """All samples and intervals end to end, whether or not their spans are in order."""
    tables = [part.table for part in parts]
    nanoseconds = np.concatenate([part.nanoseconds for part in parts])
    side = next((part.rates_side for part in parts if part.rates is not None), None)
    rates = None if side is None else np.full((len(nanoseconds), 3), np.nan)
    wxyz, end = empty_planar(len(nanoseconds), 4), 0
    for part in parts:
        rows = slice(end, end := end + len(part.nanoseconds))
        wxyz[rows] = part.wxyz
        if rates is not None and side is not None and part.rates is not None:
            rates[rows] = np.transpose(part.stored_rates(np.arange(len(part.nanoseconds)), side))
    table = table_of_lengths(
        np.concatenate([table.count for table in tables]),
        Time.concatenate(table.start for table in tables),
        Time.concatenate(table.stop for table in tables),
        np.concatenate([table.method_code for table in tables]),
        np.concatenate([table.degree for table in tables]),
        np.concatenate([table.has_rates for table in tables]),
    )
    return Columns.of(nanoseconds, wxyz, rates, side or "from", table)


def whole_intervals(columns: Columns, chosen: Integers) -> Columns:
    """Some of the intervals, as they are, in the order given."""
    table = columns.table
    samples = coverage.ranges(table.first[chosen], table.end[chosen])[0]
    return _assembled(columns, samples, table.count[chosen], Pieces.of(table).take(chosen))


def spliced(*parts: tuple[Columns, Integers]) -> Columns:
    """Join the intervals of several parts, in the order of the number that each is given."""
    filled = [columns for columns, numbers in parts if len(numbers)]
    if len(filled) == 1:
        return filled[0]
    order = np.argsort(np.concatenate([numbers for _, numbers in parts]), kind="stable")
    return whole_intervals(end_to_end(filled), order)


def _assembled(columns: Columns, samples: Integers, lengths: Integers, spans: Pieces) -> Columns:
    old, scale = columns.table, columns.table.start.scale
    table = table_of_lengths(
        lengths,
        wrap_time(spans.start, scale),
        wrap_time(spans.stop, scale),
        old.method_code[spans.interval],
        old.degree[spans.interval],
        old.has_rates[spans.interval],
    )
    rates = None if columns.rates is None else columns.rates[samples]
    return Columns.of(
        columns.nanoseconds[samples], columns.wxyz[samples], rates, columns.rates_side, table
    )
