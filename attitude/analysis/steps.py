"""A series seen as the turns from each sample to the next, which is what the checks judge."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from attitude._math import quaternions
from attitude._math.blocks import Components, Floats, Integers, Mask, gather, spans
from attitude.geometry.frames import Side
from attitude.history.columns import Columns
from attitude.time.counts import SECOND

TINY = 1e-300
"""A floor for divisors that may be exactly zero, far below any rate."""
_NO_PATH = 1e-200
"""The like floor for a squared length, with room for the quotient not to overflow."""
_MEDIAN_WIDTH = 5
"""The fewest steps that outvote the two that one bad sample spoils."""


class Steps(NamedTuple):
    """Steps between neighbouring samples, in runs that no gap interrupts."""

    sample: Integers
    """The sample that each step leaves; it arrives at the next one."""
    seconds: Floats
    first: Integers
    """The first step of each run, and then the number of steps."""

    @classmethod
    def of(cls, nanoseconds: Integers, joined: Mask) -> Steps:
        """Take the steps that follow the samples where `joined`, of shape (n - 1,), is true."""
        sample = np.flatnonzero(joined)
        first = np.flatnonzero(np.diff(sample, prepend=-2) != 1)
        return cls(sample, np.diff(nanoseconds)[joined] / SECOND, np.append(first, len(sample)))

    def bounds(self, step: Integers) -> tuple[Integers, Integers]:
        """The first and the last step of the run that holds each step."""
        run = np.searchsorted(self.first, step, side="right") - 1
        return self.first[run], self.first[run + 1] - 1

    def take(self, step: Integers) -> Steps:
        """Some of the steps, in any order, as one run."""
        return Steps(self.sample[step], self.seconds[step], np.array([0, len(step)]))

    def mean_rates(
        self, wxyz: Floats, side: Side, reread: Callable[[Components], Components] = list
    ) -> Floats:
        """The steady angular velocity that makes each step, in rad/s, shape (3, steps).

        `reread` takes each quaternion's components to those that it should have had.
        """
        rates = np.empty((3, len(self.sample)))
        for span in spans(len(self.sample)):
            before, after = (reread(gather(wxyz, self.sample[span] + i)) for i in (0, 1))
            turn = quaternions.turn_between(before, after)
            rates[:, span] = quaternions.rotate(before, turn) if side == "to" else turn
        rates /= self.seconds
        return rates


def within_intervals(columns: Columns) -> Mask:
    """Tell, for each sample but the last, whether the next is in the same interval."""
    joined = np.ones(len(columns.nanoseconds) - 1, np.bool_)
    joined[columns.table.first[1:] - 1] = False
    return joined


def repeated(wxyz: Floats, sample: Integers) -> Mask:
    """Tell whether the sample after each of these is exactly the same attitude."""
    same, opposite = np.ones((2, len(sample)), np.bool_)
    for before, after in zip(gather(wxyz, sample), gather(wxyz, sample + 1), strict=True):
        same &= before == after
        opposite &= before == -after
    return np.asarray(same | opposite)


def reflected(index: Integers, low: Integers | int, high: Integers | int) -> Integers:
    """Mirror indices that lie outside `low` to `high` back in."""
    index = np.where(index < low, 2 * low - index, index)
    return np.clip(np.where(index > high, 2 * high - index, index), low, high)


def stretches(chosen: Mask, steps: Steps) -> tuple[Integers, Integers]:
    """The first and the last step of each unbroken stretch of chosen steps."""
    continues = np.append(chosen[:-1] & chosen[1:], False)
    continues[steps.first[1:] - 1] = False
    opens = chosen & ~np.append(False, continues[:-1])
    return np.flatnonzero(opens), np.flatnonzero(chosen & ~continues)


def lengths_of(vectors: Floats) -> Floats:
    """The lengths of vectors whose components lie along the first axis."""
    lengths: Floats = np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
    return lengths


def share_along(vectors: Floats, path: Floats) -> Floats:
    """The multiple of `path` that is nearest to each vector; 0 where there is no path."""
    overlap = np.einsum("i...,i...->...", vectors, path)
    return np.asarray(overlap / np.maximum(lengths_of(path) ** 2, _NO_PATH))


def median_of(rows: list[Floats]) -> Floats:
    """The median, by element, of an odd number of arrays; far quicker than sorting each window."""
    rows = list(rows)
    for _ in range(len(rows) // 2 + 1):
        largest = rows.pop()
        for i, row in enumerate(rows):
            rows[i], largest = np.minimum(row, largest), np.maximum(row, largest)
    return largest


def without_outliers(sizes: Floats) -> Floats:
    """Replace each size by the median of the five around it, so that lone glitches vanish."""
    if len(sizes) < _MEDIAN_WIDTH:
        return sizes
    smooth = np.empty(len(sizes))
    inner = smooth[2:-2]
    for span in spans(len(inner)):
        inner[span] = median_of(
            [sizes[span.start + i : span.stop + i] for i in range(_MEDIAN_WIDTH)]
        )
    smooth[:2], smooth[-2:] = inner[0], inner[-1]
    return smooth


def typical(sizes: Floats) -> float:
    """The root mean square of a series of sizes, lone glitches apart."""
    return float(lengths_of(without_outliers(sizes)) / np.sqrt(len(sizes)))
