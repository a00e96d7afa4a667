"""The mean attitude over a span of time."""

import numpy as np

from attitude._math.blocks import Floats, spans
from attitude.errors import warn
from attitude.geometry import batches
from attitude.history import refinement, sampling, windows
from attitude.history.columns import Columns
from attitude.history.coverage import Pieces
from attitude.time import Time
from attitude.time.counts import SECOND

_NODES = 5
"""Gauss-Legendre nodes in each step, exact for the highest degree of interpolation, 9."""
_WIDEST_TURN = 0.25
"""Radians in a step, over which those nodes integrate a steady turn to rounding."""
_WIDEST_SPREAD = 0.25
"""The mean squared sine of half the angle from the mean: 60 degrees, or a steady turn of 217."""


def mean_over(columns: Columns, start: Time | None, stop: Time | None) -> Floats:
    """The quaternion whose matrix is nearest, in least squares over time, to the attitude's."""
    covered = windows.window_spans(columns.table, start, stop)
    if start is not None or stop is not None:
        _warn_of_gaps(covered, start, stop)
    motion = refinement.motion_of(columns, covered.interval)
    nanoseconds, span = sampling.times_within(columns, covered)
    steps = sampling.steps_between(nanoseconds, span)
    if not len(steps.start):
        return batches.mean(motion.attitude(span, nanoseconds), None, None)
    parts = np.ceil(motion.swept(steps) / _WIDEST_TURN)
    added = sampling.divided(steps, parts, len(nanoseconds))[1]
    steps = sampling.steps_between(*sampling.in_order([(nanoseconds, span), added]))
    moment = np.zeros((4, 4))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
        for block in map(steps.take, spans(len(steps.start))):
            wxyz = motion.attitude(block.interval, sampling.along(block, (1 + node) / 2))
            moment += weight * (wxyz.T * (block.stop - block.start)) @ wxyz
    # Four weighted quaternions have the same moment, and so the same mean.
    weights, axes = np.linalg.eigh(moment)
    mean = batches.mean(axes.T, weights.clip(0), None)
    if (spread := weights[:-1].sum() / weights.sum()) > _WIDEST_SPREAD:
        warn(
            f"in this span the attitude is typically {np.degrees(2 * np.arcsin(spread**0.5)):.0f} "
            "deg from its mean, which so says little of where it pointed. Take a shorter span; "
            "for a spinner, average the direction of an axis."
        )
    return mean


def _warn_of_gaps(covered: Pieces, start: Time | None, stop: Time | None) -> None:
    low = covered.start[0] if start is None else start.nanoseconds
    high = covered.stop[-1] if stop is None else stop.nanoseconds
    holes = np.append(covered.start, high) - np.append(low, covered.stop)
    # Intervals that are a nanosecond apart leave no instant out.
    if missing := holes[holes > 1].sum():
        warn(
            f"there is no attitude for {missing / SECOND:.6g} s of the {(high - low) / SECOND:.6g} "
            "s asked for, so the mean is that of the rest."
        )
