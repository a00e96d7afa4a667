"""The one way from a source of columns to a history."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers, Mask
from attitude.errors import FormatError
from attitude.formats import cleaning
from attitude.formats.cleaning import BadRows, Check, Records
from attitude.formats.dating import dated
from attitude.formats.diagnostics import error_at
from attitude.formats.numbers import parse_floats
from attitude.formats.samples import Samples
from attitude.formats.tabular.columns import Column, listed
from attitude.formats.tabular.reading import Reading, resolve
from attitude.formats.tabular.source import Block, ColumnSource
from attitude.formats.tabular.time_decoders import NumberDecoder
from attitude.history import AttitudeHistory
from attitude.time import Time
from attitude.time.instant import wrap_time
from attitude.time.templates import by_layout, text_at

_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,' ]\d{3}(?!\d)")


def read_columns(source: ColumnSource, **options: Any) -> AttitudeHistory:
    """Make a history from a source of columns, with the options, checks and warnings of a table.

    >>> from attitude.formats import ArrayColumns
    >>> source = ArrayColumns({"t": [0, 1], "roll": [0, 0], "pitch": [0, 0], "yaw": [0, 90]})
    >>> history = read_columns(
    ...     source, from_frame="LVLH", to_frame="BODY", axes="321", degrees=True,
    ...     time_format="elapsed",
    ... )
    >>> history.at(0.5).as_euler("321").angles.round(3).tolist()[0]
    0.785
    """
    return build(source, resolve(source, options))


def build(source: ColumnSource, reading: Reading) -> AttitudeHistory:
    """Read the rows as a reading says, which must not be bare."""
    conventions, selection, stated = reading.conventions, reading.selection, source.stated
    assert conventions is not None
    rows, breaks = _clean_rows(source, reading)
    first = np.append(0, breaks)
    rotations = conventions.rotations(rows.attitude, selection, normalize=reading.normalize)
    rates, has_rates = rows.rates, None
    if rates is not None and rows.intervals is None:
        rates = cleaning.usable_rates(rates, rotations, f"the rates in {listed(selection.rates)}")
    elif rates is not None:
        has_rates = _intervals_with_rates(rates, first, rows.positions, source.position_name)
    if rates is not None:
        rates *= conventions.rate_factors
    samples = Samples(
        wrap_time(rows.nanoseconds, reading.times.scale),
        rotations,
        rates=rates,
        rates_frame=None if rates is None else conventions.rates_frame,
        first=first,
        has_rates=has_rates,
        interpolation=stated.interpolation,
        degree=stated.degree,
        metadata=stated.metadata,
        positions=rows.positions,
        position_name=source.position_name,
    )
    return dated([samples.to_history(copy=False)], reading.epoch)[0]


@attrs.frozen(eq=False)
class Bare:
    """Clean rows in order of time, with no style, frames or rate unit put on them."""

    times: Time
    components: Floats
    """Shape (n, 4), in the file's order (or that of `quaternion=`), not normalised."""
    rates: Floats | None
    """Shape (n, 3), in the file's own unit and frame."""
    breaks: Integers
    """Indices at which a new interval starts."""
    reading: Reading


def read_bare(source: ColumnSource, options: Mapping[str, Any]) -> Bare:
    """Read the times, four quaternion components and rates, knowing no conventions."""
    reading = resolve(source, options, bare=True)
    rows, breaks = _clean_rows(source, reading)
    rates = None if rows.rates is None else rows.rates * reading.selection.rate_signs
    times = wrap_time(rows.nanoseconds, reading.times.scale)
    return Bare(times, rows.attitude, rates, breaks, reading)


def _clean_rows(source: ColumnSource, reading: Reading) -> tuple[Records, Integers]:
    """Return the rows that are fit to use, and the breaks between their intervals."""
    bad_rows = BadRows(source.position_name)
    rows = cleaning.cleaned(
        _all_records(source, reading, bad_rows),
        reading.selection.form,
        bad_rows,
        normalize=reading.normalize,
        on_bad=reading.on_bad,
    )
    if isinstance(reading.times, NumberDecoder):
        reading.times.warn_of_leaps(rows.nanoseconds)
    return rows, cleaning.find_breaks(rows, reading.max_gap)


def _all_records(source: ColumnSource, reading: Reading, bad_rows: BadRows) -> Records:
    blocks = (block for block in source.blocks(reading.selection) if len(block.positions))
    records = (_records(block, reading, source.decimal_mark, bad_rows) for block in blocks)
    if (first := next(records, None)) is None:
        raise FormatError("the file holds no rows.")
    return Records.joined(itertools.chain([first], records))


def _records(block: Block, reading: Reading, decimal_mark: str, bad_rows: BadRows) -> Records:
    """Decode one block, and leave out the rows that lack a time or a number."""
    selection = reading.selection
    cells = [block.cells[column] for column in selection.time]
    if isinstance(reading.times, NumberDecoder):
        cells = [_without_thousands(part, decimal_mark) for part in cells]
    nanoseconds, time_check = reading.times.decode(cells)
    checks = [*block.checks, time_check]

    def numbers(columns: Sequence[Column], *, optional: bool = False) -> Floats:
        values = _numbers([block.cells[column] for column in columns], decimal_mark)
        bad, reason = _finite_check(values, columns, block)
        if optional and bad.any():
            bad &= ~np.all([_is_missing(block.cells[column]) for column in columns], axis=0)
        checks.append((bad, reason))
        return values

    rows = Records(
        block.positions,
        nanoseconds,
        numbers(selection.attitude),
        numbers(selection.rates, optional=bool(selection.intervals)) if selection.rates else None,
        numbers(selection.intervals)[:, 0] if selection.intervals else None,
    )
    return rows.without(bad_rows.note(block.positions, *checks))


def _numbers(columns: list[NDArray[Any]], decimal_mark: str) -> Floats:
    """Return a row of floats for each row of cells, with NaN where a cell is no number."""
    if all(cells.dtype.kind == "S" for cells in columns):
        # One pass over all the texts costs less than one for each column.
        return _floats(np.concatenate(columns), decimal_mark).reshape(len(columns), -1).T
    return np.array([_floats(cells, decimal_mark) for cells in columns]).T


def _floats(cells: NDArray[Any], decimal_mark: str) -> Floats:
    if cells.dtype.kind == "S":
        return parse_floats(_without_thousands(cells, decimal_mark), decimal_comma=True)
    with np.errstate(all="ignore"):
        return (
            cells.astype(np.float64) if cells.dtype.kind in "fiu" else np.full(len(cells), np.nan)
        )


def _without_thousands(cells: NDArray[Any], decimal_mark: str) -> NDArray[Any]:
    """Spoil the texts in which the mark that is not the store's decimal one may part thousands.

    So "1,250" among decimal points is refused, and never taken for one and a quarter.
    """
    other, cells = "," if decimal_mark == "." else ".", np.ascontiguousarray(cells)
    if cells.dtype.kind != "S" or other.encode() not in cells.tobytes():
        return cells
    texts = cells.copy()
    for layout, rows, characters in by_layout(cells):
        if match := re.fullmatch(rf"([-+]?)0{{1,3}}[{other}]000", layout):
            texts[rows] = np.where(characters[:, len(match[1])] == ord("0"), cells[rows], b"~")
    return texts


def _is_missing(cells: NDArray[Any]) -> Mask:
    missing: Mask = cells == b"" if cells.dtype.kind == "S" else np.isnan(cells)
    return missing


def _finite_check(values: Floats, columns: Sequence[Column], block: Block) -> Check:
    finite = np.isfinite(values)

    def reason(row: int) -> str:
        column = columns[int(finite[row].argmin())]
        if not (text := text_at(block.cells[column], row)):
            return f"{column} is empty."
        hint = " Write numbers with no mark for thousands." * bool(_THOUSANDS.search(text))
        return f"{column} holds {text!r}, which is not a finite number.{hint}"

    return np.zeros(len(values), np.bool_) if finite.all() else ~np.all(finite, axis=1), reason


def _intervals_with_rates(rates: Floats, first: Integers, positions: Integers, noun: str) -> Mask:
    held = ~np.isnan(rates[:, 0])
    has_rates: Mask = np.logical_or.reduceat(held, first)
    if (lacking := np.repeat(has_rates, np.diff(first, append=len(held))) != held).any():
        reason = "the rates are empty here, but not in the rest of the interval. Fill them in."
        raise error_at(int(positions[lacking.argmax()]), reason, noun)
    return has_rates
