"""Where one piece of a history meets the next: what an archive and a streaming writer share."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Floats, Integers
from attitude.advice import keyword
from attitude.errors import warn
from attitude.geometry.rotation import wrap_rotation
from attitude.history import windows
from attitude.history.columns import Columns
from attitude.history.intervals import table_of_lengths

EDGE_SAMPLES = 32
"""The samples on each side of a seam that say what an ordinary step is."""

_GAP_FACTOR = 10.0
"""Usual steps that make a gap, as they do in a table."""
_JITTER_FACTOR = 1.5
"""Halfway between a step that is on time and one that has lost a sample."""
_SHARE_OF_EVIDENCE = 1 / 3
"""Of the time that both edges span. A missing piece like them would leave at least a half."""
_STEPS_FOR_A_MEDIAN = 8
"""Fewer may be the phases of a plan, of which only the shortest can be a sampling step."""


def can_bridge(before: Columns, after: Columns) -> bool:
    """Tell whether a step lies between two pieces, and one interval could run across it."""
    stop, start = _facing_ends(before, after)
    return _alike(before, after) and bool(
        before.nanoseconds[-1] == stop < start == after.nanoseconds[0]
    )


def step_between(before: Columns, after: Columns) -> int:
    return int(after.nanoseconds[0]) - int(before.nanoseconds[-1])


def is_ordinary_step(before: Columns, after: Columns, override: str) -> bool:
    """Tell whether the samples beside a seam show that no data is missing there.

    `override` names the option with which the user can settle a doubtful seam.
    """
    step = step_between(before, after)
    ending = max(int(before.table.first[-1]), len(before.nanoseconds) - EDGE_SAMPLES)
    edges = [
        _edge(before, slice(ending, None)),
        _edge(after, slice(min(int(after.table.end[0]), EDGE_SAMPLES))),
    ]
    # One step is the length of a motion, such as a hold, and says nothing of a sampling rate.
    sampled = [edge for edge in edges if len(edge.steps) > 1]
    if not sampled:
        if any(step <= _JITTER_FACTOR * edge.steps.sum() for edge in edges):
            warn(
                "pieces of two samples do not show whether the step between them is an ordinary "
                "one, so it is a gap. If it is not, give " + keyword(override) + " in seconds."
            )
        return False
    usual = [edge.usual_step for edge in sampled]
    # Where the sampling rate changes, a step of the slower rate is ordinary too.
    if step <= _JITTER_FACTOR * max(usual):
        return True
    return (
        step <= _GAP_FACTOR * min(usual)
        and step <= _SHARE_OF_EVIDENCE * sum(float(edge.steps.sum()) for edge in sampled)
        # Past half a turn, interpolation would go the wrong way round.
        and all(step * np.median(edge.turns / edge.steps) < np.pi for edge in sampled)
    )


class _Edge(NamedTuple):
    """The steps on one side of a seam, in nanoseconds, and the angle turned in each."""

    steps: Floats
    turns: Floats

    @property
    def usual_step(self) -> float:
        enough = len(self.steps) >= _STEPS_FOR_A_MEDIAN
        return float(np.median(self.steps) if enough else self.steps.min())


def _edge(columns: Columns, samples: slice) -> _Edge:
    attitude = wrap_rotation(columns.wxyz[samples], None, None)
    steps = np.diff(columns.nanoseconds[samples]).astype(np.float64)
    return _Edge(steps, np.asarray(attitude[:-1].angle_to(attitude[1:])))


def share_samples(before: Columns, after: Columns) -> bool:
    """Tell whether two pieces touch and were cut from one interval, whose samples both have."""
    stop, start = _facing_ends(before, after)
    if not _alike(before, after) or start - stop not in (0, 1):
        return False
    last, first = int(before.table.first[-1]), int(after.table.end[0])
    mine = slice(last + int(np.searchsorted(before.nanoseconds[last:], after.nanoseconds[0])), None)
    skipped = int(np.searchsorted(after.nanoseconds[:first], before.nanoseconds[last]))
    theirs = slice(
        skipped, np.searchsorted(after.nanoseconds[:first], before.nanoseconds[-1], side="right")
    )
    nanoseconds = before.nanoseconds[mine]
    if not len(nanoseconds) or not np.array_equal(nanoseconds, after.nanoseconds[theirs]):
        return False
    if wrap_rotation(before.wxyz[mine], None, None) != wrap_rotation(
        after.wxyz[theirs], None, None
    ):
        return False
    if not before.table.has_rates[-1]:
        return True
    # Rates derived piece by piece differ toward the edges, but a jump at the seam is a real break.
    at_seam = np.flatnonzero((nanoseconds == stop) & (nanoseconds == start))
    return np.array_equal(
        before.stored_rates(mine.start + at_seam, before.rates_side),
        after.stored_rates(skipped + at_seam, before.rates_side),
    )


def joined(pieces: list[Columns], runs_on: list[bool]) -> Columns:
    """Put pieces end to end; `runs_on` tells, for each seam, whether one interval crosses it."""
    if len(pieces) == 1:
        return pieces[0]
    stacked = windows.end_to_end(pieces)
    table = stacked.table
    kept = np.ones(len(stacked.nanoseconds), np.bool_)
    opens = np.ones(len(table), np.bool_)
    following = 0
    for before, crosses in zip(pieces[:-1], runs_on, strict=True):
        following += len(before.table)
        if crosses:
            opens[following] = False
            # Each sample comes from the piece that answers for its time.
            cut = min(before.table.stop.nanoseconds[-1], before.nanoseconds[-1])
            ending, starting = (
                slice(table.first[i], table.end[i]) for i in (following - 1, following)
            )
            kept[ending] &= stacked.nanoseconds[ending] <= cut
            kept[starting] &= stacked.nanoseconds[starting] > cut
    rows: slice | Integers = slice(None) if kept.all() else np.flatnonzero(kept)
    fused = table_of_lengths(
        np.add.reduceat(kept, table.first[opens], dtype=np.int64),
        table.start[opens],
        table.stop[np.append(opens[1:], True)],
        table.method_code[opens],
        table.degree[opens],
        table.has_rates[opens],
    )
    rates = None if stacked.rates is None else stacked.rates[rows]
    return Columns.of(
        stacked.nanoseconds[rows], stacked.wxyz[rows], rates, stacked.rates_side, fused
    )


def _facing_ends(before: Columns, after: Columns) -> tuple[int, int]:
    return int(before.table.stop.nanoseconds[-1]), int(after.table.start.nanoseconds[0])


def _alike(before: Columns, after: Columns) -> bool:
    a, b = before.table, after.table
    pairs = ((a.method_code, b.method_code), (a.degree, b.degree), (a.has_rates, b.has_rates))
    return all(ending[-1] == starting[0] for ending, starting in pairs)
