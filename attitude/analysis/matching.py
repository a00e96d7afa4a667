"""Setting measured rates against the attitude, under any reading of either."""

import numpy as np

from attitude._math.blocks import Floats, spans
from attitude.analysis.noise import THIRD_DIFFERENCE_GAIN
from attitude.analysis.steps import TINY, Steps, lengths_of, typical

ORDINARY_BIAS = 2e-4
"""Rad/s, about 40 degrees an hour: a steady error that a working gyro may have."""
FEWEST_STEPS = 3
"""Fewer steps cannot hold turns about three axes."""
PROBES = 20_000
"""Evenly spread steps that fix a statistic to about a percent, in a history of any length."""
_FEWEST_GROUPS = 24
"""Averaging stops short of leaving too few groups to show the shape of the motion."""
_NOISE_SHARE = 0.01
"""Averaging goes on until noise is this share of the motion, well below any fault reported."""
_NOISE_GROWTH = 1.5
"""From the second difference to the third, white noise grows by sqrt(20 / 6), or 1.83."""


class Matcher:
    """Averages the mean rates of steps in groups long enough for noise to fall below the motion."""

    def __init__(self, steps: Steps, derived: Floats, measured: Floats) -> None:
        count = len(steps.sample)
        size = 1
        while count // (4 * size) >= _FEWEST_GROUPS:
            self._group(steps, size)
            if max(_noise_share(self.averaged(series)) for series in (derived, measured)) < 1:
                break
            size *= 4
        self._group(steps, size)

    def _group(self, steps: Steps, size: int) -> None:
        self.size = size
        self.first = np.arange(0, len(steps.sample) - size + 1, size)
        """The first step of each group; the last group takes what is left over."""
        self._step_seconds = steps.seconds
        self.seconds: Floats = np.add.reduceat(steps.seconds, self.first)

    def averaged(self, series: Floats) -> Floats:
        """The mean over each group of a series whose last axis has one value for each step."""
        if self.size == 1:
            return series
        sums: Floats = np.add.reduceat(series * self._step_seconds, self.first, axis=-1)
        return sums / self.seconds


def over_steps(steps: Steps, rates: Floats) -> Floats:
    """The mean of the (n, 3) rates at the two ends of each step, shape (3, steps)."""
    means = np.empty((3, len(steps.sample)))
    for mean, column in zip(means, rates.T, strict=True):
        np.add(column[steps.sample], column[steps.sample + 1], out=mean)
    means *= 0.5
    return means


def misfit(derived: Floats, measured: Floats, factor: float | Floats = 1.0) -> float:
    """The typical difference, in rad/s, between two series of rates.

    The measured ones are first multiplied by `factor`: a number or a matrix.
    """
    sizes = np.empty(derived.shape[1])
    for span in spans(len(sizes)):
        part = measured[:, span]
        part = np.einsum("ij,jk->ik", factor, part) if np.ndim(factor) else factor * part
        sizes[span] = lengths_of(derived[:, span] - part)
    return typical(sizes)


def _noise_share(series: Floats) -> float:
    """White noise as a multiple of the share of the motion that may be left to it."""
    start = np.arange(0, series.shape[1] - 3, max(series.shape[1] // PROBES, 1))
    fours = series[:, start[:, None] + np.arange(4)]
    second, third = (float(np.median(lengths_of(np.diff(fours, n)))) for n in (2, 3))
    # Differencing magnifies noise, and shrinks motion that is resolved.
    if third <= _NOISE_GROWTH * second:
        return 0.0
    return third / THIRD_DIFFERENCE_GAIN / (_NOISE_SHARE * max(typical(lengths_of(series)), TINY))
