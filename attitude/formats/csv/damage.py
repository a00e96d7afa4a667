"""Signs that sound-looking rows are not what they seem: a cut end, or a change of header."""

import re

from attitude.errors import FormatError
from attitude.formats import diagnostics
from attitude.formats.csv.dialect import Dialect
from attitude.formats.csv.header import titles_in
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.selection import Selection
from attitude.formats.text import Text


def cut_number(source: Text, dialect: Dialect, selection: Selection) -> str | None:
    """Return why the last number must be cut short; warn where it only may be."""
    last, read = dialect.columns[-1], [*selection.attitude, *selection.rates]
    *above, final = last.sample
    if last not in read or not (final and source.data.endswith(final.encode())):
        return None
    return diagnostics.cut_number(final, above, (cell for c in read for cell in c.sample[:-1]))


def require_one_header(source: Text, dialect: Dialect, selection: Selection) -> None:
    """Refuse a later header that moves the columns read, or changes their units."""
    names = [column.name.encode() for column in selection.attitude]
    start, data = dialect.body.start, source.data
    if not all(name and data.find(name, start) >= 0 for name in names):
        return
    read = [*selection.time, *selection.attitude, *selection.rates]
    with_names = re.compile(b"(?m)^%s.*" % b"".join(b"(?=.*%s)" % re.escape(n) for n in names))
    harmless = {line.encode() for line in dialect.header}
    for found in with_names.finditer(data, start):
        if found[0] in harmless:
            continue
        harmless.add(found[0])
        titles = titles_in(found[0].decode(), dialect.delimiter, len(dialect.columns))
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
