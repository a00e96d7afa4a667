"""The spans of time in which a condition holds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Floats, Integers, Mask, spans
from attitude._values import Immutable
from attitude.errors import AttitudeError, counted
from attitude.history import coverage, sampling
from attitude.history.intervals import Intervals
from attitude.time import Time
from attitude.time.instant import TimeLike, on_scale, wrap_time

_MOST_AT_ONCE = 1 << 20
"""Times given to a condition in one call, which bounds the memory of its working arrays."""


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Spans(Immutable):
    """Separate spans of time, in order and with both ends included: the result of `when`.

    `start` and `stop` are a `Time` of shape (n,). Iteration and an index give (start, stop)
    pairs; a slice or a mask gives `Spans`.
    """

    start: Time
    stop: Time

    @property
    def duration(self) -> Floats:
        """The seconds in each span, shape (n,)."""
        return self.stop - self.start

    def covers(self, t: TimeLike) -> Mask:
        """Tell, in the shape of `t`, which times lie in a span."""
        nanoseconds = on_scale(t, self.start.scale).nanoseconds
        started = np.searchsorted(self.start.nanoseconds, nanoseconds, side="right")
        return np.asarray(
            started > np.searchsorted(self.stop.nanoseconds, nanoseconds, side="left")
        )

    def __len__(self) -> int:
        return len(self.start)

    @overload
    def __getitem__(self, index: int) -> tuple[Time, Time]: ...
    @overload
    def __getitem__(self, index: slice | NDArray[Any]) -> Spans: ...
    def __getitem__(self, index: Any) -> Any:
        chosen = np.arange(len(self))[index]
        if not chosen.shape:
            return self.start[chosen], self.stop[chosen]
        if chosen.ndim > 1 or (np.diff(chosen) <= 0).any():
            raise AttitudeError("spans stay in order: select by a mask, or by rising indices.")
        return self._replacing(start=self.start[chosen], stop=self.stop[chosen])

    def __iter__(self) -> Iterator[tuple[Time, Time]]:
        return (self[i] for i in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Spans):
            return NotImplemented
        return self.start == other.start and self.stop == other.stop

    def __repr__(self) -> str:
        if not len(self):
            return "<Spans: none>"
        return (
            f"<Spans: {counted(len(self), 'span')}, {self.duration.sum():.9g} s in all, "
            f"{self.start[0]} to {self.stop[-1]}>"
        )


def where_true(table: Intervals, condition: Callable[[Time], ArrayLike], step: int) -> Spans:
    """Try a condition at most `step` nanoseconds apart in each interval, and bisect its changes."""
    if not callable(condition):
        raise AttitudeError(
            "the condition must be a function of a Time, as in `lambda t: ...`; got "
            f"{type(condition).__name__}."
        )
    scale, whole = table.start.scale, coverage.Pieces.of(table)
    steps = -((whole.start - whole.stop) // step)
    sampling.require_room(float(steps.sum()))
    index, interval = coverage.ranges(np.zeros_like(steps), steps + 1)
    nanoseconds = np.minimum(whole.start[interval] + index * step, whole.stop[interval])
    holds = _asked(condition, nanoseconds, scale)
    joined = np.ones(len(nanoseconds) - 1, np.bool_)
    joined[np.cumsum(steps + 1)[:-1] - 1] = ~coverage.gap_follows(table)

    changes = np.flatnonzero(joined & (holds[1:] != holds[:-1]))
    low, high = nanoseconds[changes], nanoseconds[changes + 1]
    while len(wide := np.flatnonzero(high - low > 1)):
        middle = low[wide] + (high[wide] - low[wide]) // 2
        unchanged = _asked(condition, middle, scale) == holds[changes[wide]]
        low[wide[unchanged]], high[wide[~unchanged]] = middle[unchanged], middle[~unchanged]
    starts, stops = nanoseconds, nanoseconds.copy()
    starts[changes + 1], stops[changes] = high, low
    goes_on = joined & holds[1:] & holds[:-1]
    return Spans._unchecked(
        start=wrap_time(starts[holds & ~np.append(False, goes_on)], scale),
        stop=wrap_time(stops[holds & ~np.append(goes_on, False)], scale),
    )


def _asked(condition: Callable[[Time], ArrayLike], nanoseconds: Integers, scale: str) -> Mask:
    holds = np.empty(len(nanoseconds), np.bool_)
    for rows in spans(len(nanoseconds), _MOST_AT_ONCE):
        times = wrap_time(nanoseconds[rows].copy(), scale)
        answer = np.asarray(condition(times))
        if answer.dtype != np.bool_ or answer.shape != times.shape:
            raise AttitudeError(
                f"the condition must give True or False for each time, here shape {times.shape}; "
                f"got {answer.dtype} of shape {answer.shape}. Compare with a limit, and take "
                "norms and components along the last axis."
            )
        holds[rows] = answer
    return holds
