"""Long tables, in which each row has a time, the name of a channel and one value."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude.advice import keyword
from attitude.errors import FormatError
from attitude.formats.cleaning import Check
from attitude.formats.tabular import detection
from attitude.formats.tabular.columns import SAMPLED_ROWS, Column, Kind, listed
from attitude.formats.tabular.options import Options
from attitude.formats.tabular.selection import Selection, UnclearColumnsError, select
from attitude.formats.tabular.source import Block, ColumnSource
from attitude.geometry.styles import STYLES, checked_style
from attitude.time.templates import text_at

_NAME_WORD = re.compile(r"name|mnemonic|param(eter)?|channel|field|item|msid|signal|metric|key|pui")
_VALUE_WORD = re.compile(r"val(ue)?|eng|raw|reading|data")
_MOST_CHANNELS = 20_000
"""More than a spacecraft has; a column with more different cells holds no names."""


def selected(source: ColumnSource, options: Options, bare: bool) -> tuple[ColumnSource, Selection]:
    """Choose the columns of a store, spreading it out first if it is a long table."""
    if options.channels is None:
        try:
            return source, source.select(options, bare=bare)
        except FormatError:
            if not (found := _long_layouts(source.columns())):
                raise
        if len(found) > 1:
            raise UnclearColumnsError(
                "each row seems to hold one channel's name and value. Give their columns, as in "
                + keyword("channels", ",".join(str(column.index) for column in found[0]))
                + f" for {found[0][0]} and {found[0][1]}.",
                None,
            )
        options = attrs.evolve(options, channels=[column.index for column in found[0]])
    spread = Channels(source, options)
    return spread, spread.select(options, bare=bare)


def _long_layouts(columns: Sequence[Column]) -> list[list[Column]]:
    """Return each choice of a column of names, one of values, and any of units."""
    units = [column for column in columns if column.words[-1:] in (["unit"], ["units"])]
    free = [c for c in columns if c not in units and not detection.is_time_name(c)]
    texts = [c for c in free if c.kind is Kind.TEXT and len(set(c.sample)) > 2]
    numbers = [column for column in free if column.kind is Kind.NUMBER]
    names = [c for c in free if _NAME_WORD.fullmatch("".join(c.words[-1:])) and c.typical] or texts
    values = [c for c in free if any(map(_VALUE_WORD.fullmatch, c.words)) and c not in names]
    if len(numbers) > 3 + len(values):
        return []  # There is room for an attitude in each row.
    if not values and names and len(numbers) <= 2:
        values = [column for column in numbers if column.index > names[0].index]
    return [[name, value, *units[:1]] for name in names for value in values]


def with_scalar_placed(columns: list[Column], style: str) -> list[Column]:
    """For columns with no order of their own: one named as the scalar goes where the style says."""
    if (scalar := detection.scalar_among(columns)) is None:
        return columns
    vector = [column for column in columns if column is not scalar]
    return [scalar, *vector] if STYLES[checked_style(style)].scalar_first else [*vector, scalar]


def _sort_key(name: str) -> str:
    """Put CH9 before CH10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


class Channels(ColumnSource):
    """A long table as a wide one: a column for each name, filled in the rows that have it."""

    def __init__(self, source: ColumnSource, options: Options) -> None:
        self.stated, self.position_name = source.stated, source.position_name
        self.decimal_mark = source.decimal_mark
        self._long = long = source.select(attrs.evolve(options, rates=None), bare=False)
        if len(long.attitude) not in (2, 3) or not long.time:
            raise FormatError(
                keyword("channels") + " takes the columns of the name, the value and any unit, "
                "in a table that has times."
            )
        self._name, self._value, *unit = long.attitude
        self._blocks = [block for block in source.blocks(long) if len(block.positions)]
        self.seams = source.seams
        if not self._blocks:
            raise FormatError("the file holds no rows.")
        names, values, *units = (self._whole(column) for column in long.attitude)
        distinct, first, counts = np.unique(names, return_index=True, return_counts=True)
        if len(distinct) > _MOST_CHANNELS:
            raise FormatError(f"{self._name} has too many different cells to be channels' names.")
        self._columns = [attrs.evolve(c, index=i) for i, c in enumerate(long.time)]
        self._keys: dict[Column, Any] = {}
        by_name = np.split(np.argsort(names, kind="stable"), np.cumsum(counts)[:-1])
        self._first_rows: dict[Column, int] = {}
        channels = zip(distinct, first, by_name, strict=True)
        for key, row, rows in sorted(channels, key=lambda c: _sort_key(text_at(names, c[1]))):
            spread = rows[np.linspace(0, len(rows) - 1, SAMPLED_ROWS).astype(int)]
            column = Column(
                len(self._columns),
                text_at(names, row).removesuffix(".0"),
                [text_at(values, at) for at in spread],
                stated_unit=text_at(units[0], row) if unit else "",
            )
            self._columns.append(column)
            self._keys[column], self._first_rows[column] = key, row

    def _whole(self, column: Column) -> NDArray[Any]:
        return np.concatenate([block.cells[column] for block in self._blocks])

    def columns(self) -> Sequence[Column]:
        return self._columns

    def select(self, options: Options, *, bare: bool) -> Selection:
        long = self._long
        wide = attrs.evolve(options, channels=None, time=list(range(len(long.time))))
        found = select(self._columns, wide, bare=bare)
        attitude, doubts = found.attitude, {**long.doubts, **found.doubts}
        if options.style and options.quaternion is None and found.form == "quaternion":
            attitude = with_scalar_placed(attitude, options.style)
            if why := self._order_doubt(attitude):
                doubts["quaternion"] = (
                    f"{listed(attitude)} were read in that order, though {why}. List them in the "
                    "order of the style with " + keyword("quaternion") + "."
                )
        return attrs.evolve(
            found,
            attitude=attitude,
            time_scale=long.time_scale,
            evidence={**found.evidence, "time": long.evidence["time"]},
            doubts=doubts,
        )

    def _order_doubt(self, quaternion: list[Column]) -> str:
        """A style describes an order of columns, which channels have only by their names."""
        is_numbered = len({re.sub(r"\d+", "", column.title) for column in quaternion}) == 1
        if not is_numbered and not any(detection.quaternion_groups(quaternion)):
            return "their names give none"
        as_listed = sorted(quaternion, key=self._first_rows.__getitem__)
        if as_listed != quaternion and detection.scalar_among(quaternion) is None:
            return f"the rows list them as {listed(as_listed)}"
        return ""

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        wanted = [column for column in chosen if column in self._keys]
        for block in self._blocks:
            names, values = block.cells[self._name], block.cells[self._value]
            blank = b"" if values.dtype.kind == "S" else np.nan
            cells = {c: np.where(names == self._keys[c], values, blank) for c in wanted}
            times = zip(self._columns, self._long.time, strict=False)
            cells |= {column: block.cells[own] for column, own in times}
            yield Block(block.positions, cells, [*block.checks, *self._unit_checks(block, wanted)])

    def _unit_checks(self, block: Block, wanted: list[Column]) -> Iterator[Check]:
        for unit in self._long.attitude[2:]:
            if block.cells[unit].dtype.kind == "S":
                for c in wanted:
                    differs = block.cells[unit] != c.stated_unit.encode()
                    differs &= block.cells[self._name] == self._keys[c]
                    yield (
                        differs,
                        lambda _: "the channel has changed its unit.",
                    )
