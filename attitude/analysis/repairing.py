"""`repair`: undoing what `check` finds, where the cure is certain."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from attitude._math.blocks import Integers, Mask
from attitude.advice import keyword
from attitude.analysis import formatting
from attitude.analysis.checking import check, require_history
from attitude.analysis.corrections import Correction
from attitude.analysis.findings import CheckReport, Finding, groups_of
from attitude.analysis.steps import without_outliers
from attitude.errors import AttitudeError, counted, warn
from attitude.geometry.styles import checked_style
from attitude.history import AttitudeHistory, coverage, gap_filling, windows
from attitude.history.checks import checked_limit
from attitude.history.columns import Columns
from attitude.history.gap_filling import Gyros
from attitude.history.history import columns_of, with_columns
from attitude.history.sampling import angles
from attitude.time import Time
from attitude.time.counts import SECOND
from attitude.time.instant import TimeLike, on_scale, wrap_time

METADATA_KEY = "repairs"

_MOST_ROUNDS = 20
"""A fault seldom hides more than two others; data that still yield new ones are being eroded."""
_HOLE = 3
"""Samples left out in a row that make a gap, as so many missing ones do for `check`."""
_LONGER = 1.5
"""Usual steps that such a gap must span too: halfway to one that has lost a sample."""
_WIDEST_STEP = np.pi / 2
"""Radians; `check` calls a longer step undersampled, so a repair must not make one."""
_LISTED = 5
"""Places of one action that a summary lists, so that it fits on a screen."""
_RECORDED = 1000
"""Places of one action that the metadata holds, which keeps it to some tens of kilobytes."""

_WILD_RATE = "rate_mismatch", "rate_spike"
_BAD_SAMPLES: dict[tuple[str, str | None], str] = {
    ("spike", None): "Left out {} off the attitude's path.",
    ("frozen", None): "Left out {} that only repeated the last fresh one.",
    _WILD_RATE: "Left out {} with a wild rate.",
}


@attrs.frozen(eq=False)
class Action:
    """One thing that `repair` did, in one place or in many."""

    kind: str
    """That of the findings that it mends: rate_mismatch, spike, frozen or gap; or "fill"."""
    cause: str | None
    start: Time
    stop: Time
    """The places, shape (n,): the samples left out, the gaps, or the whole history."""
    description: str
    correction: Correction | None = None
    """What was applied, to reconcile the rates and the attitude."""
    alternatives: tuple[Correction, ...] = ()
    """The other readings that fit as well. Only the data's source can tell which is true."""

    def as_dict(self) -> dict[str, Any]:
        """Return the plain values that the metadata records, with the first 1,000 places."""
        places = zip(*(end[:_RECORDED] for end in (self.start, self.stop)), strict=True)
        record: dict[str, Any] = {
            "kind": self.kind,
            "cause": self.cause,
            "description": self.description,
            "count": len(self.start),
            "time_scale": self.start.scale,
            "places": [[*map(formatting.plain_time, place)] for place in places],
        }
        if self.correction is not None:
            record["correction"] = self.correction.as_dict()
            record["alternatives"] = [other.as_dict() for other in self.alternatives]
        return record

    def __str__(self) -> str:
        texts = [self.description, *(f"This would fit as well: {c}" for c in self.alternatives)]
        lines = [line for text in texts for line in textwrap.wrap(text, 86)]
        for start, stop in zip(self.start[:_LISTED], self.stop[:_LISTED], strict=True):
            lines.append(f"at {start}" if start == stop else f"from {start} to {stop}")
        if len(self.start) > _LISTED:
            lines.append(f"and in {counted(len(self.start) - _LISTED, 'more place')}")
        return "\n  ".join([self.kind + (f" ({self.cause})" if self.cause else ""), *lines])


@attrs.frozen(eq=False, repr=False)
class Repair:
    """The result of `repair`. Print it for a summary."""

    history: AttitudeHistory
    actions: tuple[Action, ...]
    """In the order in which they were taken."""
    remaining: CheckReport
    """What `check` finds in the repaired history: its gaps, and whatever is uncertain."""

    def as_dict(self) -> dict[str, Any]:
        """Return plain values for JSON."""
        actions = [action.as_dict() for action in self.actions]
        return {"actions": actions, "remaining": self.remaining.as_dict()}

    def __str__(self) -> str:
        done = (
            f"{counted(len(self.actions), 'action')}:" if self.actions else "Nothing was changed."
        )
        left = "Left as it is: " if self.remaining.counts else ""
        return "\n\n".join([done, *map(str, self.actions), f"{left}{self.remaining}"])

    def __repr__(self) -> str:
        done = ", ".join(action.kind for action in self.actions) or "nothing"
        return f"<Repair of {done}; {counted(sum(self.remaining.counts.values()), 'finding')} left>"


def repair(
    history: AttitudeHistory,
    report: CheckReport | None = None,
    *,
    style: str | None = None,
    fill_gaps: float | None = None,
    gyros: tuple[TimeLike, ArrayLike] | None = None,
) -> Repair:
    """Mend what `check` finds, where the cure is certain, and check again until nothing is.

    It corrects a convention, bias or offset that sets the rates against the attitude, leaves out
    spikes and frozen samples, and makes holes into gaps. Each action is added to the metadata
    under "repairs". Jumps, and whatever else is uncertain, are left in `.remaining`.
    Given the `report` that you have read, it is an error if the history has other findings.

    `style` is the one in which the quaternions were read. If their scalar is at the wrong end, two
    readings fit that are half a turn apart, and this tells which is true.

    `fill_gaps` is the longest gap, in seconds, to fill as `AttitudeHistory.fill_gaps` does. The
    rates are the history's own, or `gyros`: (times, rates) from the same source, in the frame and
    unit of the stored ones, which get the same corrections.

    >>> angles = 0.01 * np.arange(100) + 0.2 * (np.arange(100) == 40)
    >>> seen = Rotation.about("Z", angles, from_frame="J2000", to_frame="BODY")
    >>> result = repair(AttitudeHistory(Time.from_seconds(np.arange(100)), seen))
    >>> result, len(result.history)
    (<Repair of spike; 0 findings left>, 99)
    """
    require_history(history, "repair")
    if gyros is not None and fill_gaps is None:
        raise AttitudeError("gyros serve only to fill gaps; give " + keyword("fill_gaps") + ".")
    longest = None if fill_gaps is None else checked_limit(fill_gaps, "the longest gap to fill")
    work = _Work(history, None if style is None else checked_style(style))
    if report is not None:
        _require_same(report, work.report)
    work.gyros = None if longest is None else _gyros_of(history, gyros)
    work.mend()
    if longest is not None and work.fill(longest):
        work.mend()
    return Repair(_with_record(work.history, work.actions), tuple(work.actions), work.report)


class _Work:
    """A history on its way to being sound, and what `check` says of it."""

    def __init__(self, history: AttitudeHistory, style: str | None) -> None:
        self.history, self.report, self.style = history, check(history), style
        self.actions: list[Action] = []
        self.gyros: Gyros | None = None

    def mend(self) -> None:
        """Wild rates go first, before a time offset can smear them over their neighbours.

        Conventions come next, since stale samples are told by what the rates say.
        """
        for _ in range(_MOST_ROUNDS):
            if not (self._cut_wild_rates() or self._reconcile() or self._cut(_BAD_SAMPLES)):
                return
        warn(
            f"the repair stopped after {_MOST_ROUNDS} rounds, each of which showed new faults. The "
            "data may be too rough to tell them from noise; compare the result with the original."
        )

    def fill(self, longest: float) -> bool:
        if self.gyros is None or len(self.gyros.nanoseconds) < 2:
            return False
        columns, gaps, misses = gap_filling.filled(columns_of(self.history), self.gyros, longest)
        if len(misses):
            description = (
                f"Carried the attitude through {counted(len(misses), 'gap')} on the rates, and "
                f"closed a miss of up to {formatting.angle(misses.max())} on the far side."
            )
            self._note("fill", None, gaps.start, gaps.stop, description)
            self.history = with_columns(self.history, columns)
            self.report = check(self.history)
        return bool(len(misses))

    def _reconcile(self) -> bool:
        """Apply a certain correction, if the rates and the attitude then do agree better."""
        mismatches = _mismatches(self.report)
        if (found := next((f for f in mismatches if f.is_certain), None)) is None:
            return False
        readings = found.corrections
        if found.cause == "wrong_style" and self.style:
            readings = tuple(c for c in readings if not c.styles or c.styles[0] == self.style)
        if not readings:
            return False
        correction, *others = readings
        corrected = correction.applied_to(self.history)
        report = check(corrected)
        if any(left.is_certain and left.size >= found.size for left in _mismatches(report)):
            return False
        if (
            correction.styles
            and found.cause == "wrong_style"
            and any(other.styles for other in others)
        ):
            warn(
                "two styles fit alike, and their attitudes are half a turn apart. The repair "
                f"guessed that the quaternions were read as {correction.styles[0]}. Repair "
                "the source with the " + keyword("style") + " in which it was read, to be sure."
            )
        table = self.history.intervals
        whole = table.start[:1], table.stop[-1:]
        description = f"Corrected: {correction}"
        self.actions.append(
            Action(found.kind, correction.cause, *whole, description, correction, tuple(others))
        )
        self.history, self.report = corrected, report
        self.gyros = self.gyros and _corrected(self.gyros, correction)
        return True

    def _cut_wild_rates(self) -> bool:
        return bool(len(_places(self.report, *_WILD_RATE)[0])) and self._cut([_WILD_RATE])

    def _cut(self, faults: Iterable[tuple[str, str | None]]) -> bool:
        """Leave out bad samples, and open a gap wherever several in a row are missing."""
        counts, bad = self.history.times.nanoseconds, np.zeros(len(self.history), np.bool_)
        for kind, cause in faults:
            start, stop = _places(self.report, kind, cause)
            # A freeze starts at the last fresh sample.
            chosen = _among(counts, start + (kind == "frozen"), stop) & ~bad
            if chosen.any():
                first, last = _runs(chosen)
                description = _BAD_SAMPLES[kind, cause].format(counted(int(chosen.sum()), "sample"))
                self._note(kind, cause, counts[first], counts[last], description)
                bad |= chosen
            if (kind, cause) == _WILD_RATE and self.gyros is not None:
                self.gyros = self.gyros.take(~_among(self.gyros.nanoseconds, start, stop))
        kept = np.flatnonzero(~bad)
        holes = self._holes(kept)
        if not (bad.any() or holes.any()):
            return False
        if len(after := np.flatnonzero(holes)):
            description = f"Made {counted(len(after), 'gap')}, where nothing is now interpolated."
            self._note("gap", None, counts[kept[after - 1]], counts[kept[after]], description)
        columns = windows.regrouped(columns_of(self.history), kept, holes)
        self.history = with_columns(self.history, columns)
        self.report = check(self.history)
        return True

    def _holes(self, kept: Integers) -> Mask:
        """Tell which of the samples that are kept follow a hole in their own interval."""
        columns = columns_of(self.history)
        start, stop = _places(self.report, "gap", None)
        middle = start + (stop - start) // 2
        interval, covered = columns.interval_of(middle)
        before = columns.places_in(interval[covered], middle[covered]).sample
        holes = np.append(False, _lose_too_many(columns, kept) | _turn_too_far(columns, kept))
        holes |= np.isin(np.arange(len(kept)), np.searchsorted(kept, before, side="right"))
        holes &= np.diff(columns.places_of(kept).interval, prepend=-1) == 0
        return holes

    def _note(
        self, kind: str, cause: str | None, start: Integers, stop: Integers, description: str
    ) -> None:
        scale = self.history.times.scale
        ends = wrap_time(start, scale), wrap_time(stop, scale)
        self.actions.append(Action(kind, cause, *ends, description))


def _lose_too_many(columns: Columns, kept: Integers) -> Mask:
    """Tell which steps lose several samples, unless the attitude is always held for so long."""
    many: Mask = np.diff(kept) > _HOLE
    if len(many) > _HOLE:
        lengths = np.diff(columns.nanoseconds[kept]).astype(float)
        many &= lengths > _LONGER * np.minimum(np.median(lengths), without_outliers(lengths))
    return many


def _turn_too_far(columns: Columns, kept: Integers) -> Mask:
    """Tell which steps lose samples without which interpolation might go the wrong way round."""
    far = np.zeros(len(kept) - 1, np.bool_)
    step = np.flatnonzero(np.diff(kept) > 1)
    beside = np.clip([step - 1, step + 1], 0, len(far) - 1).ravel()
    lengths = np.diff(columns.nanoseconds[kept])
    turns = angles(columns.wxyz[kept[beside]], columns.wxyz[kept[beside + 1]])
    speed = (turns / np.maximum(lengths[beside], 1)).reshape(2, -1).min(axis=0)
    far[step] = speed * lengths[step] > _WIDEST_STEP
    return far


def _mismatches(report: CheckReport) -> list[Finding]:
    return [group.finding(0) for group in groups_of(report) if group.corrections]


def _places(report: CheckReport, kind: str, cause: str | None) -> tuple[Integers, Integers]:
    """The starts and the stops of some findings, in order."""
    groups = [group for group in groups_of(report) if (group.kind, group.cause) == (kind, cause)]
    ends = [np.array([group.start.nanoseconds, group.stop.nanoseconds]) for group in groups]
    start, stop = np.hstack([np.empty((2, 0), np.int64), *ends])
    order = np.argsort(start)
    return start[order], stop[order]


def _among(counts: Integers, start: Integers, stop: Integers) -> Mask:
    """Tell which times lie in any of some closed spans."""
    reach = np.maximum.accumulate(np.append(coverage.EARLIEST, stop))
    return counts <= reach[np.searchsorted(start, counts, side="right")]


def _runs(chosen: Mask) -> tuple[Integers, Integers]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return edges[::2], edges[1::2] - 1


def _gyros_of(history: AttitudeHistory, given: tuple[TimeLike, ArrayLike] | None) -> Gyros:
    columns = columns_of(history)
    if columns.rates is None:
        raise AttitudeError(
            keyword("fill_gaps") + " needs measured rates, and the history stores none."
        )
    if given is not None:
        times = on_scale(given[0], history.times.scale)
        return Gyros.checked(times, given[1], columns.rates_side, degrees=False)
    held = np.flatnonzero(~np.isnan(columns.rates[:, 0]))
    counts, first = np.unique(columns.nanoseconds[held], return_index=True)
    return Gyros(counts, columns.rates[held[first]], columns.rates_side)


def _corrected(gyros: Gyros, correction: Correction) -> Gyros:
    side, rates = correction.rates_frame or gyros.side, correction.factor * gyros.rates
    if correction.matrix is not None:
        rates = rates @ np.transpose(correction.matrix)
    # In FROM, the bias turns with an attitude that is not known; the closing has to take it.
    if correction.bias is not None and side == "to":
        rates = rates - correction.bias
    return Gyros(gyros.nanoseconds - round(correction.time_offset * SECOND), rates, side)


def _require_same(report: object, own: CheckReport) -> None:
    if not isinstance(report, CheckReport):
        raise TypeError(f"report must be the result of check(); got {type(report).__name__}.")
    if (report.samples, report.findings) != (own.samples, own.findings):
        raise AttitudeError("the report is of another history. Leave it out, to repair this one.")


def _with_record(history: AttitudeHistory, actions: Sequence[Action]) -> AttitudeHistory:
    if not actions:
        return history
    earlier = history.metadata.get(METADATA_KEY, [])
    record = [*(earlier if isinstance(earlier, list) else [earlier]), *map(Action.as_dict, actions)]
    return history.with_metadata(history.metadata | {METADATA_KEY: record})
