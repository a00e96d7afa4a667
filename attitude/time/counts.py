"""Arithmetic on times held as int64 nanoseconds since 2000-01-01T12:00:00 on their own scale."""

from datetime import timedelta
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Floats, Integers, broadcast_shape
from attitude._values import as_finite, fault
from attitude.errors import TimeError

SECOND = 1_000_000_000
DAY = 86_400 * SECOND
MAX_SECONDS = 9_100_000_000
"""A little inside int64, so that no change of scale can overflow."""

Duration: TypeAlias = ArrayLike | timedelta
"""Seconds, or timedeltas of Python, NumPy or pandas."""

Whole = TypeVar("Whole", Integers, int)
"""Integers in a batch, or one as a Python int, whose arithmetic is ten times as fast."""

RANGE = "times run from 1712 to 2287, or 9.1e9 s either side of zero"


def require_in_range(seconds: NDArray[Any]) -> None:
    outside = (seconds > MAX_SECONDS) | (seconds < -MAX_SECONDS)
    if outside.any():
        raise fault(
            TimeError, outside, f"a time is out of range: {RANGE}. Check its unit and epoch."
        )


def advanced(nanoseconds: Integers | int, seconds: Duration, sign: int = 1) -> Integers:
    """Add seconds (numbers or timedeltas), rounded to the nanosecond."""
    if isinstance(seconds, (float, int)) and not getattr(nanoseconds, "ndim", 0):
        start = int(nanoseconds)
        # What is not finite, or might be out of range, is judged below.
        if abs(seconds) < MAX_SECONDS - 1 - abs(start) / SECOND:
            step = int(seconds) * SECOND + round(float(seconds - int(seconds)) * SECOND)
            return np.array(start + sign * step, np.int64)
    if hasattr(seconds, "total_seconds") or getattr(getattr(seconds, "dtype", 0), "kind", 0) == "m":
        whole, rest = _split_durations(seconds)
    else:
        given = as_finite(seconds, (), "seconds", TimeError)
        whole = np.trunc(given)
        rest = np.rint((given - whole) * SECOND).astype(np.int64)
    broadcast_shape(np.shape(nanoseconds), np.shape(whole))
    require_in_range(np.asarray(nanoseconds / SECOND + sign * whole))
    # The sum is in range, so it is right even where a term wraps round.
    with np.errstate(over="ignore"):
        return np.asarray(nanoseconds + sign * (whole.astype(np.int64) * SECOND + rest))


def _split_durations(durations: Any) -> tuple[Floats, Integers]:
    given = np.asarray(durations)
    if given.dtype.kind != "m":
        given = np.asarray(getattr(durations, "asm8", durations), "m8")
    if (missing := np.isnat(given)).any():
        raise fault(TimeError, missing, "a duration is missing (NaT). Leave it out.")
    whole = given.astype("m8[s]")
    return whole.astype(np.float64), (given - whole).astype("m8[ns]").astype(np.int64)


def seconds_between(earlier: Integers | int, later: Integers) -> Floats:
    """Return later - earlier in seconds, even where that overflows in nanoseconds."""
    if not (later.ndim or getattr(earlier, "ndim", 0)):
        return np.float64(float(int(later) - int(earlier)) / SECOND)  # type: ignore[return-value]
    with np.errstate(over="ignore"):
        difference = later - earlier
    seconds: Floats = difference / SECOND
    wrapped = (difference < 0) != (later < earlier)
    if np.any(wrapped):
        return np.where(wrapped, later / SECOND - earlier / SECOND, seconds)[()]
    return seconds


def as_seconds(nanoseconds: Integers) -> Floats:
    """Return the nearest floats, which dividing a count of more than 53 bits would miss."""
    if not nanoseconds.ndim:
        return np.float64(int(nanoseconds) / SECOND)  # type: ignore[return-value]
    whole, rest = np.divmod(abs(nanoseconds), SECOND)
    small = abs(nanoseconds) < 2**53
    in_parts = np.sign(nanoseconds) * (whole + rest / SECOND)
    seconds: Floats = np.where(small, nanoseconds / SECOND, in_parts)[()]
    return seconds
