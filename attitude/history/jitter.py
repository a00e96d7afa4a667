"""Moving jittered samples onto even steps, where all windows share one basis and fit faster."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude.history.least_squares import Series
from attitude.time.counts import SECOND

_ODD_STEP = 0.65
"""A step that differs from the median by this share, as at a dropped sample, ends a run."""
_FARTHEST = 0.5
"""Steps by which a sample may be moved, which adds up to a fifth to its noise."""
_FEWEST = 100
"""Samples in a run that is worth moving."""


class Jitter(NamedTuple):
    """How late the samples of a series are for even steps; zero where none lie near."""

    series: Series
    nanoseconds: Integers

    @classmethod
    def of(cls, series: Series) -> "Jitter":
        times, index = series.nanoseconds, np.arange(len(series.nanoseconds))
        if len(times) < _FEWEST or not series.irregular[-1]:
            return cls(series, np.zeros_like(times))
        steps = np.diff(times, prepend=times[0])
        opens = abs(steps - (usual := np.median(steps))) > _ODD_STEP * usual
        opens[series.first] = True
        first, run = np.flatnonzero(opens), np.cumsum(opens) - 1
        lengths = np.diff(first, append=len(times))
        step = (times[first + lengths - 1] - times[first]) / np.maximum(lengths - 1, 1)
        late = times - times[first][run] - step[run] * (index - first[run])
        most, least = np.maximum.reduceat(late, first), np.minimum.reduceat(late, first)
        moves = (lengths >= _FEWEST) & (most - least <= 2 * _FARTHEST * step)
        moves &= ~series.is_even(np.minimum(first, len(times) - 2), lengths)
        late = np.rint(late - (most + least)[run] / 2) * moves[run]
        return cls(series, late.astype(np.int64))

    @property
    def seconds(self) -> Floats:
        return self.nanoseconds / SECOND

    def evened(self, slopes: Floats) -> Series:
        """The series at the even times, given its slopes."""
        changes = self.series.changes - np.diff(self.gained(slopes), prepend=0.0)
        return Series.of(self.series.nanoseconds - self.nanoseconds, changes, self.series.first)

    def gained(self, slopes: Floats) -> Floats:
        """What the series gains while each sample is late."""
        return (slopes - self.series.derivative(slopes) * (self.seconds / 2)) * self.seconds
