"""A table of text, as a source of columns."""

import re
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from attitude.advice import joined, keyword
from attitude.errors import FormatError, counted
from attitude.formats.cleaning import Check
from attitude.formats.csv import damage, tokenizer
from attitude.formats.csv.dialect import Dialect, dialect_of
from attitude.formats.csv.joins import JoinFinder
from attitude.formats.csv.plain_rows import PlainRows
from attitude.formats.csv.preamble import Preamble, has_remains_of_preamble, own_preamble
from attitude.formats.csv.writer import INTERVAL, RATES, TIME, quaternion_names
from attitude.formats.source import Source
from attitude.formats.tabular import zones
from attitude.formats.tabular.columns import LONGEST_CELL, Column, Kind
from attitude.formats.tabular.options import Options, Stated
from attitude.formats.tabular.selection import Selection, select
from attitude.formats.tabular.source import Block, ColumnSource
from attitude.formats.tabular.time_decoders import joined_by_blanks


class TextTable(ColumnSource):
    """A CSV file or one of its relatives. Our own state their conventions in a preamble."""

    position_name = "line"

    def __init__(self, source: Source) -> None:
        self._text = source.text
        self._dialect = dialect_of(self._text)
        self._preamble = own_preamble(self._dialect.above, self._dialect.delimiter)
        self._options = Options()
        self.decimal_mark = self._dialect.decimal_mark
        if self._preamble is not None:
            self.stated = _stated(self._preamble, self._dialect.columns)

    def columns(self) -> Sequence[Column]:
        return self._dialect.columns

    def select(self, options: Options, *, bare: bool) -> Selection:
        if not bare and options.style is None and self._has_damaged_preamble():
            raise FormatError(
                "the '# key: value' lines that state the conventions are damaged or incomplete. "
                "Get the file again, or give "
                + joined(", ", map(keyword, ("style", "from_frame")))
                + " and "
                + keyword("to_frame")
                + "."
            )
        dialect, self._options = self._dialect, options
        found = select(dialect.columns, options, bare=bare, blanks=dialect.delimiter is None)
        return attrs.evolve(found, time_scale=found.time_scale or zones.stated_above(dialect.above))

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        text, dialect = self._text, self._dialect
        joins = JoinFinder(dialect, chosen, self._options, self._preamble).joins_in(text)
        self.seams = joins.starts
        self.empty_rows = [] if chosen.time else _empty_rows(text.data, dialect)
        named = sum(bool(column.title) for column in dialect.columns)
        if dialect.delimiter and (widths := joins.widths - {named}):
            fewest, most = min(dialect.fewest, named, *widths), max(dialect.most, *widths)
            dialect = attrs.evolve(dialect, fewest=fewest, most=most)
        cut = damage.cut_cell(text, dialect, chosen) or ""
        last_line = text.line_of(len(text.data)) if cut else 0
        fields = {column: dialect.columns[column.index].fields for column in chosen}
        width = _plain_width(chosen, dialect)
        preambles = {0: self._preamble, **joins.preambles}
        found = np.zeros(len(preambles), np.int64)
        blocks = tokenizer.blocks(text, dialect.body, dialect.delimiter, joins.skipped, width)
        for lines, cells in blocks:
            found += np.diff(np.searchsorted(lines, [*preambles]), append=len(lines))
            is_cut: Check = lines == last_line, lambda _: cut
            if isinstance(cells, PlainRows):
                by_field = [cells.times, *cells.numbers.T]
                yield Block(lines, {c: by_field[at[0]] for c, at in fields.items()}, [is_cut])
                continue
            texts = {c: joined_by_blanks([*map(cells.texts, at)]) for c, at in fields.items()}
            checks = _width_check(cells, dialect), is_cut, *map(_length_check, texts.items())
            yield Block(lines, texts, checks)
        for (line, preamble), count in zip(preambles.items(), found.tolist(), strict=True):
            if preamble is not None and (written := preamble.rows) not in (None, count):
                raise FormatError(
                    f"the file was written with {counted(written or 0, 'row')} but holds "
                    f"{count:,}, so it is cut short or was edited. Get it again or, if the edit is "
                    "meant, delete the line '# rows: ...'.",
                    line=line or None,
                )

    def _has_damaged_preamble(self) -> bool:
        return self._preamble is None and has_remains_of_preamble(self._text.data)


def _stated(preamble: Preamble, columns: Sequence[Column]) -> Stated:
    # A file whose count of rows was deleted has been edited, and may have lost this column too.
    numbered = preamble.rows is not None or any(c.name.lower() == INTERVAL for c in columns)
    return Stated(
        from_frame=preamble.from_frame,
        to_frame=preamble.to_frame,
        time=TIME,
        time_scale=preamble.time_scale,
        quaternion=quaternion_names(preamble.quaternion_style),
        style=preamble.quaternion_style,
        rates=RATES if preamble.rates_frame else None,
        rates_frame=preamble.rates_frame,
        rates_unit=preamble.rates_unit,
        intervals=INTERVAL if numbered else None,
        interpolation=preamble.interpolation,
        degree=preamble.degree,
        metadata=preamble.metadata,
        written_by_us=True,
    )


def _empty_rows(data: bytes, dialect: Dialect) -> list[int]:
    """The lines of bare delimiters, as pandas writes a row of NaN, from the header down."""
    if dialect.delimiter is None:
        return []
    empty = re.compile(rf'[ "]*+(?:{re.escape(dialect.delimiter)}[ "]*+){{2,}}'.encode())
    lines = data[: dialect.body.stop].split(b"\n")
    first = data.count(b"\n", 0, dialect.body.start)
    while first and empty.fullmatch(lines[first - 1]):
        first -= 1
    return [at + 1 for at in range(first, len(lines)) if empty.fullmatch(lines[at])]


def _plain_width(chosen: Selection, dialect: Dialect) -> int:
    """How many numbers follow the time, if their text is not needed; else 0.

    A time's is, as a float would lose its last digits, and so is that of a long table's names.
    """
    time, *others = dialect.columns
    is_plain = (
        [column.index for column in chosen.time] == [time.index]
        and chosen.time[0] not in (*chosen.attitude, *chosen.rates, *chosen.intervals)
        and all(column.kind is Kind.NUMBER and not column.cell_unit for column in others)
        and dialect.fewest <= len(dialect.columns) == len(dialect.fields) <= dialect.most
        and dialect.decimal_mark == "."
        and len(chosen.attitude) >= 3
    )
    return len(others) if is_plain else 0


def _width_check(cells: tokenizer.Cells, dialect: Dialect) -> Check:
    """A cell lost or gained shifts the rest into the wrong columns."""

    def reason(row: int) -> str:
        found = int(cells.count[row])
        usual = dialect.fewest if found < dialect.fewest else dialect.most
        return f"the row has {counted(found, 'cell')} where others have {usual}."

    return (cells.count < dialect.fewest) | cells.holds_number(dialect.most), reason


def _length_check(item: tuple[Column, tokenizer.ByteTexts]) -> Check:
    column, texts = item
    is_overlong = np.zeros(len(texts), np.bool_)
    if texts.itemsize >= LONGEST_CELL:
        is_overlong = np.char.endswith(texts, b"~") & (np.char.str_len(texts) >= LONGEST_CELL)
    return is_overlong, lambda _: f"{column} is longer than {LONGEST_CELL} bytes, a cell's limit."
