"""The history that the benchmarks work on."""

import numpy as np

from attitude import AttitudeHistory, Rotation, Time

STEP = 0.25


def coning(count: int, *, intervals: int = 1) -> AttitudeHistory:
    """A precessing spinner sampled at 4 Hz, without stored rates."""
    seconds = np.arange(count) * STEP
    angles = np.stack([0.5 * seconds, np.full(count, 0.3), 0.2 * seconds], axis=-1)
    return AttitudeHistory(
        Time.from_seconds(seconds, since="2024-03-01"),
        Rotation.from_euler("313", angles, from_frame="J2000", to_frame="BODY"),
        breaks=np.arange(1, intervals) * (count // intervals),
    )


def with_noise(history: AttitudeHistory) -> AttitudeHistory:
    """The same samples as a star tracker would give them, to 5 arcseconds about each axis."""
    errors = np.random.default_rng(0).normal(0, np.radians(5 / 3600), (len(history), 3))
    noise = Rotation.from_rotation_vector(errors, from_frame="BODY", to_frame="BODY")
    breaks = history.intervals.first[1:]
    return AttitudeHistory(history.times, noise @ history.rotations, breaks=breaks)
