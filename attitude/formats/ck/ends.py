"""Covering the ends that ckcov gives, which SPICE rounds to floats some 0.1 microsecond apart."""

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, gather
from attitude.formats.ck.resampling import Resampled
from attitude.formats.ck.sclk import SpacecraftClock
from attitude.history.coverage import Pieces
from attitude.history.intervals import CONSTANT_RATE, SLERP
from attitude.time import Time
from attitude.time.counts import SECOND


def reported(
    shown: Pieces, first_tick: Floats, last_tick: Floats, clock: SpacecraftClock
) -> Pieces:
    """Take in ckcov's ends where SPICE answers at them. Rounding puts some a little outside."""
    ends = []
    for ticks, exact in (first_tick, shown.start), (last_tick, shown.stop):
        ephemeris = clock.et_at(ticks)
        asked = clock.ticks_at_et(ephemeris)
        answers = (first_tick <= asked) & (asked <= last_tick)
        ends.append(np.where(answers, Time.from_et(ephemeris).nanoseconds, exact))
    start, stop = np.minimum(ends[0], shown.start), np.maximum(ends[1], shown.stop)
    # Only an end beside a gap moves. A lone sample moves as a whole.
    crowded = start[1:] <= stop[:-1] + 1
    start[1:][crowded], stop[:-1][crowded] = shown.start[1:][crowded], shown.stop[:-1][crowded]
    lone = shown.start == shown.stop
    start[lone] = stop[lone] = np.where(start < shown.start, start, stop)[lone]
    return Pieces(shown.interval, start, stop)


def move_samples_to(spans: Pieces, samples: Resampled) -> None:
    """Move each span's outer samples to its ends, in place. A type 2 record has none at its stop.

    Slerp keeps the record as stored. The methods that follow rates keep their path.
    """
    end, closed = np.cumsum(samples.lengths), samples.method != CONSTANT_RATE
    rows = np.append(end - samples.lengths, end[closed] - 1)
    wanted = np.append(spans.start, spans.stop[closed])
    seconds = (wanted - samples.nanoseconds[rows]) / SECOND
    samples.nanoseconds[rows] = wanted
    carried = (seconds != 0) & (np.append(samples.method, samples.method[closed]) != SLERP)
    rows, turn = rows[carried], samples.rates[rows[carried]].T * seconds[carried]
    samples.wxyz.T[:, rows] = quaternions.turned(gather(samples.wxyz, rows), list(turn))
