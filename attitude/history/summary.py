"""The facts about a history that `attitude info` reports, gathered in bounded memory."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers, run, spans
from attitude.history import probing
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.history.history import columns_of
from attitude.history.interpolation import rate_at, rates_of_samples
from attitude.history.intervals import CONSTANT_RATE, SLERP, Intervals
from attitude.history.sampling import along
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import wrap_time

if TYPE_CHECKING:
    from attitude.history.history import AttitudeHistory

_STEPS_FOR_MEDIAN = 1_000_000
_PIECE = 1 << 17
_STEPS_SEARCHED = 4096
"""Of each piece, for a polynomial's largest rate: the most promising 3%, which keeps it quick."""
_SAME_RATE = 1e-6
"""The share by which a rate between samples must pass those at them; rounded times give less."""


class Steps(NamedTuple):
    """Seconds between neighbouring samples of one interval."""

    median: float
    """Past a million samples, of a million steps spread evenly through them."""
    shortest: float
    longest: float


class PeakRate(NamedTuple):
    size: float
    """In rad/s."""
    time: Time


@attrs.frozen
class Summary:
    from_frame: str
    to_frame: str
    metadata: Mapping[str, Any]
    intervals: Intervals
    steps: Steps | None
    peak_rate: PeakRate | None


def summary_of(history: AttitudeHistory) -> Summary:
    columns, table = columns_of(history), history.intervals

    pieces = (peak_rate_after(columns, rows) for rows in spans(len(history), _PIECE))
    return Summary(
        history.from_frame,
        history.to_frame,
        history.metadata,
        table,
        steps_of(table, (columns.nanoseconds[span] for span in spans(len(history), _PIECE))),
        highest(pieces),
    )


def steps_of(table: Intervals, pieces: Iterable[Integers]) -> Steps | None:
    """Measure the steps, given all the sample times in consecutive pieces of any size."""
    stride = -(-int(table.end[-1]) // _STEPS_FOR_MEDIAN)
    chosen, extremes, offset, previous = [], [], 0, 0
    for nanoseconds in pieces:
        steps = np.diff(nanoseconds, prepend=previous)
        inside = np.ones(len(steps), np.bool_)
        low, high = np.searchsorted(table.first, [offset, offset + len(nanoseconds)])
        inside[table.first[low:high] - offset] = False
        if inside.any():
            extremes += [steps[inside].min(), steps[inside].max()]
        thinned = slice(-offset % stride, None, stride)
        chosen.append(steps[thinned][inside[thinned]])
        offset, previous = offset + len(nanoseconds), nanoseconds[-1]
    if not extremes:
        return None
    typical = np.concatenate(chosen)
    median = np.median(typical if len(typical) else extremes)
    return Steps(*(float(step / SECOND) for step in (median, min(extremes), max(extremes))))


def highest(peaks: Iterable[PeakRate | None]) -> PeakRate | None:
    """The first of the largest."""
    return max(filter(None, peaks), key=lambda peak: peak.size, default=None)


def peak_rate_after(columns: Columns, rows: slice) -> PeakRate | None:
    """The largest angular velocity at a run of samples and in the step after each, where usable.

    It counts the rates stored or derived at the samples, and the speed of the attitude itself.
    """
    table, places = columns.table, columns.places_of(np.arange(rows.start, rows.stop))
    nanoseconds, interval, sample = places
    following = np.minimum(sample + 1, table.end[interval] - 1)
    start, stop = table.start.nanoseconds[interval], table.stop.nanoseconds[interval]
    rates = rates_of_samples(columns, "from", slice(rows.start, rows.stop + 1))
    sizes = np.linalg.norm(rates[: len(nanoseconds)], axis=1)
    sizes[(nanoseconds < start) | (nanoseconds > stop)] = np.nan
    found = [_largest(sizes, nanoseconds)]

    stop = np.where(following > sample, np.minimum(stop, columns.nanoseconds[following]), stop)
    steps = Pieces(interval, np.maximum(nanoseconds, start), stop)
    # Of padding, only a step that reaches into the usable span counts.
    usable = (steps.start < steps.stop) | (
        (steps.start > nanoseconds) & (steps.start == steps.stop)
    )
    seconds = np.maximum(columns.nanoseconds[following] - nanoseconds, 1) / SECOND
    turns = run(quaternions.turn_between, columns.wxyz[rows], columns.wxyz[following], width=3)
    mean, method = turns / seconds[:, None], table.method_code[interval]
    steady = np.where((method == SLERP)[:, None], mean, rates[: len(nanoseconds)])
    is_steady = (method == SLERP) | (method == CONSTANT_RATE)
    sizes = np.where(usable & is_steady, np.linalg.norm(steady, axis=1), np.nan)
    found.append(_largest(sizes, np.where(method == SLERP, along(steps, 0.5), steps.start)))

    if len(curved := np.flatnonzero(usable & ~is_steady)):
        before, after = rates[curved], rates[following[curved] - rows.start]
        # The rate of a cubic at mid-step ranks the steps, and the true rate decides among the best.
        middle = 1.5 * mean[curved] - 0.25 * (before + after)
        ranks = np.linalg.norm([before, middle, after], axis=2).max(axis=0)
        steps = steps.take(curved[probing.highest(ranks, _STEPS_SEARCHED)])
        # At its stop the next step's polynomial answers, and its slope may differ.
        steps = steps._replace(stop=np.maximum(steps.stop - 1, steps.start))

        def rate(interval: Integers, nanoseconds: Integers) -> Floats:
            return np.nan_to_num(rate_at(columns, columns.places_in(interval, nanoseconds), "from"))

        peak = probing.peak(rate, steps, np.zeros(len(steps.start)), 0.0)
        found.append(peak and (peak.size, peak.nanoseconds))
    best = None
    for size, count in filter(None, found):
        if best is None or size > best.size * (1 + _SAME_RATE) + probing.NEGLIGIBLE:
            best = PeakRate(size, wrap_time(np.array(count), table.start.scale))
    return best


def _largest(sizes: Floats, nanoseconds: Integers) -> tuple[float, int] | None:
    """The largest size that is not NaN, and its time."""
    i = int(np.nan_to_num(sizes, nan=-1.0).argmax())
    return None if np.isnan(sizes[i]) else (float(sizes[i]), int(nanoseconds[i]))
