"""Headers among the rows: knowing one in any spelling, and holding it against the first."""

import re
from collections.abc import Sequence

from attitude.errors import FormatError, warn
from attitude.formats.csv.dialect import Dialect
from attitude.formats.csv.header import (
    cells_of,
    is_units,
    named_columns,
    names_an_attitude,
    titles_in,
    uncommented,
)
from attitude.formats.csv.tokenizer import COMMENT
from attitude.formats.tabular import zones
from attitude.formats.tabular.columns import Column, Kind, kind_of
from attitude.formats.tabular.detection import is_time_name
from attitude.formats.tabular.selection import Selection
from attitude.formats.tabular.units import angle_unit, rate_unit, time_unit
from attitude.formats.text import Text

_SYNONYMS = {"quaternion|quat": "q", "omega|rate|gyro": "w", "°|degrees": "deg", r"[\W_]": ""}
_DIFFERS = (
    "this header differs from the first, so the rows below it may mean something else. If they "
    "do not, delete it; else split the file here, and read each part."
)


def checked(
    lines: dict[int, str], dialect: Dialect, selection: Selection, number: int, *, may_drop: bool
) -> tuple[set[int], int]:
    """Return which of some lines, by index, are a header, and its count of columns if it is new.

    It must keep the place, the meaning and the unit of every column that is read. `number` is
    the line of index 0. With `may_drop`, words that say nothing of the columns only give a warning.
    """
    same = {at for at, line in lines.items() if line in dialect.header}
    unseen = set(lines.values()).difference(dialect.above)
    headers = {line: found for line in unseen if (found := _titles(line, dialect, selection))}
    others = {at: headers[line] for at, line in lines.items() if line in headers}
    if not (others or any("variables" in line.lower() for line in lines.values())):
        return same, 0
    later: Sequence[Column]
    later, used = named_columns(dialect.fields, dialect.width, [*lines.values()], dialect.delimiter)
    if not others:
        # A YAML block names the columns on lines of their own.
        if not used and any(c.title for c in later) and not _keeps(selection, later):
            raise FormatError(_DIFFERS)
        return same, 0
    at = max(others)
    is_comment = re.match(COMMENT, lines[at])
    if is_units(others[at]) and len(used) < 2:
        pairs = zip(dialect.columns, others[at], strict=False)
        later = [Column(c.index, c.name, stated_unit=unit.strip("[]()")) for c, unit in pairs]
    elif lines[at] not in used:
        later = [Column(index, title) for index, title in enumerate(others[at])]
    if is_comment and not any(column.title for column in selection):
        warn(f"line {number + at} names the columns, but nothing does above. Check their order.")
    elif may_drop and not is_units(others[at]) and _says_nothing(later, dialect):
        warn(f"line {number + at} was left out. If it is a header, check the order of its columns.")
    elif not _keeps(selection, later) or not (is_comment or (dialect.delimiter or "") in lines[at]):
        raise FormatError(_DIFFERS, line=at + 1)
    used_at = {at for at, line in lines.items() if line in used and lines[max(others)] in used}
    return {*same, *others, *used_at}, sum(bool(column.title) for column in later)


def require_none_after_a_row(text: Text, dialect: Dialect, selection: Selection) -> None:
    """Refuse a header that shares a row's line, as when a file with no last line end is joined."""
    names = [_spelling(column.name) for column in selection.attitude]
    if not all(names) or len(names) < 3:
        return
    longest, data = max((column.name for column in selection.attitude), key=len), text.data
    after_a_row = re.compile(rf"\W*[-+]?\d.*?[{dialect.delimiter or ' '}\t].*?\d(.*)")
    for sought in {longest, longest.lower(), longest.upper()}:
        end = dialect.body.start
        # One byte is sought many times faster than a word, and most rows have no letters.
        if any(data.find(byte, end) < 0 for byte in sought.encode()):
            continue
        while (at := data.find(sought.encode(), end, dialect.body.stop)) >= 0:
            start, end = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1 or len(data)
            line = data[start:end].decode()
            if re.match(COMMENT, line) or not (rest := after_a_row.match(line)):
                continue
            if set(names) <= set(map(_spelling, _names_in(rest[1], dialect.delimiter))):
                raise FormatError(
                    "a header follows a row on this line, so a file with no last line end was "
                    "joined to another. Check that the row is whole, and end its line.",
                    line=text.line_of(start),
                )


def _names_in(line: str, delimiter: str | None) -> list[str]:
    return [Column(0, cell[:300]).name for cell in cells_of(line.strip(), delimiter)]


def _titles(line: str, dialect: Dialect, selection: Selection) -> list[str]:
    """Return a line's cells if it is a header, or a row of units."""
    is_comment = re.match(COMMENT, line)
    titles = titles_in(line, dialect.delimiter, len(dialect.columns))
    fits = bool(titles)
    if not fits:
        delimiter = next((mark for mark in ";,\t|" if mark in line), None)
        titles = cells_of(uncommented(line), delimiter)
    if any(kind_of(title) in (Kind.NUMBER, Kind.TIME) for title in titles) and not is_units(titles):
        return []
    columns = [Column(at, title[:300]) for at, title in enumerate(titles)]
    read = {_spelling(column.name) for column in selection.attitude}
    has_time = any(map(is_time_name, columns))
    if names_an_attitude(columns) or (
        "" not in read and read <= {_spelling(c.name) for c in columns}
    ):
        # A sentence may name the components too.
        is_list = len(titles) <= len(dialect.columns) + 1 or re.search("[,;|\t]", line)
        return titles if fits or (is_list and (has_time or not is_comment)) else []
    # One word all along the row, such as "n/a", stands for values that are missing.
    if is_comment or not fits or (len(set(titles)) == 1 and not angle_unit(columns[0])):
        return []
    are_names = len(set(titles)) == len(titles) >= len([*selection])
    is_header = are_names and (dialect.delimiter is not None or is_time_name(columns[0]))
    return titles if is_header or is_units(titles) else []


def _says_nothing(later: Sequence[Column], dialect: Dialect) -> bool:
    """Tell whether words may as well be a logger's message, or the captions of totals."""
    first = {_spelling(column.name) for column in dialect.columns}
    return not names_an_attitude(later) and not any(
        is_time_name(column) or column.unit or _spelling(column.name) in first for column in later
    )


def _keeps(selection: Selection, later: Sequence[Column]) -> bool:
    return all(
        column.index < len(later)
        and _is_same(column, later[column.index], column in selection.time)
        for column in selection
    )


def _is_same(first: Column, later: Column, is_time: bool) -> bool:
    if _spelling(first.title) == _spelling(later.title) and not later.stated_unit:
        return True
    if is_time and is_time_name(first) and is_time_name(later):
        scales = {zones.stated_for([column], None) or "UTC" for column in (first, later)}
        if len(scales) > 1 and (later.unit or _spelling(first.name) != _spelling(later.name)):
            return False
        if first.kind is Kind.TIME:
            return True
    if _spelling(first.name) != _spelling(later.name):
        return False
    if _spelling(later.unit) in ("", "1", "none", _spelling(first.unit)):
        return True
    return any(
        unit(first) == unit(later) is not None for unit in (angle_unit, rate_unit, time_unit)
    )


def _spelling(name: str) -> str:
    """The form in which "Quat_X" and "qx" are equal."""
    name = name.casefold().replace("timestamp", "time")
    for pattern, short in _SYNONYMS.items():
        name = re.sub(pattern, short, name)
    return name
