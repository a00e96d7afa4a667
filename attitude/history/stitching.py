"""Where one piece of a history meets the next: what an archive and a streaming writer share."""

import numpy as np

from attitude._math.blocks import Integers
from attitude.geometry import Rotation
from attitude.history import windows
from attitude.history.columns import Columns
from attitude.history.intervals import Intervals

EDGE_SAMPLES = 32
"""The samples on each side of a seam that say what an ordinary step is."""

_GAP_FACTOR = 10.0
_JITTER_FACTOR = 1.5


def can_bridge(before: Columns, after: Columns) -> bool:
    """Tell whether a step lies between two pieces, and one interval could run across it."""
    stop, start = _facing_ends(before, after)
    return _alike(before, after) and bool(before.counts[-1] == stop < start == after.counts[0])


def step_between(before: Columns, after: Columns) -> int:
    return int(after.counts[0]) - int(before.counts[-1])


def longest_ordinary_step(before: Columns, after: Columns) -> float | None:
    """Judge from the steps near a seam, in nanoseconds; None if neither side has any."""
    edges = (
        before.counts[before.table.first[-1] :][-EDGE_SAMPLES:],
        after.counts[: after.table.end[0]][:EDGE_SAMPLES],
    )
    medians = [float(np.median(np.diff(edge))) for edge in edges if len(edge) > 1]
    # Where the sampling rate changes, a step of the slower rate is ordinary too.
    return max(_GAP_FACTOR * min(medians), _JITTER_FACTOR * max(medians)) if medians else None


def share_samples(before: Columns, after: Columns) -> bool:
    """Tell whether two pieces touch and were cut from one interval, whose samples both have."""
    stop, start = _facing_ends(before, after)
    if not _alike(before, after) or start - stop not in (0, 1):
        return False
    last, first = int(before.table.first[-1]), int(after.table.end[0])
    mine = slice(last + int(np.searchsorted(before.counts[last:], after.counts[0])), None)
    skipped = int(np.searchsorted(after.counts[:first], before.counts[last]))
    theirs = slice(skipped, np.searchsorted(after.counts[:first], before.counts[-1], side="right"))
    counts = before.counts[mine]
    if not len(counts) or not np.array_equal(counts, after.counts[theirs]):
        return False
    if Rotation._of(before.wxyz[mine], None, None) != Rotation._of(after.wxyz[theirs], None, None):
        return False
    if not before.table.has_rates[-1]:
        return True
    # Rates derived piece by piece differ toward the edges, but a jump at the seam is a real break.
    at_seam = np.flatnonzero((counts == stop) & (counts == start))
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
    kept = np.ones(len(stacked.counts), np.bool_)
    opens = np.ones(len(table), np.bool_)
    following = 0
    for before, crosses in zip(pieces[:-1], runs_on, strict=True):
        following += len(before.table)
        if crosses:
            opens[following] = False
            # Each sample comes from the piece that answers for its time.
            cut = min(before.table.stop.nanoseconds[-1], before.counts[-1])
            ending, starting = (
                slice(table.first[i], table.end[i]) for i in (following - 1, following)
            )
            kept[ending] &= stacked.counts[ending] <= cut
            kept[starting] &= stacked.counts[starting] > cut
    rows: slice | Integers = slice(None) if kept.all() else np.flatnonzero(kept)
    fused = Intervals._of_lengths(
        np.add.reduceat(kept, table.first[opens], dtype=np.int64),
        table.start[opens],
        table.stop[np.append(opens[1:], True)],
        table._method[opens],
        table.degree[opens],
        table.has_rates[opens],
    )
    rates = None if stacked.rates is None else stacked.rates[rows]
    return Columns.of(stacked.counts[rows], stacked.wxyz[rows], rates, stacked.rates_side, fused)


def _facing_ends(before: Columns, after: Columns) -> tuple[int, int]:
    return int(before.table.stop.nanoseconds[-1]), int(after.table.start.nanoseconds[0])


def _alike(before: Columns, after: Columns) -> bool:
    a, b = before.table, after.table
    pairs = ((a._method, b._method), (a.degree, b.degree), (a.has_rates, b.has_rates))
    return all(ending[-1] == starting[0] for ending, starting in pairs)
