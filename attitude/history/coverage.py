"""Set operations on ordered spans of time, without a loop over the spans."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Integers, Mask
from attitude.history.intervals import Intervals

EARLIEST, LATEST = np.iinfo(np.int64).min, np.iinfo(np.int64).max


class Pieces(NamedTuple):
    """Closed spans of time in order, each part of an interval. If two touch, the later wins."""

    interval: Integers
    start: Integers
    stop: Integers

    @classmethod
    def of(cls, table: Intervals) -> "Pieces":
        return cls(np.arange(len(table)), table.start.nanoseconds, table.stop.nanoseconds)

    def take(self, chosen: Mask | Integers | slice) -> "Pieces":
        return Pieces(self.interval[chosen], self.start[chosen], self.stop[chosen])


def ranges(low: Integers, high: Integers) -> tuple[Integers, Integers]:
    """Join range(low, high) for each pair; also return which pair each index came from."""
    lengths = high - low
    owner = np.repeat(np.arange(len(low)), lengths)
    return np.arange(len(owner)) + (high - np.cumsum(lengths))[owner], owner


def common(a: Pieces, b: Pieces) -> tuple[Pieces, Pieces]:
    """The spans that both cover, once as parts of a's intervals and once as parts of b's."""
    low = np.searchsorted(b.stop, a.start, side="left")
    in_b, in_a = ranges(low, np.searchsorted(b.start, a.stop, side="right"))
    start = np.maximum(a.start[in_a], b.start[in_b])
    stop = np.minimum(a.stop[in_a], b.stop[in_b])
    # A single instant at which the next span starts would never answer.
    kept = np.ones(len(start), np.bool_)
    kept[:-1] = start[:-1] < start[1:]
    return (
        Pieces(a.interval[in_a], start, stop).take(kept),
        Pieces(b.interval[in_b], start, stop).take(kept),
    )


def overlaid(layers: list[Pieces]) -> Pieces:
    """Lay each set of spans over those before it. Halving keeps thousands of layers quick."""
    if len(layers) == 1:
        return layers[0]
    under, over = overlaid(layers[: len(layers) // 2]), overlaid(layers[len(layers) // 2 :])
    if under.stop[-1] > over.start[0]:
        under = _uncovered(under, over)
    joined = Pieces(*map(np.concatenate, zip(under, over, strict=True)))
    return joined.take(np.argsort(joined.start, kind="stable"))


def _uncovered(under: Pieces, over: Pieces) -> Pieces:
    # A hole opens one nanosecond after a span above stops, so that this span keeps its own stop.
    holes = Pieces(
        np.arange(len(over.start) + 1),
        np.append(EARLIEST, over.stop + 1),
        np.append(over.start, LATEST),
    )
    showing, hole = common(under, holes.take(holes.start < holes.stop))
    return showing.take(showing.start < holes.stop[hole.interval])


def gap_follows(table: Intervals) -> Mask:
    """Tell, for each interval but the last, whether uncovered time lies before the next."""
    return table.start.nanoseconds[1:] - 1 > table.stop.nanoseconds[:-1]
