"""From the cells of the chosen columns to rows of times and numbers."""

import itertools
import re
from collections.abc import Generator, Iterable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Mask
from attitude._units import nanoseconds_in, radians_in, radians_per_second_in
from attitude.advice import keyword
from attitude.errors import FormatError, counted, warn
from attitude.formats.cleaning import BadRows, Check, Records
from attitude.formats.numbers import parse_floats
from attitude.formats.tabular import gyro_rows, scattered
from attitude.formats.tabular.channels import Channels
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.options import FORMS_TAKING
from attitude.formats.tabular.reading import Reading
from attitude.formats.tabular.source import Block, ColumnSource
from attitude.formats.tabular.time_decoders import NumberDecoder
from attitude.formats.tabular.times import ROW_NUMBER
from attitude.formats.tabular.units import SizeOf
from attitude.time.templates import by_layout, text_at

_NO_VALUE = np.array([b"", b"NaN", b"nan", b"NA", b"N/A", b"null", b"NULL", b"None", b"-"])
_LONGEST_FLOAT = 32
_NOT_DIGITS = bytes(code for code in range(1, 256) if chr(code) not in "0123456789.")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,' ]\d{3}(?!\d)")


def decoded_rows(reading: Reading, bad_rows: BadRows) -> Records:
    """Return every sample that has a time and finite numbers, and note the other rows."""
    source, selection = reading.source, reading.selection
    is_scattered = isinstance(source, Channels) or scattered.is_scattered(selection)
    blocks = (block for block in source.blocks(selection) if len(block.positions))
    if not selection.time:
        blocks = _numbered(blocks, source)
    records = (_records(block, reading, bad_rows, is_scattered) for block in blocks)
    if (first := next(records, None)) is None:
        raise FormatError("the file holds no rows.")
    rows = Records.joined(itertools.chain([first], records))
    if reading.options.tick is not None and isinstance(reading.times, NumberDecoder):
        rows = attrs.evolve(rows, nanoseconds=reading.times.unwrapped(rows.nanoseconds))
    if gyro_rows.are_wanted(reading):
        rows = gyro_rows.set_aside(rows, reading, is_scattered)
    if not is_scattered or (bad_rows.count and not len(rows.positions)):
        return rows
    return scattered.assembled(rows, selection, bad_rows)


def _numbered(blocks: Iterable[Block], source: ColumnSource) -> Generator[Block, None, None]:
    """Give each row its number for a time. A bad or empty row keeps its place."""
    count, positions, noun = 0, [], source.position_name
    for block in blocks:
        numbers = np.arange(count, count := count + len(block.positions))
        numbers += np.searchsorted(source.empty_rows, block.positions)
        positions.append(block.positions)
        yield block._replace(cells={**block.cells, ROW_NUMBER: numbers})
    whole = np.concatenate(positions or [np.zeros(0, int)])
    if empty := [at for at in source.empty_rows if len(whole) and at < whole[-1]]:
        some = counted(len(empty), "empty row")
        warn(keyword("step") + f" counted time for {some}, the first at {noun} {empty[0]}.")
        whole = np.union1d(whole, empty)
    steps = np.diff(whole)
    if len(uneven := np.flatnonzero(steps != steps.min(initial=count))):
        warn(
            f"what lies between {noun}s {whole[uneven[0]]} and {whole[uneven[0] + 1]} is no row, "
            "so " + keyword("step") + " counted no time for it."
        )


def _records(block: Block, reading: Reading, bad_rows: BadRows, is_scattered: bool) -> Records:
    """Decode one block, and leave out the rows that lack a time or a number."""
    selection, decimal_mark = reading.selection, reading.source.decimal_mark
    cells = [block.cells[column] for column in selection.time or [ROW_NUMBER]]
    if isinstance(reading.times, NumberDecoder) and selection.time:
        cells = [
            _without_thousands(_without_unit(part, column, nanoseconds_in), decimal_mark)
            for part, column in zip(cells, selection.time, strict=True)
        ]
    nanoseconds, time_check = reading.times.decode(cells)
    checks = [*block.checks, time_check]
    has_any = np.zeros(len(block.positions), np.bool_)
    wants_gyros = gyro_rows.are_wanted(reading)

    def numbers(columns: Sequence[Column], size_of: SizeOf | None, optional: bool) -> Floats:
        bare = [_without_unit(block.cells[column], column, size_of) for column in columns]
        values = _numbers(bare, decimal_mark)
        sound = np.isfinite(values)
        if is_scattered:
            missing = np.transpose([_is_missing(part, nan=True) for part in bare])
            has_any[~missing.all(axis=1)] = True
            sound |= missing
        elif optional and not sound.all():
            sound[np.all([_is_missing(part, nan=wants_gyros) for part in bare], axis=0)] = True
        checks.append(_soundness_check(sound, columns, block))
        return values

    is_angle, may_lack_rates = selection.form in FORMS_TAKING["degrees"], bool(selection.intervals)
    rows = Records(
        block.positions,
        nanoseconds,
        numbers(selection.attitude, radians_in if is_angle else None, wants_gyros),
        numbers(selection.rates, radians_per_second_in, may_lack_rates)
        if selection.rates
        else None,
        numbers(selection.intervals, None, False)[:, 0] if selection.intervals else None,
    )
    if not is_scattered:
        return rows.without(bad_rows.note(block.positions, *checks))
    # Rows of other channels are no concern, however they look.
    checks = [(failed & has_any, reason) for failed, reason in checks]
    return rows.without(bad_rows.note(block.positions, *checks) | ~has_any)


def _without_unit(cells: NDArray[Any], column: Column, size_of: SizeOf | None) -> NDArray[Any]:
    """Return cells such as "2 °/s" as bare numbers in the column's unit. Others are spoilt."""
    if cells.dtype.kind != "S" or not size_of or not column.cell_unit:
        return cells
    own = size_of(column.unit)
    numbers = np.char.rstrip(cells, _NOT_DIGITS)
    units = np.char.replace(cells, numbers, b"", 1)
    texts = numbers.astype(f"S{max(cells.dtype.itemsize, _LONGEST_FLOAT)}")
    for unit in np.unique(units):
        size, rows = size_of(unit.decode(errors="replace")), units == unit
        if own and size == own:
            continue
        values = parse_floats(numbers[rows], decimal_comma=True)
        if own and size:
            # Dashboards change the prefix from cell to cell.
            texts[rows] = (values * size / own).astype("S")
        else:
            # A bare zero is the same in any unit; another bare number is in an unknown one.
            texts[rows] = np.where(np.isnan(values) | (values == 0), cells[rows], b"~")
    return texts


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
            cells.astype(np.float64, copy=False)
            if cells.dtype.kind in "fiu"
            else np.full(len(cells), np.nan)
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


def _is_missing(cells: NDArray[Any], *, nan: bool = False) -> Mask:
    """With `nan`, the words that programs print for no value count as empty too."""
    if cells.dtype.kind != "S":
        return np.asarray(np.isnan(cells))
    return np.isin(cells, _NO_VALUE) if nan else np.asarray(cells == b"")


def _soundness_check(sound: Mask, columns: Sequence[Column], block: Block) -> Check:
    def reason(row: int) -> str:
        column = columns[int(sound[row].argmin())]
        if not (text := text_at(block.cells[column], row)):
            return f"{column} is empty."
        hint = " Write numbers with no mark for thousands." * bool(_THOUSANDS.search(text))
        unit = f" in {column.unit}" * bool(column.cell_unit)
        return f"{column} holds {text!r}, which is not a finite number{unit}.{hint}"

    return np.zeros(len(sound), np.bool_) if sound.all() else ~np.all(sound, axis=1), reason
