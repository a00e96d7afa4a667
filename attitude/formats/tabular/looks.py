"""What the sampled cells of a column of numbers look like: constant, rising, counting."""

from collections.abc import Sequence

import numpy as np

from attitude._math.blocks import Floats
from attitude.formats.tabular.columns import Column, Kind
from attitude.time import parsing

YEARS_OF_SECONDS = 1e8
"""Three years. Unix and GPS times of real records lie above it, and few other numbers do."""
_MOSTLY = 0.9
"""The share of steps that must agree, which leaves room for a few rows out of order."""
_OFTEN = 0.4
"""The share of steps in which a time must change: every row may stand twice."""


def _finite(column: Column) -> Floats:
    return column.numbers[np.isfinite(column.numbers)]


def _steps(column: Column) -> Floats:
    with np.errstate(all="ignore"):
        return np.diff(column.numbers)


def _rises_and_falls(column: Column) -> tuple[int, int]:
    steps = _steps(column)
    return int(np.sum(steps > 0)), int(np.sum(steps < 0))


def median(column: Column) -> float:
    numbers = np.sort(_finite(column))
    return float(numbers[len(numbers) // 2]) if len(numbers) else np.nan


def moves(column: Column) -> bool:
    """Tell whether the cells differ. They come from the start, the middle and the end."""
    if column.kind is Kind.NUMBER:
        return len(np.unique(_finite(column))) > 1 or len({*filter(str.isdigit, column.sample)}) > 1
    return len(set(column.sample) - {""}) > 1


def is_date(column: Column) -> bool:
    return parsing.is_date(column.typical)


def is_whole(column: Column) -> bool:
    return not (_finite(column) % 1).any()


def falls(column: Column) -> bool:
    up, down = _rises_and_falls(column)
    return down > up


def is_one_way(column: Column) -> bool:
    up, down = _rises_and_falls(column)
    return max(up, down) >= _MOSTLY * (up + down)


def is_steady(column: Column) -> bool:
    """Tell whether a column of numbers mostly rises, or mostly falls, as a time does."""
    return is_one_way(column) and max(_rises_and_falls(column)) >= _OFTEN * len(_steps(column))


def may_be_rounded_time(column: Column) -> bool:
    """Tell whether a column rises in stairs, or stays at a count as large as a date's."""
    up, down = _rises_and_falls(column)
    return not down and (up > 1 or median(column) > YEARS_OF_SECONDS)


def counts_by_one(column: Column) -> bool:
    """Tell whether the cells are whole numbers, written with no point, that mostly rise by 1."""
    return column.typical.isdigit() and 2 * int(np.sum(_steps(column) == 1)) > len(_steps(column))


def has_no_whole_row(columns: Sequence[Column]) -> bool:
    """Tell whether no sampled row has a number in each of these columns."""
    cells = [np.isfinite(column.numbers) for column in columns]
    is_sampled = len(set(map(len, cells))) == 1 and len(cells[0]) > 1
    return is_sampled and not np.all(cells, axis=0).any()


def norm_of(columns: Sequence[Column]) -> float:
    """Return the norm that most sampled rows share in these columns; NaN if they share none."""
    with np.errstate(all="ignore"):
        norms = np.sqrt(sum(column.numbers**2 for column in columns))
        norms = norms[np.isfinite(norms) & (norms > 0)]
        middle = float(np.median(norms)) if len(norms) else np.nan
        return (
            middle
            if np.count_nonzero(abs(norms / middle - 1) < 2e-3) > 0.6 * len(norms)
            else np.nan
        )
