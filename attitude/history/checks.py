"""Checks on what callers give to a history."""

import math
from numbers import Real
from typing import Any

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude._values import as_finite
from attitude.advice import either, keyword
from attitude.errors import AttitudeError, FrameError, TimeError
from attitude.geometry import Rotation
from attitude.geometry.form import RotationForm, checked_form, wxyz_of
from attitude.history.intervals import Intervals
from attitude.time import Time, counts
from attitude.time.instant import TimeLike, as_time, on_scale
from attitude.time.scales import ELAPSED


def checked_samples(times: object, rotations: object) -> Rotation:
    if not isinstance(times, Time):
        raise TimeError(
            f"times must be a Time, which knows its scale; got {type(times).__name__}. "
            "Use Time(texts, scale) or Time.from_seconds(seconds)."
        )
    rotation = checked_form(rotations, "rotations").as_rotation()
    if rotation.from_frame is None:
        raise FrameError(
            "a history's rotations must be tagged. Pass "
            + keyword("from_frame")
            + " and "
            + keyword("to_frame")
            + either(
                python=" when building them, or use .with_frames(from_frame, to_frame).", shell="."
            )
        )
    if len(times.shape) != 1 or times.shape != rotation.shape or not len(times):
        raise AttitudeError(
            "a history needs times and rotations of one shape (n,), with n at least 1; got "
            f"{times.shape} and {rotation.shape}."
        )
    return rotation


def checked_rates(rates: Floats, table: Intervals) -> Floats:
    expected = (int(table.end[-1]), 3)
    if rates.shape != expected:
        raise AttitudeError(f"rates must have shape {expected}, a row a sample; got {rates.shape}.")
    if table.has_rates.all():
        return as_finite(rates, (3,), "rates")
    held = np.repeat(table.has_rates, table.count)[:, None]
    as_finite(np.where(held, rates, 0.0), (3,), "rates")
    return np.where(held, rates, np.nan)


def checked_fixed(rotation: RotationForm) -> Floats:
    """Return the SPICE quaternion of a single rotation."""
    if rotation.shape:
        raise AttitudeError(
            f"a history composes with a single rotation; got a batch of shape {rotation.shape}. "
            "A rotation that changes has a rate too: make it an AttitudeHistory."
        )
    return wxyz_of(rotation)


def checked_window(
    start: TimeLike | None, stop: TimeLike | None, scale: str
) -> tuple[Time | None, Time | None]:
    low, high = (None if end is None else on_scale(end, scale) for end in (start, stop))
    if any(end is not None and end.shape for end in (low, high)):
        raise TimeError("start and stop are single times; got a batch.")
    if low is not None and high is not None and high < low:
        raise TimeError(f"stop ({high}) is before start ({low}). Swap them.")
    return low, high


def checked_epoch(epoch: TimeLike, scale: str) -> Time:
    """Return the date from which the times of a history on `scale` are to count."""
    if scale != ELAPSED:
        raise TimeError(
            keyword("epoch")
            + f" dates ELAPSED times, but these have dates on {scale}. Leave it out."
        )
    zero = as_time(epoch)
    if zero.shape or zero.scale == ELAPSED:
        raise TimeError(
            keyword("epoch") + f" is one date, such as '2024-03-01T00:00:00'; got {zero!r}."
        )
    return zero


def is_duration(value: object) -> bool:
    """Tell one number of seconds, or one timedelta, from anything else."""
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "fium"
    return isinstance(value, Real | np.timedelta64) or (
        hasattr(value, "total_seconds") and not hasattr(value, "__len__")
    )


def checked_duration(seconds: Any, name: str) -> int:
    """Return a positive duration in nanoseconds."""
    if not is_duration(seconds) or (nanoseconds := int(counts.advanced(0, seconds))) < 1:
        raise AttitudeError(f"{name} must be a positive number of seconds; got {seconds!r}.")
    return nanoseconds


def checked_limit(seconds: Any, name: str) -> float:
    """Return a positive duration in nanoseconds, which may be infinite."""
    return math.inf if seconds == math.inf else checked_duration(seconds, name)


def checked_offset(seconds: Any) -> Any:
    """Return one duration of either sign."""
    if not is_duration(seconds):
        raise AttitudeError(f"a history shifts by one number of seconds; got {seconds!r}.")
    return seconds


def checked_tolerance(tolerance: Any) -> float:
    if not isinstance(tolerance, Real) or not 1e-14 <= float(tolerance) < math.inf:
        raise AttitudeError(f"tolerance is an angle in radians, at least 1e-14; got {tolerance!r}.")
    return float(tolerance)


def checked_selection(index: Any, count: int) -> Integers:
    """Return the rising sample indices that a slice, a mask or a list selects."""
    if isinstance(index, slice):
        ends = (index.start, index.stop)
        if not all(end is None or isinstance(end, int | np.integer) for end in ends):
            raise TypeError("a slice counts samples. To select by time, use .between(start, stop).")
        samples = np.arange(*index.indices(count))
    elif np.ndim(index) == 1:
        samples = np.arange(count)[index]
    else:
        raise TypeError(
            "a history takes a slice, a mask or a list of indices. For one sample use "
            ".rotations[i] and .times[i]; for one time, .at(t)."
        )
    if not len(samples) or (samples[1:] <= samples[:-1]).any():
        raise AttitudeError("select at least one sample, in rising order and without repeats.")
    return samples
