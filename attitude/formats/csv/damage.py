"""Signs that sound-looking rows are not what they seem: a cut end, or a change of header."""

import re

from attitude.errors import FormatError, warn
from attitude.formats.csv.dialect import Layout
from attitude.formats.csv.header import titles_in
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.selection import Selection
from attitude.formats.text import Text
from attitude.time.templates import layout_of

_PADDED = re.compile(r"[.,](\d+0$|\d*0[ed])", re.I)


def cut_number(source: Text, layout: Layout, selection: Selection) -> str | None:
    """Return why the last number must be cut short; warn where it only may be.

    A cut inside the last number leaves a whole row. Only its shortness gives it away.
    """
    last, read = layout.columns[-1], [*selection.attitude, *selection.rates]
    *above, final = last.sample
    if last not in read or len(above) < 2 or not (final and source.data.endswith(final.encode())):
        return None
    signs = (
        f"it has no final line end, and its last number, {final}, has fewer digits than those above"
    )
    # Zeros at the end of decimals show that every number is written to one length.
    if any(_PADDED.search(cell) for column in read for cell in column.sample[:-1]):
        usual, *others = {_ending(cell) for cell in above}
        if not others and usual != _ending(final) and usual.startswith(_ending(final)):
            return f"the file is cut short: {signs}. If it is whole, end that line."
    if len(final.lstrip("+-")) < min(len(cell.lstrip("+-")) for cell in above) - 1:
        warn(f"the file may be cut short: {signs}. Check it.")
    return None


def _ending(number: str) -> str:
    """The layout of a number's decimals and exponent."""
    return layout_of(number).replace("+", "-").lstrip("-0")


def require_one_header(source: Text, layout: Layout, selection: Selection) -> None:
    """Refuse a later header that moves the columns read, or changes their units."""
    names = [column.name.encode() for column in selection.attitude]
    start, data = layout.body.start, source.data
    if not all(name and data.find(name, start) >= 0 for name in names):
        return
    read = [*selection.time, *selection.attitude, *selection.rates]
    with_names = re.compile(b"(?m)^%s.*" % b"".join(b"(?=.*%s)" % re.escape(n) for n in names))
    harmless = {line.encode() for line in layout.header}
    for found in with_names.finditer(data, start):
        if found[0] in harmless:
            continue
        harmless.add(found[0])
        titles = titles_in(found[0].decode(), layout.delimiter, len(layout.columns))
        later = [Column(at, title) for at, title in enumerate(titles)]
        is_header = {c.name for c in later} >= {c.name for c in selection.attitude}
        if is_header and not all(_is_kept(column, later) for column in read):
            raise FormatError(
                "this header differs from the first, so the rows below it mean something else. "
                "Split the file here, and read each part.",
                line=source.line_of(found.start()),
            )


def _is_kept(column: Column, later: list[Column]) -> bool:
    return any(
        other.name == column.name and other.unit in ("", column.unit)
        for other in later[column.index : column.index + 1]
    )
