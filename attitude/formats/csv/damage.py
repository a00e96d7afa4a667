"""Noticing that a table ends inside a cell, as one does while it is being written."""

import re

from attitude.errors import warn
from attitude.formats import diagnostics
from attitude.formats.csv.dialect import Dialect
from attitude.formats.csv.header import cells_of
from attitude.formats.csv.tokenizer import COMMENT, plain
from attitude.formats.numbers import parse_float
from attitude.formats.tabular.columns import Kind
from attitude.formats.tabular.selection import Selection
from attitude.formats.text import Text
from attitude.time.templates import layout_of

_SAME_STEP = 1e-4
"""The share of a step within which the next is the same, allowing for the rounding of floats."""


def cut_cell(source: Text, dialect: Dialect, selection: Selection) -> str | None:
    """Return why the cell that ends the file must be cut short; warn where it only may be."""
    line = plain(source.data[source.data.rfind(b"\n") + 1 :]).decode()
    cells = cells_of(line, dialect.delimiter)
    if not cells or re.match(COMMENT, line) or dialect.body.stop < len(source.data):
        return None
    column = next((c for c in dialect.columns if len(cells) - 1 in c.fields), None)
    if column is None or column not in [*selection] or not line.endswith(cells[-1]):
        return None
    last = " ".join(cells[column.fields[0] :])
    if line.count('"') % 2 and line.removesuffix(cells[-1]).rstrip().endswith('"'):
        return f"the file is cut short: it ends inside the quoted cell {last!r}."
    above = [cell for cell in column.sample if cell]
    above = above[:-1] if above and above[-1].strip() == last else above
    if column in selection.time and above and len(last) < len(above[-1]):
        if column.kind is Kind.TIME:
            return _cut_date(last, above)
        *_, earlier, before, value = (
            parse_float(c, decimal_comma=True) for c in ["", *above, last]
        )
        if abs(value - 2 * before + earlier) < _SAME_STEP * (before - earlier):
            return None
        if earlier < before and value <= before and len(selection.time) == 1:
            return diagnostics.cut_short("time", last)
        if len({len(cell.partition(dialect.decimal_mark)[2]) for cell in above}) == 1 and not any(
            cell.endswith("0") for cell in above
        ):
            warn(diagnostics.maybe_cut_short("time", last))
            return None
    read = [*selection.attitude, *selection.rates, column]
    return diagnostics.cut_number(last, above, (cell for c in read for cell in c.sample[:-1]))


def _cut_date(last: str, above: list[str]) -> str | None:
    _, *others = set(map(layout_of, above))
    lost = layout_of(above[-1]).removeprefix(layout_of(last))
    if lost == layout_of(above[-1]):
        return None
    # Some programs leave out a fraction of zero, and some its last zeros.
    lacks_decimals = re.fullmatch(r"[.,]0+", lost) or (
        re.search(r"[.,]\d+$", last) and lost.isdigit() and not any(a[-1] == "0" for a in above)
    )
    if above[-1].startswith(last) or not (others or lacks_decimals):
        return diagnostics.cut_short("time", last)
    if not (lacks_decimals and others):
        warn(diagnostics.maybe_cut_short("time", last))
    return None
