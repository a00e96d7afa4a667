"""`on_bad` for formats that state their own intervals: bad records, and the gaps they leave."""

import bisect
from collections.abc import Callable
from typing import TypeVar

import attrs
import numpy as np

from attitude._math.blocks import Floats, Integers, Mask
from attitude.advice import keyword
from attitude.errors import AttitudeError, counted, warn
from attitude.formats import cleaning
from attitude.formats.cleaning import BadRows, Check
from attitude.formats.text import Text
from attitude.history import AttitudeHistory
from attitude.time.counts import SECOND, seconds_between

DISORDER_ADVICE = " To leave out the records in doubt, give " + keyword("on_bad", "drop") + "."

_Result = TypeVar("_Result")


@attrs.define
class BadRecords:
    """The bad records met so far in a text. Each is known by the offset at which it starts."""

    text: Text
    on_bad: str = attrs.field(converter=cleaning.checked_on_bad)
    max_gap: float | None = attrs.field(converter=cleaning.checked_max_gap)
    _bad: BadRows = attrs.field(factory=BadRows, init=False)
    _doubtful: BadRows = attrs.field(factory=BadRows, init=False)
    _scaled: BadRows = attrs.field(factory=BadRows, init=False)

    @property
    def dropping(self) -> bool:
        return self.on_bad == "drop"

    def passing(self, offsets: Integers, *checks: Check) -> Mask:
        """Note the records that fail a check, and return the others."""
        return ~self._bad.note(offsets, *checks)

    def plausible(
        self, offsets: Integers, attitude: Floats, rates: Floats | None, form: str, normalize: bool
    ) -> Mask:
        """Apply a table's checks to finite numbers. An angle or a rate of 999 may be real."""
        checks = cleaning.attitude_checks(attitude, form, normalize)
        doubts = [] if rates is None else [cleaning.rates_check(rates)]
        if form == "euler":
            checks, doubts = [], checks + doubts
        if self.dropping:
            checks += doubts
        elif doubts:
            self._doubtful.note(offsets, *doubts)
        kept = self.passing(offsets, *checks) if checks else np.ones(len(offsets), np.bool_)
        if normalize and form != "euler" and kept.any():
            self._scaled.note(offsets[kept], (cleaning.damaged(attitude[kept], form), str))
        return kept

    def tried(
        self, offsets: Integers, kept: Mask, use: Callable[[Mask | slice], _Result]
    ) -> _Result:
        """Use the `kept` records; one that an error names is noted and taken out of `kept`."""
        while True:
            try:
                return use(slice(None) if kept.all() else kept)
            except AttitudeError as error:
                if error.index is None:
                    raise
                failed = np.arange(len(kept)) == np.flatnonzero(kept)[error.index]
                kept &= self.passing(offsets, (failed, lambda _, r=error.reason: r))  # type: ignore[misc]
                if not self.dropping:
                    self.settle(1)

    def in_order(
        self, offsets: Integers, nanoseconds: Integers, values: Floats, *, may_jump: bool = False
    ) -> Mask:
        """Return the records of one segment that are certain to be in order.

        Sorting would put the attitude of a record with a damaged time at that time. Instead, only
        those stay that every longest rising choice of records has, and the first of exact repeats.
        """
        whole = np.column_stack([nanoseconds, (values + 0.0).view(np.int64)])
        distinct = np.sort(np.unique(whole, axis=0, return_index=True)[1])
        keys = nanoseconds[distinct]
        if may_jump:
            keys = np.argsort(np.argsort(keys, kind="stable"))
        before, after = _rising_lengths(keys), _rising_lengths(-keys[::-1])[::-1]
        possible = before + after - 1 == before.max()
        certain = possible & (np.bincount(before, possible)[before] == 1)
        repeat, misplaced = np.ones(len(offsets), np.bool_), np.zeros(len(offsets), np.bool_)
        repeat[distinct], misplaced[distinct] = False, ~certain
        return self.passing(
            offsets,
            (repeat, lambda _: "the record exactly repeats an earlier one."),
            (misplaced, lambda _: "its time is out of order, or is that of another record."),
        )

    def settle(self, remaining: int) -> None:
        """Raise for the earliest bad record, or warn of those left out."""
        bad, doubtful, scaled = self._bad, self._doubtful, self._scaled
        if bad.count:
            line = self.text.line_of(bad.position)
            attrs.evolve(bad, position=line).settle(remaining, self.on_bad)
        if doubtful.count:
            warn(
                f"{counted(doubtful.count, 'row')} read as data may be none. At line "
                f"{self.text.line_of(doubtful.position)}, {doubtful.reason} To leave such rows "
                "out, give " + keyword("on_bad", "drop") + "."
            )
        if scaled.count:
            cleaning.warn_of_scaled(scaled.count, f"line {self.text.line_of(scaled.position)}")
        self._doubtful, self._scaled = BadRows(), BadRows()

    def gaps(self, offsets: Integers, nanoseconds: Integers, first: Integers) -> Integers:
        """Return the records that follow a gap left by dropped ones. Segments start at `first`."""
        if not self._bad.count or self.max_gap is not None:
            return np.empty(0, np.int64)
        dropped = np.diff(np.searchsorted(np.sort(np.concatenate(self._bad.noted)), offsets))
        dropped[first[1:] - 1] = 0
        steps = seconds_between(nanoseconds[:-1], nanoseconds[1:])
        ends, found = np.append(first[1:], len(offsets)) - 1, [np.empty(0, np.int64)]
        for segment in np.unique(np.searchsorted(first, np.flatnonzero(dropped), "right") - 1):
            own = slice(first[segment], ends[segment])
            # Sharing a step among the records lost in it finds the usual one, however few remain.
            usual = np.quantile(steps[own] / (dropped[own] + 1), 0.5, method="lower")
            is_long = steps[own] > cleaning.GAP_FACTOR * usual + 0.5 / SECOND
            found.append(np.flatnonzero(is_long & (dropped[own] > 0)) + own.start + 1)
        if len(starts := np.concatenate(found)):
            warn(
                f"the rows left out make {counted(len(starts), 'gap')} of more than "
                f"{cleaning.GAP_FACTOR} times the median step, the longest "
                f"{steps[starts - 1].max():.6g} s. Each starts a new interval; "
                + keyword("max_gap")
                + " sets another limit, in seconds."
            )
        return starts

    def split(self, histories: list[AttitudeHistory]) -> list[AttitudeHistory]:
        """Apply any `max_gap`, which takes the place of the rule in `gaps`."""
        return (
            histories if self.max_gap is None else [h.split_gaps(self.max_gap) for h in histories]
        )


def _rising_lengths(keys: Integers) -> Integers:
    """For each key, the length of the longest strictly rising choice of keys that ends with it."""
    lowest_ends: list[int] = []
    lengths = []
    for key in keys.tolist():
        place = bisect.bisect_left(lowest_ends, key)
        lowest_ends[place : place + 1] = [key]
        lengths.append(place + 1)
    return np.array(lengths)
