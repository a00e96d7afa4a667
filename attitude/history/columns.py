"""A history's data: flat columns beside the interval table, and finding a time in them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Components, Floats, Integers, Mask, apply, gather
from attitude._values import Immutable, fault, replaced
from attitude.advice import either
from attitude.errors import CoverageError
from attitude.geometry.frames import Side
from attitude.history.intervals import Intervals
from attitude.time import Time
from attitude.time.instant import wrap_time


class Places(NamedTuple):
    """Times within a history, as parallel one-dimensional arrays."""

    nanoseconds: Integers
    interval: Integers
    sample: Integers
    """The interval's last sample at or before the time."""

    def take(self, chosen: Mask | Integers | slice) -> Places:
        return Places(self.nanoseconds[chosen], self.interval[chosen], self.sample[chosen])


@attrs.frozen(init=False, eq=False, repr=False, getstate_setstate=False)
class Columns(Immutable):
    """The numbers of a history, without its frames; what interpolation and rates work on."""

    nanoseconds: Integers
    wxyz: Floats
    rates: Floats | None
    """Shape (n, 3), rad/s; NaN in intervals that hold none, and None if no interval does."""
    rates_side: Side
    """Rates stay in the frame they came in, so that they are returned and stored exactly."""
    table: Intervals
    in_order: bool
    """False where the supporting samples of neighbouring intervals overlap in time."""

    @classmethod
    def of(
        cls, nanoseconds: Integers, wxyz: Floats, rates: Floats | None, side: Side, table: Intervals
    ) -> Columns:
        later = table.first[1:]
        has_rates = table.has_rates.any()
        return cls._unchecked(
            nanoseconds=nanoseconds,
            wxyz=wxyz,
            rates=rates if has_rates else None,
            rates_side=side if has_rates else "from",
            table=table,
            in_order=bool((nanoseconds[later] >= nanoseconds[later - 1]).all()),
        )

    def retimed(self, change: Callable[[Time], Time]) -> Columns:
        """Apply a change that keeps times in order to the samples and the spans alike."""
        table = self.table
        nanoseconds = change(wrap_time(self.nanoseconds, table.start.scale)).nanoseconds
        table = replaced(table, start=change(table.start), stop=change(table.stop))
        return self._replacing(nanoseconds=nanoseconds, table=table)

    def interval_of(self, nanoseconds: Integers) -> tuple[Integers, Mask]:
        """The last interval to start by each time (or -1), and whether it covers that time."""
        interval = np.searchsorted(self.table.start.nanoseconds, nanoseconds, side="right") - 1
        return interval, (interval >= 0) & (nanoseconds <= self.table.stop.nanoseconds[interval])

    def locate(self, times: Time) -> Places:
        """Find times that are on this scale, flattened; raise `CoverageError` for any outside."""
        nanoseconds = times.nanoseconds.reshape(-1)
        interval, covered = self.interval_of(nanoseconds)
        if not covered.all():
            i = int(covered.argmin())
            reason = self._no_coverage(wrap_time(nanoseconds[i], times.scale), int(interval[i]))
            raise fault(CoverageError, ~covered.reshape(times.shape), reason)
        return self.places_in(interval, nanoseconds)

    def places_in(self, interval: Integers, nanoseconds: Integers) -> Places:
        """Find times in given intervals, even at a stop where the next interval would answer."""
        if self.in_order:
            sample = _sorted_search(self.nanoseconds, nanoseconds) - 1
            return Places(nanoseconds, interval, np.minimum(sample, self.table.end[interval] - 1))
        low, high = self.table.first[interval], self.table.end[interval]
        while (high - low > 1).any():
            middle = (low + high) // 2
            reached = self.nanoseconds[middle] <= nanoseconds
            low, high = np.where(reached, middle, low), np.where(reached, high, middle)
        return Places(nanoseconds, interval, low)

    def places_of(self, sample: Integers) -> Places:
        """The places of some of the samples themselves."""
        interval = np.searchsorted(self.table.first, sample, side="right") - 1
        return Places(self.nanoseconds[sample], interval, sample)

    def stored_rates(self, sample: Integers | int, side: Side) -> Components:
        """The rates held for some samples, in FROM or TO components."""
        assert self.rates is not None
        rates = gather(self.rates, sample)
        if side == self.rates_side:
            return rates
        turn = quaternions.rotate if side == "to" else quaternions.rotate_back
        wxyz = gather(self.wxyz, sample)
        return turn(wxyz, rates) if type(sample) is int else apply(turn, wxyz, rates, width=3)

    def has_same_rates(self, other: Columns) -> bool:
        """Compare exactly; rates held in different frames are compared in each of the two."""
        if self.rates is None or other.rates is None:
            return self.rates is other.rates
        if self.rates_side == other.rates_side:
            return np.array_equal(self.rates, other.rates, equal_nan=True)
        every = np.arange(len(self.nanoseconds))
        return any(
            np.array_equal(
                self.stored_rates(every, side), other.stored_rates(every, side), equal_nan=True
            )
            for side in (self.rates_side, other.rates_side)
        )

    def _no_coverage(self, time: Time, before: int) -> str:
        start, stop = self.table.start, self.table.stop
        if before < 0:
            nearest = f"coverage starts {start[0] - time:.9g} s later, at {start[0]}"
        elif before == len(self.table) - 1:
            nearest = f"coverage ends {time - stop[-1]:.9g} s earlier, at {stop[-1]}"
        else:
            nearest = (
                f"it lies in a gap; coverage stops {time - stop[before]:.9g} s earlier, at "
                f"{stop[before]}, and resumes {start[before + 1] - time:.9g} s later, at "
                f"{start[before + 1]}"
            )
        return f"no attitude at {time}: {nearest}. " + either(
            python="Select the covered times with .covers(t).",
            shell="`attitude info` lists the coverage.",
        )


def _sorted_search(haystack: Integers, needles: Integers) -> Integers:
    """searchsorted to the right. Many needles are sorted first, which spares the cache."""
    if len(needles) < 4096 or len(haystack) < 32_768 or (needles[1:] >= needles[:-1]).all():
        return np.searchsorted(haystack, needles, side="right")
    order = np.argsort(needles)
    found = np.empty_like(order)
    found[order] = np.searchsorted(haystack, needles[order], side="right")
    return found
