"""Checks of what the motions take."""

import numpy as np
from numpy.typing import ArrayLike

from attitude._math.blocks import Floats
from attitude._values import as_finite
from attitude.advice import keyword
from attitude.errors import AttitudeError, FrameError, TimeError
from attitude.geometry import Rotation
from attitude.geometry.form import checked_form
from attitude.geometry.frames import RENAME_FRAMES
from attitude.time import Time
from attitude.time.instant import TimeLike, as_time, on_scale


def one_attitude(value: object, name: str) -> Rotation:
    """Accept a single tagged rotation in any form."""
    rotation = checked_form(value, name).as_rotation()
    if rotation.from_frame is None:
        raise FrameError(f"{name} must be tagged; use " + RENAME_FRAMES + ".")
    if rotation.shape:
        raise AttitudeError(
            f"{name} must be one rotation; got a batch of shape {rotation.shape}. Pick one, as in "
            "history.rotations[-1]."
        )
    return rotation


def positive(value: ArrayLike, name: str) -> float:
    number = as_finite(value, (), name)
    if number.shape or not number > 0:
        raise AttitudeError(f"{name} must be one number above zero; got {value!r}.")
    return float(number)


def rows_of(values: ArrayLike, count: int, name: str, degrees: bool = False) -> Floats:
    """View one vector, or one for each of `count` times, as shape (count, 3)."""
    given = as_finite(values, (3,), name)
    if given.shape[:-1] not in ((), (count,)):
        raise AttitudeError(
            f"{name} must have shape (3,)"
            + (f" or ({count}, 3), a row for each time" if count > 1 else "")
            + f"; got {given.shape}."
        )
    return np.broadcast_to(np.radians(given) if degrees else given, (count, 3))


def sample_times(times: object) -> Time:
    if not isinstance(times, Time) or len(times.shape) != 1 or not len(times):
        got = f"shape {times.shape}" if isinstance(times, Time) else type(times).__name__
        raise TimeError(
            f"times must be a Time of shape (n,), with n at least 1; got {got}. Use "
            "Time(texts, scale) or Time.from_seconds(seconds, since=epoch)."
        )
    return times


def span(start: TimeLike, stop: TimeLike | None, duration: float | None) -> tuple[Time, int | None]:
    """Return the start, and the nanoseconds until the stop if one is given either way."""
    begin = as_time(start)
    if stop is not None and duration is not None:
        raise AttitudeError("give stop or duration, not both.")
    end = None if stop is None else on_scale(stop, begin.scale)
    end = end if duration is None else begin + duration
    if begin.shape or (end is not None and end.shape):
        raise TimeError(
            "start, stop and duration are single values; for more samples, give "
            + keyword("step")
            + "."
        )
    if end is None:
        return begin, None
    if end < begin:
        raise TimeError(
            f"the motion would stop at {end}, before it starts at {begin}. For a length of time, "
            "give a positive " + keyword("duration") + "."
        )
    return begin, int(end.nanoseconds) - int(begin.nanoseconds)


def closed_span(start: TimeLike, stop: TimeLike | None, duration: float | None) -> tuple[Time, int]:
    """The same, for a motion that does not end by itself."""
    begin, length = span(start, stop, duration)
    if length is None:
        raise AttitudeError(
            "say when the motion ends: give stop, or " + keyword("duration") + " in seconds."
        )
    return begin, length
