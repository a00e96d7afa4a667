"""What the report plots against time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Floats, Integers
from attitude.analysis.comparison import Comparison
from attitude.analysis.downsampling import Trace
from attitude.analysis.layering import winding
from attitude.analysis.plot import difference_series
from attitude.geometry.frames import describe
from attitude.geometry.rotation import wrap_rotation
from attitude.history import AttitudeHistory
from attitude.history.history import columns_of
from attitude.history.interpolation import rate_at
from attitude.time.counts import SECOND


class Panel(NamedTuple):
    title: str
    unit: str
    nanoseconds: Integers
    values: Floats
    piece: Integers
    """A line joins points of one piece only."""
    axes: str = "XYZ"
    """The axis of each column of `values`."""
    wraps: bool = False
    """Whether the values are degrees that come round at 180."""


def panels_of(
    history: AttitudeHistory, trace: Trace, comparison: Comparison | None
) -> Iterator[Panel]:
    counts, interval, piece = trace.places.nanoseconds, trace.places.interval, trace.piece
    body = history.to_frame
    title = f"Quaternion, {describe(history)}, SPICE style"
    yield Panel(title, "", counts, quaternions.continuous(trace.wxyz), piece, "WXYZ")

    rotations = wrap_rotation(trace.wxyz, None, None)
    angles = np.degrees(rotations.as_euler("321").angles)
    wound = winding(np.unwrap(np.radians(angles), axis=0))
    for shown in filter(None, (wound, [i for i in range(3) if i not in wound])):
        axes = "".join("ZYX"[i] for i in shown)
        title = f"Euler angles 3-2-1, about {', '.join(axes)}"
        yield Panel(title, "deg", counts, angles[:, shown], piece, axes, wraps=True)

    if (held := history.intervals.has_rates[interval]).any():
        rates = rate_at(columns_of(history), trace.places, "to", stored_first=True)
        runs = piece + np.cumsum(~held)
        title = f"Stored rate, in {body} axes"
        yield Panel(title, "deg/s", counts[held], np.degrees(rates[held]), runs[held])

    # Plain differences, since a fit would smooth spikes away and Hermite repeats the stored rates.
    steps = np.diff(counts)
    if (joined := (np.diff(piece) == 0) & (np.diff(interval) == 0) & (steps > 0)).any():
        turns = (rotations[1:] @ ~rotations[:-1]).as_rotation_vector()[joined]
        rates = np.degrees(turns) * (SECOND / steps[joined, None])
        title = f"Rate from the attitude, step by step, in {body} axes"
        yield Panel(title, "deg/s", (counts[:-1] + steps // 2)[joined], rates, piece[1:][joined])

    if comparison is not None:
        errors, pieces, unit = difference_series(comparison)
        title = f"Turn to the reference, about {body} axes"
        yield Panel(title, unit, comparison.times.nanoseconds, errors, pieces)
